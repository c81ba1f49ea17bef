import { execFile, execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { usualQuery } from '../../../src/schemes/signed/usual-query.js';
import { key, secret, sm2, start } from '../../client/app.js';
import { queryGateway } from '../../support/query-gateways.js';

const SOURCES = fileURLToPath(new URL('../../../examples/java-client', import.meta.url));
const classes = mkdtempSync(join(tmpdir(), 'java-client-'));
const CLASSPATH = [
  process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar',
  process.env.GSON_JAR ?? '/usr/share/java/gson.jar',
  classes,
].join(delimiter);

beforeAll(() => {
  const files = readdirSync(SOURCES).filter((name) => name.endsWith('.java'));
  execFileSync('javac', ['--release', '11', '-cp', CLASSPATH, '-d', classes, ...files], {
    cwd: SOURCES,
  });
});
afterAll(() => rmSync(classes, { recursive: true }));

const INPUT = { id: 7, name: '样例𠮷 <&=\'>"', sex: '女 & <x>', idCard: '' };

function java(scheme, url, env) {
  return new Promise<any>((resolve) => {
    const args = ['-cp', CLASSPATH, 'Main', scheme, url, 'name', 'idCard'];
    const options = { env: { PATH: process.env.PATH, LC_ALL: 'C.UTF-8', ...env } };
    const child = execFile('java', args, options, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr: stderr.trim() }),
    );
    child.stdin!.end(JSON.stringify({ ...INPUT, remark: null }));
  });
}

describe.each([
  ['classic', 'classic', { SM4_KEY: key }, 'INTEGRITY_FAILED'],
  ['signed', 'shared', { KEY_ID: 'partner-1', SM4_KEY: secret }, 'SIGNATURE_INVALID (unverified)'],
  [
    'sm2',
    'sm2',
    { KEY_ID: 'server-1', SM2_PUBLIC_KEY: sm2.publicKey },
    'SIGNATURE_INVALID (unverified)',
  ],
])('the Java client with %s', (scheme, pair, env, refusal) => {
  it('is understood, and understands the answer', async () => {
    const { url, inputs } = await start(pair);
    const result = await java(scheme, `${url}/people?city=样例`, env);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    expect(inputs).toEqual([INPUT]);
    expect(JSON.parse(result.stdout)).toEqual(INPUT);
  });

  it('refuses a changed response', async () => {
    const meddler = async (ctx, next) => {
      await next();
      ctx.body = ctx.body.replace('"id":7', '"id":8');
    };
    const { url } = await start(pair, { before: [meddler] });
    expect(await java(scheme, `${url}/people`, env)).toEqual({
      status: 1,
      stdout: '',
      stderr: 'RESPONSE_UNVERIFIED',
    });
  });

  it('is refused with a wrong key', async () => {
    const { url, inputs } = await start(pair);
    const wrong = { ...env, SM4_KEY: '00'.repeat(16), KEY_ID: 'unknown' };
    expect(await java(scheme, `${url}/people`, wrong)).toMatchObject({
      status: 1,
      stderr: refusal,
    });
    expect(inputs).toEqual([]);
  });
});

it('verifies a signed error', async () => {
  const { url } = await start('shared');
  const result = await java('signed', `${url}/missing`, { KEY_ID: 'partner-1', SM4_KEY: secret });
  expect(result).toMatchObject({ status: 1, stderr: 'NOT_FOUND' });
});

it('writes a query that survives a gateway, in the spelling of our own client', async () => {
  const query =
    "?q=o'k+*~%2b&s=2&t[10]=x&t[2]=y&flag&&s=1&a-b=%7e&a.b==&A=样例&u[0]=1&u[]=2&7=&10=&=x";
  const { url, inputs, requests } = await start();
  const env = { KEY_ID: 'partner-1', SM4_KEY: secret };
  for (const origin of [url, await queryGateway(url)]) {
    expect(await java('signed', `${origin}/people${query}`, env)).toMatchObject({ status: 0 });
  }
  expect(requests[0].url).toBe(`/people${usualQuery(query)}`);
  expect(inputs).toEqual([INPUT, INPUT]);
});

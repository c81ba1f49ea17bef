import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:https';
import Router from '@koa/router';
import bodyParser from 'koa-bodyparser';
import { describe, expect, it, onTestFinished } from 'vitest';
import {
  accessRules,
  classic,
  createAuth,
  decrypted,
  encrypted,
  EncryptField,
  errorResponses,
  fieldCrypto,
  passwordEncoder,
  signed,
  sm2,
} from '../../../src/index.js';
import { MAIN } from '../../support/cli.js';
import { dec, KEY } from '../../support/peers.js';
import { freePort, scratchFolder } from '../../support/processes.js';
import { queryGateway } from '../../support/query-gateways.js';
import { serveRoute } from '../../support/route.js';
import { serve } from '../../support/serve.js';

class Resident {
  @EncryptField() name!: string;
  @EncryptField({ type: 'number' }) age?: number;
}

const SECRET = 'f0e1d2c3b4a5968778695a4b3c2d1e0f';
const pair = sm2.generateKeyPair();
const MARKS = [decrypted(Resident), encrypted(Resident)];
const NAME = ['--encrypt', 'name', '--decrypt', 'name'];
const signedScheme = () =>
  signed({ keys: { partner: SECRET }, sm2Keys: { server: pair.privateKey } });
const SETUPS: [string, () => unknown, string[], object][] = [
  ['classic', () => classic({ key: KEY }), [], { SM4_KEY: KEY }],
  [
    'a shared key',
    signedScheme,
    ['--scheme', 'signed', '--key-id', 'partner'],
    { SM4_KEY: SECRET },
  ],
  ['an SM2 key', signedScheme, ['--key-id', 'server'], { SM2_PUBLIC_KEY: pair.publicKey }],
];

/** The server runs in this process, so the child must not block it. */
function exec(program, args, { input = '', ...options }: any = {}) {
  return new Promise<{ status: number; stdout: string; stderr: string }>((resolve) => {
    const child = execFile(program, args, options, (_, stdout, stderr) =>
      resolve({ status: child.exitCode!, stdout: `${stdout}`, stderr: `${stderr}` }),
    );
    child.stdin!.on('error', () => {}).end(input);
  });
}
const request = (args, env: object = { SM4_KEY: KEY }, options = {}) =>
  exec(process.execPath, [MAIN, 'request', ...args], { env, ...options });

function folder() {
  const { path, remove } = scratchFolder();
  onTestFinished(remove);
  return path;
}

describe.each(SETUPS)('under %s', (_, scheme, flags, env) => {
  it('encrypts the request and prints the decrypted answer', async () => {
    const { url, seen } = await serveRoute(MARKS, undefined, { scheme: scheme() });
    const input = { name: '张𠮷', age: 7, note: 'a=b' };
    const typed = ['--encrypt', 'age:number', '--decrypt', 'age:number'];
    const result = await request(
      ['post', url, '--data', JSON.stringify(input), ...NAME, ...typed, ...flags],
      env,
    );
    expect(result).toMatchObject({ status: 0, stderr: '' });
    expect([seen, JSON.parse(result.stdout)]).toEqual([[input], input]);
  });

  it('prints a command that curl sends, whatever its text holds', async () => {
    const cwd = folder();
    const text = `'; touch ran; '$(touch ran)\`touch ran\` "$HOME" \\ ! * @x`;
    const { url, seen } = await serveRoute(
      MARKS,
      (_, ctx) => ({ got: [ctx.query.q, ctx.get('x-note'), ctx.headers['x-empty']] }),
      { scheme: scheme() },
    );
    const input = { name: text, note: `${text}\n张` };
    const args = [
      'PUT',
      `${url}?q=[1-3]{a,b}'$x`,
      '--data',
      JSON.stringify(input),
      '--header',
      `X-Note: ${text}`,
      '--header',
      'X-Empty:',
    ];
    const { stdout } = await request([...args, ...NAME, ...flags, '--curl'], env);
    expect(seen).toEqual([]);
    const sent = await exec('sh', ['-c', stdout], { cwd, env: { PATH: process.env.PATH } });
    expect(JSON.parse(sent.stdout)).toEqual({ got: ["[1-3]{a,b}'$x", text, ''] });
    expect([seen, existsSync(`${cwd}/ran`)]).toEqual([[input], false]);
  });
});

it('signs a query that survives a gateway', async () => {
  const { url, seen } = await serveRoute(MARKS, undefined, { scheme: signedScheme() });
  const address = new URL(`${url}?q=o'k+~&name=Sample`);
  const gateway = await queryGateway(address.origin);
  const args = ['GET', gateway + address.pathname + address.search, ...NAME, '--key-id', 'partner'];
  expect(await request(args, { SM4_KEY: SECRET })).toMatchObject({ status: 0, stderr: '' });
  expect(seen).toEqual([{ name: 'Sample', q: "o'k ~" }]);
});

it.each([
  ['a query in the URL', 'GET', '?name=%E5%BC%A0&page=2', []],
  ['a query in --data', 'GET', '?page=2', ['--data', '{"name":"张"}']],
  [
    'a form',
    'POST',
    '',
    [
      '--data',
      '{"name":"张","page":2}',
      '--header',
      'Content-Type: application/x-www-form-urlencoded',
    ],
  ],
])('encrypts %s', async (_, method, query, args) => {
  const { url, seen } = await serveRoute(MARKS);
  const { stdout } = await request([method, url + query, ...args, '--encrypt', 'name']);
  expect(seen).toEqual([{ name: '张', page: '2' }]);
  // Without --decrypt the body is printed as it came.
  expect(dec(JSON.parse(stdout).name)).toBe('张');
});

it('reads data from a UTF-16 file and from standard input, and keeps long integers', async () => {
  const { url, seen } = await serveRoute(MARKS);
  const [cwd, data] = [folder(), '{"name":"张","id":9007199254740993}'];
  writeFileSync(`${cwd}/data.json`, `\ufeff${data}\r\n`, 'utf16le');
  await request(['POST', url, '--data', '@data.json', ...NAME], undefined, { cwd });
  await request(
    ['POST', url, '--data', '@-', '--key-stdin', ...NAME],
    {},
    { input: `${KEY}\n${data}` },
  );
  expect(seen).toEqual(Array(2).fill({ name: '张', id: '9007199254740993' }));
});

it('prints commands for a HEAD and for a body too long for one argument', async () => {
  const { url, seen } = await serveRoute(MARKS, () => ({}), { scheme: signedScheme() });
  const input = { name: 'x', note: "'%s\\".repeat(50_000) };
  for (const args of [
    ['HEAD', `${url}?name=y`],
    ['POST', url, '--data', '@-'],
  ]) {
    const flags = ['--key-id', 'partner', '--encrypt', 'name', '--curl'];
    const { stdout } = await request(
      [...args, ...flags],
      { SM4_KEY: SECRET },
      { input: JSON.stringify(input) },
    );
    await exec('sh', [], { input: stdout, env: { PATH: process.env.PATH } });
  }
  expect(seen).toEqual([{ name: 'y' }, input]);
});

it("takes classic's other options", async () => {
  const scheme = classic({
    key: KEY,
    cipher: { padding: 'zero' },
    encoding: 'base64',
    digest: false,
  });
  const { url } = await serveRoute(MARKS, undefined, { scheme });
  const flags = ['--padding', 'zero', '--encoding', 'base64', '--no-digest'];
  const { stdout } = await request(['POST', url, '--data', '{"name":"张"}', ...NAME, ...flags]);
  expect(JSON.parse(stdout)).toEqual({ name: '张' });
});

it('logs in under an SM2 key, and uses the token in a later run with the same --state', async () => {
  const user = {
    id: 1,
    username: 'ann',
    passwordHash: await passwordEncoder().hash('sample password'),
  };
  const auth = createAuth({
    secret: 's'.repeat(64),
    users: { byLogin: () => user, byId: () => user },
  });
  const router = new Router().get(
    '/me',
    accessRules([{ path: '/**', allow: 'authenticated' }]),
    (ctx) => void (ctx.body = { ok: true }),
  );
  const crypto = fieldCrypto({ scheme: signedScheme() });
  const { url } = await serve([
    errorResponses(),
    bodyParser(),
    crypto,
    auth.authenticate(),
    auth.routes().routes(),
    router.routes(),
  ]);
  const cwd = folder();
  const run = (...args) =>
    request([...args, '--key-id', 'server', '--public-key', pair.publicKey], undefined, { cwd });

  const data = [
    '--data',
    '{"username":"ann","password":"sample password"}',
    '--encrypt',
    'password',
  ];
  const login = await run(
    'POST',
    `${url}/auth/login`,
    ...data,
    '--decrypt',
    'data.token',
    '--state',
    'state.json',
  );
  const me = ['GET', `${url}/me`, '--token', JSON.parse(login.stdout).data.token];
  expect(await run(...me, '--state', 'state.json')).toMatchObject({
    status: 0,
    stdout: '{"ok":true}',
  });
  expect(await run(...me)).toMatchObject({ status: 1, stderr: expect.stringContaining('--state') });
  expect(statSync(`${cwd}/state.json`).mode & 0o777).toBe(0o600);

  writeFileSync(`${cwd}/other.json`, '{"a":"1"}');
  expect((await run(...me, '--state', 'other.json')).status).toBe(2);
  expect(readFileSync(`${cwd}/other.json`, 'utf8')).toBe('{"a":"1"}');
});

it('says when a path to decrypt names nothing in the answer', async () => {
  const { url } = await serveRoute(MARKS);
  const result = await request(['GET', `${url}?name=x`, ...NAME, '--decrypt', 'data.name']);
  expect(result).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^[^\n]*path 2 names nothing.*\n$/),
  });
});

describe('exits with 1', () => {
  it("for a refusal, and prints the server's body", async () => {
    const { url } = await serveRoute(MARKS);
    const result = await request(['POST', url, '--data', '{"name":"x"}', ...NAME], {
      SM4_KEY: SECRET,
    });
    expect(result).toMatchObject({
      status: 1,
      stderr: expect.stringMatching(/400 INTEGRITY_FAILED.*Check the key/),
    });
    expect(JSON.parse(result.stdout).error).toBe('INTEGRITY_FAILED');
  });

  it.each<[RegExp, any]>([
    [/500 /, (ctx) => ctx.throw(500)],
    [/RESPONSE_UNVERIFIED/, (ctx) => void (ctx.body = { name: 'unsigned' })],
    [/redirect/, (ctx) => ctx.redirect('/elsewhere')],
  ])('and says %s', async (message, handler) => {
    const { url } = await serve([handler]);
    const result = await request(['GET', url, '--key-id', 'partner']);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(message) });
    expect(result.stdout).not.toContain('unsigned');
  });

  it.each<[RegExp, string[]]>([
    [/NOT_CIPHERTEXT.*--scheme and --encoding/, ['--encoding', 'base64']],
    [/DIGEST_MISSING.*--digest-header/, ['--digest-header', 'sign']],
  ])('and advises %s', async (advice, flags) => {
    const { url } = await serveRoute(MARKS);
    const result = await request(['POST', url, '--data', '{"name":"x"}', ...NAME, ...flags]);
    expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(advice) });
  });

  it('and names the byte-order mark that left it with the SM2 key alone', async () => {
    const { url } = await serveRoute(MARKS, undefined, { scheme: signedScheme() });
    const cwd = folder();
    writeFileSync(`${cwd}/.env`, `\ufeffSM4_KEY=${SECRET}\r\n`);
    const env = { SM2_PUBLIC_KEY: `${pair.publicKey}\r` };
    const { status, stderr } = await request(['GET', url, '--key-id', 'partner'], env, { cwd });
    expect(status).toBe(1);
    expect(stderr).toMatch(/SM4_KEY is not set.*\.env (?!file).*byte-order mark/);
    expect(stderr).not.toContain(SECRET);
  });

  it("for a certificate of the server's own making, until it is trusted as advised", async () => {
    const cwd = folder();
    const make = 'req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test';
    await exec('openssl', [...make.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], { cwd });
    const [key, cert] = ['key', 'cert'].map((name) => readFileSync(`${cwd}/${name}.pem`));
    const server = createServer({ key, cert }, (_, response) => response.end('ok'));
    const port = await freePort();
    await once(server.listen(port, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const args = ['GET', `https://127.0.0.1:${port}/`];
    expect(await request(args)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('NODE_EXTRA_CA_CERTS'),
    });
    const env = { SM4_KEY: KEY, NODE_EXTRA_CA_CERTS: `${cwd}/cert.pem` };
    expect(await request(args, env)).toMatchObject({ status: 0, stdout: 'ok' });
  });

  it('where nothing listens', async () => {
    const result = await request(['GET', `http://127.0.0.1:${await freePort()}/`]);
    expect(result).toEqual({
      status: 1,
      stdout: '',
      stderr: expect.stringContaining('ECONNREFUSED'),
    });
  });
});

it.each<[RegExp, (url: string) => string[], object?]>([
  [/a method and a URL/, (url) => [url]],
  [/expected http/, (url) => ['GET', url.replace('//', `//ann:${SECRET}@`)]],
  [/expected a key/, (url) => ['GET', url], {}],
  [/expected --key-id/, (url) => ['GET', url, '--scheme', 'signed']],
  [/signed scheme only/, (url) => ['GET', url, '--public-key', pair.publicKey]],
  [/classic scheme only/, (url) => ['GET', url, '--key-id', 'partner', '--no-digest']],
  [/expected a JSON object/, (url) => ['POST', url, '--data', `{name:${SECRET}}`]],
  [/line 1 has text without double quotes/, (url) => ['POST', url, '--data', `{'a':'${SECRET}'}`]],
  [
    /line 2 has a comma before/,
    (url) => ['POST', url, '--data', `{"a":"//",\n"b":"${SECRET}",\n}`],
  ],
  [/line 3 has a comment/, (url) => ['POST', url, '--data', `{\n"a":"\\"，",\n// ${SECRET}\n}`]],
  [/line 1 has full-width/, (url) => ['POST', url, '--data', `{"a"："${SECRET}"}`]],
  [/such as NaN/, (url) => ['POST', url, '--data', '{"a":NaN}']],
  [/appears twice/, (url) => ['POST', url, '--data', `{"${SECRET}":1,"${SECRET}":2}`]],
  [/it is empty/, (url) => ['POST', url, '--data', '']],
  [/its own --encrypt/, (url) => ['POST', url, '--data', '{"a":"","b":""}', '--encrypt', 'a,b']],
  [/--token lacks its value/, (url) => ['GET', url, '--token', '--key', SECRET]],
  [/cannot read the file/, (url) => ['POST', url, '--data', `@${SECRET}`]],
  [/names nothing/, (url) => ['POST', url, '--data', `{"name":"${SECRET}"}`, '--encrypt', 'nmae']],
  [/Name: value/, (url) => ['GET', url, '--header', SECRET]],
  [/one line/, (url) => ['GET', url, '--token', `${SECRET}\nX-Other: 1`]],
])('exits with 2, sends nothing and says %s', async (message, args, env) => {
  const arrived: string[] = [];
  const { url } = await serve([(ctx) => arrived.push(ctx.url)]);
  const result = await request(args(url), env);
  expect(result).toEqual({ status: 2, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toContain(SECRET);
  expect(arrived).toEqual([]);
});

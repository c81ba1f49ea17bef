import { execFile } from 'node:child_process';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { vectors } from '../../support/vectors.js';

const { secret, sm2: java } = vectors('signed');
const privateKeys = new Map([['server-1', java.privateKey]]);
const standard = java.ciphertexts.filter(({ order }) => order === 'C1C3C2');
const asWrap = (text) => Buffer.from(text, 'hex').toString('base64url');

describe('in a process of its own, started in another directory', () => {
  const file = (path) => new URL(`../../../${path}`, import.meta.url).href;
  const built = file('dist/schemes/signed/wrapped-secrets.js');
  const source = file('src/schemes/signed/wrapped-secrets.ts');
  const mainThreadOnly = encodeURIComponent(
    'import { isMainThread } from "node:worker_threads"; if (!isMainThread) throw new Error();',
  );

  it.each([
    ['from dist', built, ['--input-type=module'], ''],
    [
      'under tsx',
      source,
      ['--input-type=module', '--import', file('node_modules/tsx/dist/loader.mjs')],
      '',
    ],
    [
      'with NODE_OPTIONS',
      built,
      [],
      `--input-type=module --import=data:text/javascript,${mainThreadOnly}`,
    ],
  ])('lives while a job is pending, and exits when idle: %s', async (_, url, flags, options) => {
    const script = `
      import { wrappedSecrets } from ${JSON.stringify(url)};
      const secrets = wrappedSecrets(new Map(${JSON.stringify([...privateKeys])}), Buffer.from);
      for (const wrap of ${JSON.stringify(standard.map(({ withPrefix }) => asWrap(withPrefix)))}) {
        await new Promise((resolve) => setTimeout(resolve, 20));
        console.log((await secrets.open('server-1', wrap, () => true)).toString('hex'));
      }`;
    const { stdout } = await promisify(execFile)(process.execPath, [...flags, '--eval', script], {
      cwd: tmpdir(),
      env: { ...process.env, NODE_OPTIONS: options },
      timeout: 50_000,
    });
    expect(stdout).toBe(`${secret}\n`.repeat(3));
  });
});

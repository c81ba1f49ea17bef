// The pair is what GmSSL 3.1.1 wrote for `gmssl sm2keygen -pass sample`. It protects nothing.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { sm2, sm2PrivateKey } from '../../../src/ciphers/sm2.js';
import { ROOT, run } from '../../support/processes.js';

const [file, publicFile] = ['key', 'public-key'].map((name) =>
  join(ROOT, `test/fixtures/gmssl/sample-${name}.pem`),
) as [string, string];
const pem = readFileSync(file, 'utf8');

function documentedScript(PASSPHRASE: string) {
  const args = [join(ROOT, 'examples/gmssl/open-key.mjs'), file];
  return run(process.execPath, args, { env: { ...process.env, PASSPHRASE } });
}

it("names GmSSL's encrypted key in each spelling, and does not advise OpenSSL", () => {
  const base64 = pem.replace(/-.*-|\n/g, '');
  for (const key of [pem, pem.replaceAll('\n', '\\n'), base64, Buffer.from(base64, 'base64')]) {
    expect(() => sm2PrivateKey('key', key)).toThrow(/by GmSSL.*examples\/gmssl\/open-key\.mjs$/);
  }
});

it('reads what the documented script makes of it', async () => {
  const signature = sm2.sign('sample', await documentedScript('sample'));
  expect(sm2.verify('sample', signature, readFileSync(publicFile))).toBe(true);
  await expect(documentedScript('wrong')).rejects.toThrow('bad decrypt');
});

import { createCipheriv, createHash } from 'node:crypto';
import { expect, it } from 'vitest';
import { nodePlatform } from '../../src/ciphers/node-platform.js';
import { classicFields } from '../../src/schemes/classic/fields.js';
import { classicSettings } from '../../src/schemes/classic/options.js';
import { cli } from './run.js';

const TEXT = '样例市样例路 1 号, Sample Street';
const HEX = '0123456789abcdeffedcba9876543210';
const [BYTES, WORDS, IV] = [Buffer.from(HEX, 'hex'), 'sample-key-16-ch', 'sample-iv-16-chr'];
// From Java: KeyGenerator on a SHA1PRNG after setSeed("a phrase".getBytes()).
const SEEDED = Buffer.from('6d1b92b155c9407482128a3c6be5f746', 'hex');
const hash = (name, data) => createHash(name).update(data).digest();

function encrypt(name, key, iv: any = null, text = TEXT, padded = true) {
  const cipher = createCipheriv(name, key, iv).setAutoPadding(padded);
  return Buffer.concat([cipher.update(text), cipher.final()]);
}
const hex = (...args: Parameters<typeof encrypt>) => encrypt(...args).toString('hex');

it.each<[string, string, string, string?, string?]>([
  ['a hex key', HEX, hex('sm4-ecb', BYTES).toUpperCase()],
  ['a text key and base64', WORDS, encrypt('sm4-ecb', WORDS).toString('base64')],
  ['a base64 key', BYTES.toString('base64'), encrypt('sm4-ecb', BYTES).toString('base64url')],
  ['half of a hex key as text', HEX, hex('sm4-ecb', HEX.slice(0, 16))],
  ['a short key filled with zeros', 'tiny', hex('sm4-ecb', 'tiny'.padEnd(16, '\0'))],
  ['the MD5 of a phrase', 'a phrase', hex('sm4-ecb', hash('md5', 'a phrase'))],
  ['a SHA1PRNG seed', 'a phrase', hex('aes-128-ecb', SEEDED)],
  ['CBC with a given IV', HEX, hex('sm4-cbc', BYTES, IV), IV],
  ['CBC with a zero IV', HEX, hex('sm4-cbc', BYTES, Buffer.alloc(16))],
  ['CBC with the key as IV', WORDS, hex('sm4-cbc', WORDS, WORDS)],
  ['CTR', HEX, hex('sm4-ctr', BYTES, IV), IV],
  ['AES-256 with a hex key as text', HEX, hex('aes-256-ofb', HEX, IV), IV],
  ['3DES', `${WORDS}12345678`, hex('des-ede3-cbc', `${WORDS}12345678`, 'eight-ch'), 'eight-ch'],
  ['no padding', HEX, hex('sm4-ecb', BYTES, null, IV + IV, false), undefined, IV + IV],
])('prints options that open %s', (_, key, ciphertext, iv, text = TEXT) => {
  const env = { SM4_KEY: key, ...(iv && { SM4_IV: iv }) };
  const { status, stdout } = cli(['diagnose', '--', ciphertext], { env });
  expect(status).toBe(0);
  expect(stdout).not.toContain(key);
  const [code, ...rest] = stdout.trim().split('\n');
  expect(rest).toEqual([`  opens it to "${text}"`]);
  const run = new Function('classic', 'process', 'createHash', `return ${code}`);
  const fields = classicFields(nodePlatform, run(classicSettings, { env }, createHash));
  expect(fields.decrypt([ciphertext])).toEqual({ texts: [text], fault: undefined });
});

it('lists each set-up that fits one block, the plainest first', () => {
  const { stdout } = cli(['diagnose', hex('sm4-ecb', BYTES, null, 'A'), '--key', HEX]);
  expect(stdout).toMatch(/^classic\(\{ key: \{ hex: process.env.SM4_KEY \} \}\)\n/);
  expect(stdout).toMatch(/mode: 'cbc'[^]*2 set-ups fit/);
});

it('rules out chance matches with --expect', () => {
  const args = ['diagnose', hex('sm4-ctr', BYTES, IV, 'AB'), '--key', HEX, '--iv', IV];
  const texts = (more) => new Set(cli([...args, ...more]).stdout.match(/opens it to .*/g));
  expect(texts([]).size).toBeGreaterThan(1);
  expect([...texts(['--expect', 'AB'])]).toEqual(['opens it to "AB"']);
});

it.each<[RegExp, string]>([
  [/Check the key/, hex('sm4-ecb', WORDS)],
  [/sm4-cbc .* another IV/, hex('sm4-cbc', BYTES, hash('md5', 'iv'))],
  [/padded with zeros/, hex('sm4-ecb', BYTES, null, 'Sample'.padEnd(16, '\0'), false)],
  [/encoded again/, Buffer.from(hex('sm4-ecb', BYTES)).toString('base64')],
  [/neither hex nor base64/, '样例'],
])('exits with 1 and says %s', (message, ciphertext) => {
  const result = cli(['diagnose', '--key-stdin', ciphertext], { input: HEX });
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toContain(HEX);
});

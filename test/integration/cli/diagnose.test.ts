import { createCipheriv, createHash } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { gbk } from '../../../src/ciphers/gbk.js';
import { nodePlatform } from '../../../src/ciphers/platforms/node-platform.js';
import { classicFields } from '../../../src/schemes/classic/fields.js';
import { classicSettings } from '../../../src/schemes/classic/options.js';
import { vectors } from '../../support/vectors.js';
import { cli } from '../../support/cli.js';

const peers = vectors('peers');
const TEXT = '样例市样例路 1 号, Sample Street';
const HEX = '0123456789abcdeffedcba9876543210';
const [BYTES, WORDS, IV] = [Buffer.from(HEX, 'hex'), 'sample-key-16-ch', 'sample-iv-16-chr'];
// From Java: KeyGenerator on a SHA1PRNG after setSeed("a phrase".getBytes()).
const SEEDED = Buffer.from('6d1b92b155c9407482128a3c6be5f746', 'hex');
const hash = (name, data) => createHash(name).update(data).digest();

const settings = (options) => classicSettings(options, gbk);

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
  [
    'zero padding in CBC',
    HEX,
    hex('sm4-cbc', BYTES, IV, '样例市样例路'.padEnd(20, '\0'), false),
    IV,
    '样例市样例路',
  ],
  ...[...peers.zeroPadding, ...peers.gbk].map(({ plain, ciphertext }): any => [
    `Java's ${plain} under zero padding or in GBK`,
    peers.key,
    ciphertext,
    undefined,
    plain,
  ]),
])('prints options that open %s', (_, key, ciphertext, iv, text = TEXT) => {
  const env = { SM4_KEY: key, ...(iv && { SM4_IV: iv }) };
  const { status, stdout } = cli(['diagnose', '--', ciphertext], { env });
  expect(status).toBe(0);
  expect(stdout).not.toContain(key);
  // One block under ECB is also one block under CBC with a zero IV, which is listed second.
  const printed = ciphertext.length === 32 ? stdout.split('\n\n')[0]! : stdout;
  const [code, ...rest] = printed.trim().split('\n');
  expect(rest).toEqual([`  opens it to "${text}"`]);
  const run = new Function('classic', 'process', 'createHash', `return ${code}`);
  const fields = classicFields(nodePlatform, run(settings, { env }, createHash));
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

it('lists both character sets where the bytes are text in each', () => {
  const { stdout } = cli(['diagnose', hex('sm4-ecb', BYTES, null, 'ë'), '--key', HEX]);
  expect(stdout).toMatch(/opens it to "ë"[^]*charset: 'gbk' \}\)\n {2}opens it to "毛"/);
});

describe('given a whole request', () => {
  const [{ body, digested, md5 }] = peers.sortedDigests;
  const plain = body.replace(/"name":"\w+"/, '"name":"示例"');
  const asSent = hash('md5', plain).toString('hex');
  const post = (header, content = body) =>
    `POST /people HTTP/1.1\r\nHost: x\r\n${header}\r\n\r\n${content}`;
  const diagnose = (input) => cli(['diagnose'], { env: { SM4_KEY: peers.key }, input });
  const mixed = JSON.stringify({
    id: HEX,
    phone: hex('sm4-ecb', Buffer.from(peers.key, 'hex'), null, IV),
    name: peers.gbk[0].ciphertext,
  });

  it.each([
    ['no digest', post('Accept: */*'), ', digest: false'],
    ['the usual digest', post(`MD5: ${asSent}`), ''],
    ['another header', post(`X-Request-Id: ${HEX}\r\nX-Sum: ${asSent}`), ", header: 'x-sum'"],
    [`a digest of ${digested}`, post(`md5: ${md5}`), ", dialect: 'fastjson'"],
    ['GBK in its shortest field', post('Accept: */*', mixed), ", charset: 'gbk', digest: false"],
    [
      'a query',
      `GET /p?name=${peers.zeroPadding[2].ciphertext} HTTP/1.1\nHost: x`,
      ", cipher: { padding: 'zero' }, digest: false",
    ],
  ])('prints the options for %s', (_, input, options) => {
    const stdout = `classic({ key: { hex: process.env.SM4_KEY }${options} })\n  opens it to "示例"\n`;
    const result = diagnose(input);
    expect(result).toMatchObject({ status: 0, stderr: '' });
    expect(result.stdout.slice(0, stdout.length)).toBe(stdout);
  });

  it('does not advise dropping a digest that it cannot match', () => {
    const { stdout } = diagnose(post(`md5: ${HEX}`));
    expect(stdout).toContain('The md5 header is not the MD5 of this input');
    expect(stdout).not.toContain('digest: false');
  });

  it('says that a body alone does not show the digest', () => {
    expect(diagnose(body)).toMatchObject({
      status: 0,
      stderr: expect.stringContaining('digest: false'),
    });
  });
});

it.each<[RegExp, string]>([
  [/Check the key/, hex('sm4-ecb', WORDS)],
  [/sm4-cbc .* another IV/, hex('sm4-cbc', BYTES, hash('md5', 'iv'))],
  [/encoded again/, Buffer.from(hex('sm4-ecb', BYTES)).toString('base64')],
  [/neither hex nor base64/, '样例'],
])('exits with 1 and says %s', (message, ciphertext) => {
  const result = cli(['diagnose', '--key-stdin', ciphertext], { input: HEX });
  expect(result).toEqual({ status: 1, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toContain(HEX);
});

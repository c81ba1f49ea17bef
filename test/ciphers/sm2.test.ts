import { createECDH } from 'node:crypto';
import { inspect } from 'node:util';
import smCrypto from 'sm-crypto';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { nodePlatform } from '../../src/ciphers/platforms/node-platform.js';
import { sm2Encrypt } from '../../src/ciphers/sm2/encryption.js';
import { sm2, sm2PrivateKey, sm2PublicKey } from '../../src/ciphers/sm2.js';
import { vectors } from '../support/vectors.js';

const { secret, sm2: java } = vectors('signed');
const { privateKey, publicKey } = java;
const ORDER = 0xfffffffeffffffffffffffffffffffff7203df6b21c6052b53bbf40939d54123n;
const sample = java.ciphertexts[3].withPrefix;

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const bytes = (text) => Buffer.from(text, 'hex');
const coded = (code) => expect.objectContaining({ code });
const flipped = (text, index) => hex(bytes(text).map((byte, at) => byte ^ Number(at === index)));

function opensslPublicKey(privateKey, format?) {
  const curve = createECDH('SM2');
  curve.setPrivateKey(privateKey, 'hex');
  return curve.getPublicKey('hex', format);
}

afterEach(() => void vi.restoreAllMocks());

describe('decrypt', () => {
  it.each<any>(java.ciphertexts)("opens BouncyCastle's $order ciphertext %#", (vector) => {
    const other = vector.order === 'C1C3C2' ? 'C1C2C3' : 'C1C3C2';
    for (const text of [vector.withPrefix, vector.withoutPrefix]) {
      expect(hex(sm2.decrypt(text.toUpperCase(), privateKey))).toBe(secret);
      expect(hex(sm2.decrypt(bytes(text), privateKey, { order: vector.order }))).toBe(secret);
      expect(() => sm2.decrypt(text, privateKey, { order: other })).toThrow(
        coded('DECRYPTION_FAILED'),
      );
    }
  });

  it.each<[string, any]>([
    ['nothing', undefined],
    ['an empty string', ''],
    ['text that is not hex', `${sample.slice(0, -2)}zz`],
    ['an odd number of digits', sample.slice(0, -1)],
    ['a truncated ciphertext', sample.slice(0, -2)],
    ['an extended ciphertext', `${sample}00`],
    ['C1 alone', sample.slice(0, 130)],
    ['another form byte', `06${sample.slice(2)}`],
    ['a C1 off the curve', flipped(sample, 64)],
    ['a C1 of zeros', `04${'0'.repeat(128)}${sample.slice(130)}`],
    ['a changed C3', flipped(sample, 70)],
    ['a changed C2', flipped(sample, 112)],
    ['a ciphertext of no data', smCrypto.sm2.doEncrypt([], publicKey, 1)],
    ['a ciphertext for another key', sm2.encrypt('x', sm2.generateKeyPair().publicKey)],
  ])('throws for %s', (_, ciphertext) => {
    expect(() => sm2.decrypt(ciphertext, privateKey)).toThrow(coded('DECRYPTION_FAILED'));
  });
});

// test/integration/sm2/bouncycastle.test.ts has BouncyCastle open what this writes.
describe('encrypt', () => {
  it('writes 04, C1, C3, C2 unless told otherwise, and never the same twice', () => {
    const ciphertext = sm2.encrypt('张𠮷😃', publicKey);
    expect([ciphertext[0], ciphertext.length]).toEqual([4, 97 + 11]);
    const opened = sm2.decrypt(ciphertext, privateKey, { order: 'C1C3C2' });
    expect(Buffer.from(opened).toString()).toBe('张𠮷😃');
    expect(sm2.encrypt('张𠮷😃', publicKey)).not.toEqual(ciphertext);
  });

  it("keeps zero bytes and leaves the caller's data alone", () => {
    const data = new Uint8Array(40);
    const options = { order: 'C1C2C3' } as const;
    const ciphertext = sm2.encrypt(data, publicKey, options);
    expect(sm2.decrypt(ciphertext, privateKey, options)).toEqual(new Uint8Array(40));
    expect(data).toEqual(new Uint8Array(40));
  });

  it.each(['C1C3C2', 'C1C2C3'] as const)(
    'tries again when the mask leaves %s data bare',
    (order) => {
      vi.spyOn(nodePlatform, 'sm3').mockReturnValueOnce(new Uint8Array(32));
      const ciphertext = sm2Encrypt(nodePlatform, bytes('41'), publicKey, order);
      expect(hex(sm2.decrypt(ciphertext, privateKey))).toBe('41');
    },
  );

  it.each<any>([[''], [new Uint8Array()], [undefined], [42], [[1]]])('refuses %j', (data) => {
    expect(() => sm2.encrypt(data, publicKey)).toThrow(coded('CONFIG_INVALID'));
  });
});

it.each<any>([{ order: 'c1c3c2' }, { order: 1 }, { mode: 1 }, 1])('refuses options %j', (bad) => {
  expect(() => sm2.encrypt('x', publicKey, bad)).toThrow(coded('CONFIG_INVALID'));
  expect(() => sm2.decrypt(sample, privateKey, bad)).toThrow(coded('CONFIG_INVALID'));
});

describe('keys', () => {
  it('makes pairs that OpenSSL agrees with', () => {
    const pairs = Array.from({ length: 5 }, sm2.generateKeyPair);
    for (const pair of pairs) {
      expect(pair.privateKey).toMatch(/^[0-9a-f]{64}$/);
      expect(pair.publicKey).toBe(opensslPublicKey(pair.privateKey));
    }
    expect(new Set(pairs.map((pair) => pair.privateKey)).size).toBe(5);
  });

  it.each([
    java.privateKeyAsJavaBigInteger,
    privateKey.toUpperCase(),
    bytes(java.privateKeyAsJavaBigInteger),
    { hex: privateKey },
    { base64: bytes(privateKey).toString('base64') },
  ])('reads private key spelling %#', (key) => {
    expect(sm2PrivateKey('key', key)).toBe(privateKey);
    expect(hex(sm2.decrypt(sample, key))).toBe(secret);
  });

  it.each([1, 2, 3])('reads a private key with %d leading zeros dropped', (dropped) => {
    const short = privateKey.slice(dropped);
    const whole = short.padStart(64, '0');
    expect(sm2PrivateKey('key', { hex: short })).toBe(whole);
    expect(hex(sm2.decrypt(sm2.encrypt('A', opensslPublicKey(whole)), short))).toBe('41');
  });

  it.each([
    publicKey.slice(2),
    publicKey.toUpperCase(),
    bytes(publicKey),
    { base64: bytes(publicKey).toString('base64') },
    opensslPublicKey(privateKey, 'compressed'),
  ])('reads public key spelling %#', (key) => {
    expect(hex(sm2.decrypt(sm2.encrypt('A', key), privateKey))).toBe('41');
  });

  it('reads a bare public key whose x begins with 04', () => {
    const point = java.ciphertexts[1].withoutPrefix.slice(0, 128);
    expect(sm2PublicKey('key', point)).toBe(`04${point}`);
  });

  it.each<[string, any, any]>([
    ['nothing', sm2PrivateKey, undefined],
    ['an empty private key', sm2PrivateKey, ''],
    ['zero', sm2PrivateKey, '0'.repeat(64)],
    ['n - 1', sm2PrivateKey, (ORDER - 1n).toString(16)],
    ['33 bytes', sm2PrivateKey, `01${privateKey}`],
    ['an SM4 key', sm2PrivateKey, secret],
    ['a public key as private', sm2PrivateKey, publicKey],
    ['other text', sm2PrivateKey, `${privateKey}\n`],
    ['two spellings', sm2PrivateKey, { hex: privateKey, utf8: 'x' }],
    ['a private key as public', sm2PublicKey, privateKey],
    ['a signed private key as public', sm2PublicKey, java.privateKeyAsJavaBigInteger],
    ['a point off the curve', sm2PublicKey, flipped(publicKey, 64)],
    ['the point at infinity', sm2PublicKey, '00'],
    ['the hybrid form', sm2PublicKey, `07${publicKey.slice(2)}`],
  ])('refuses %s, naming the setting and not the key', (_, read, key) => {
    const attempt = vi.fn(() => read('mySetting', key));
    expect(attempt).toThrow(coded('CONFIG_INVALID'));
    const error = attempt.mock.results[0]!.value;
    expect(error.message).toMatch(/^mySetting: expected/);
    expect(inspect(error)).not.toMatch(/[0-9a-f]{16}/);
  });

  it.each(['06', '07'])('names the hybrid form of a point that begins with %s', (formByte) => {
    expect(() => sm2PublicKey('mySetting', formByte + publicKey.slice(2))).toThrow(/hybrid form/);
  });
});

import { execFileSync } from 'node:child_process';
import { createPublicKey } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { afterAll, expect, it } from 'vitest';
import { sm2, sm2PrivateKey, sm2PublicKey } from '../../../src/ciphers/sm2.js';
import { scratchFolder } from '../../support/processes.js';

const { path: cwd, remove } = scratchFolder();
afterAll(remove);

const openssl = (command, input: any = '') =>
  execFileSync('sh', ['-ec', `openssl ${command}`], { cwd, input, stdio: 'pipe' });
openssl('genpkey -algorithm SM2 -out key.pem');
openssl('req -new -x509 -sm3 -key key.pem -subj /CN=sample -out cert.pem');
openssl('genpkey -algorithm RSA -out rsa.pem');
openssl('genpkey -algorithm EC -pkeyopt ec_paramgen_curve:P-256 -out p256.pem');
const pem = readFileSync(`${cwd}/key.pem`, 'utf8');
const [, privateKey, publicKey] = /priv:(.*)pub:(.*)ASN1/s
  .exec(openssl('pkey -in key.pem -text -noout').toString())!
  .map((digits) => digits.replace(/\W/g, ''));
const scalar = privateKey!.padStart(64, '0').slice(-64);
const compressed = `0${2 + (parseInt(publicKey!.slice(-1), 16) % 2)}${publicKey!.slice(2, 66)}`;

/** What a command writes, in each form that it may reach the library in. */
function spellings(command) {
  const [text, der] = [openssl(command).toString(), openssl(`${command} -outform DER`)];
  const base64 = der.toString('base64');
  return [
    ...[text, Buffer.from(text), `\ufeff${text.replaceAll('\n', '\r\n')}`],
    ...[
      text.replaceAll('\n', '\\n'),
      text.replaceAll('\n', ' '),
      Buffer.from(`\ufeff${text}`, 'utf16le'),
    ],
    ...[der, base64, { base64 }, base64.replace(/.{64}/g, '$&\r\n'), Buffer.from(`${base64}\n`)],
    ...[der.toString('hex'), Buffer.from(text).toString('base64')],
  ];
}

it.each([
  'pkcs8 -topk8 -nocrypt -in key.pem',
  'ec -in key.pem',
  'ec -in key.pem -no_public',
  'ec -in key.pem -conv_form compressed',
  'ec -in key.pem -param_enc explicit',
])('reads the private key of openssl %s', (command) => {
  for (const key of spellings(command)) expect(sm2PrivateKey('key', key)).toBe(scalar);
});

it.each([
  ['pkey -in key.pem -pubout', publicKey],
  ['ec -in key.pem -pubout -conv_form compressed', compressed],
  ['ec -in key.pem -pubout -param_enc explicit', publicKey],
])('reads the public key of openssl %s', (command, point) => {
  for (const key of spellings(command)) expect(sm2PublicKey('key', key)).toBe(point);
});

it("finds the key behind a curve's parameters, or beside its certificate", () => {
  expect(sm2PrivateKey('key', `${openssl('ecparam -name SM2')}${pem}`)).toBe(scalar);
  openssl('pkcs12 -export -inkey key.pem -in cert.pem -passout pass:x -out key.pfx');
  expect(sm2PrivateKey('key', openssl('pkcs12 -in key.pfx -passin pass:x -nodes'))).toBe(scalar);
});

it('advises what opens a PKCS#12 file of an older Windows or Java', () => {
  openssl('pkcs12 -export -legacy -inkey key.pem -in cert.pem -passout pass:x -out key.pfx');
  const advised = 'pkcs12 -in key.pfx -nocerts -nodes';
  expect(() => sm2PrivateKey('key', readFileSync(`${cwd}/key.pfx`))).toThrow(
    `${advised} (add -legacy`,
  );
  expect(sm2PrivateKey('key', openssl(`${advised} -legacy -passin pass:x`))).toBe(scalar);
});

function expectNamed(key, name, readers = [sm2PrivateKey, sm2PublicKey]) {
  for (const read of readers) {
    expect(() => read('key', key)).toThrow(name);
    expect(() => read('key', key)).not.toThrow(/keygen|[\w+/]{24}/);
  }
}

it.each([
  ['pkcs8 -topk8 -in key.pem -passout pass:sample', 'encrypted with a passphrase'],
  ['x509 -in cert.pem', 'a certificate'],
  ['req -new -sm3 -key key.pem -subj /CN=sample', 'certificate request'],
  ['pkey -in rsa.pem', 'an RSA key'],
  ['rsa -in rsa.pem -traditional', 'an RSA key'],
  ['rsa -in rsa.pem -RSAPublicKey_out', 'an RSA key'],
  ['pkey -in rsa.pem -pubout', 'an RSA key'],
  ['pkey -in p256.pem', 'another curve, P-256'],
  ['ec -in p256.pem', 'another curve, P-256'],
  ['ec -in p256.pem -param_enc explicit', 'another curve'],
  ['pkey -in p256.pem -pubout', 'another curve, P-256'],
  ['genpkey -algorithm ED25519', 'an Ed25519 key'],
  ['crl2pkcs7 -nocrl -certfile cert.pem', 'PKCS#7'],
])('names what openssl %s writes, and advises no new pair', (command, name) => {
  for (const key of spellings(command)) expectNamed(key, name);
});

it('names other things that are given in place of a key', () => {
  expectNamed(openssl('pkcs12 -export -inkey key.pem -in cert.pem -passout pass:x'), 'PKCS#12');
  expectNamed(openssl('ec -in key.pem -aes128 -passout pass:sample'), 'encrypted');
  expectNamed({ key: pem, passphrase: 'sample' }, 'encrypted with a passphrase');
  expectNamed(openssl('x509 -in cert.pem'), /which has none$/, [sm2PrivateKey]);
  expectNamed(openssl('x509 -in cert.pem'), '-pubkey', [sm2PublicKey]);
  expectNamed(openssl('ecparam -name SM2'), 'no key');
  expectNamed(pem.slice(0, 150), 'cut short');
  expectNamed('keys/server.pem', "a file's name");
  expectNamed(createPublicKey(readFileSync(`${cwd}/p256.pem`)), 'key object');
  expectNamed(pem + pem, '2 keys', [sm2PrivateKey]);
  expectNamed(pem, 'got a private key', [sm2PublicKey]);
  expectNamed(openssl('pkey -in key.pem -pubout'), 'got a public key', [sm2PrivateKey]);
});

it("opens OpenSSL's ciphertext", () => {
  const ciphertext = openssl('pkeyutl -encrypt -inkey key.pem', '示例'.repeat(100));
  expect(Buffer.from(sm2.decrypt(ciphertext, pem)).toString()).toBe('示例'.repeat(100));
});

it("verifies OpenSSL's signature, and makes one that it verifies", () => {
  const dgst = 'dgst -sm3 -sigopt distid:1234567812345678';
  expect(sm2.verify('示例', openssl(`${dgst} -sign key.pem`, '示例'), publicKey!)).toBe(true);
  writeFileSync(`${cwd}/signature`, sm2.sign('示例', pem));
  expect(`${openssl(`${dgst} -prverify key.pem -signature signature`, '示例')}`).toBe(
    'Verified OK\n',
  );
});

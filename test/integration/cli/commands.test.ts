import { createCipheriv } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { parseEnv } from 'node:util';
import { expect, it, onTestFinished } from 'vitest';
import { signed, sm2 } from '../../../src/index.js';
import { run, scratchFolder } from '../../support/processes.js';
import { vectors } from '../../support/vectors.js';
import { cli, MAIN } from '../../support/cli.js';

const { key } = vectors('classic');
const env = { SM4_KEY: key };
// From the classic vectors.
const [TEXT, CIPHERTEXT] = ['张𠮷😃', '6c79de679c814f29759e3fdf9daea7f7'];
const printed = (line) => ({ status: 0, stdout: `${line}\n`, stderr: '' });

it('is a script that prints its usage', () => {
  expect(readFileSync(MAIN, 'utf8')).toMatch(/^#!\/usr\/bin\/env node\n/);
  for (const args of [['--help'], ['decrypt', '-h']]) {
    expect(cli(args)).toMatchObject({ status: 0, stdout: expect.stringMatching(/^Usage/) });
  }
});

it('takes keys from a .env with Windows line ends that a shell has loaded', () => {
  const windows = { env: { SM4_KEY: `${key}\r`, SM4_IV: `${key}\r` } };
  expect(cli(['encrypt', TEXT], windows)).toEqual(printed(CIPHERTEXT));
  expect(cli(['encrypt', TEXT, '--key', `${key}\r`])).toEqual(printed(CIPHERTEXT));
  const cipher = createCipheriv('sm4-cbc', Buffer.from(key, 'hex'), Buffer.from(key, 'hex'));
  const cbc = Buffer.concat([cipher.update(TEXT), cipher.final()]).toString('hex');
  expect(cli(['decrypt', cbc, '--mode', 'cbc'], windows)).toEqual(printed(TEXT));
});

it('says that standard input is empty', () => {
  expect(cli(['decrypt'], { env })).toEqual({
    ...printed(''),
    stderr: 'koa-field-crypt: standard input is empty\n',
  });
});

it('appends keys to a .env that has no final line break', async () => {
  const { path: cwd, remove } = scratchFolder();
  onTestFinished(remove);
  await run('sh', ['-c', 'printf PORT=1 > .env; node "$0" keygen >> .env', MAIN], { cwd });
  const settings = parseEnv(readFileSync(`${cwd}/.env`, 'utf8'));
  expect(settings).toMatchObject({ PORT: '1', SM4_KEY: expect.stringMatching(/^\w{32}$/) });
});

it('makes fresh keys that the library takes', () => {
  const [first, second] = [0, 1].map(() => parseEnv(cli(['keygen']).stdout) as any);
  const names = ['JWT_SECRET', 'SM2_PRIVATE_KEY', 'SM2_PUBLIC_KEY', 'SM4_KEY'];
  expect(Object.keys(first).sort()).toEqual(names);
  for (const name of names) expect(first[name]).not.toBe(second[name]);
  expect(signed({ keys: { a: first.SM4_KEY } }).name).toBe('signed');
  const opened = sm2.decrypt(sm2.encrypt('x', first.SM2_PUBLIC_KEY), first.SM2_PRIVATE_KEY);
  expect(Buffer.from(opened).toString()).toBe('x');
  expect(first.JWT_SECRET).toMatch(/^[\w-]{86}$/);
});

it("makes the vault's keys, and only those, with --vault", () => {
  const lines = /^VAULT_KEY=([0-9a-f]{32})\nVAULT_INDEX_KEY=([0-9a-f]{32})\n$/;
  const secrets = [0, 1].flatMap(() => lines.exec(cli(['keygen', '--vault']).stdout)!.slice(1));
  expect(new Set(secrets).size).toBe(4);
});

it("makes the audit trail's key with --audit", () => {
  expect(cli(['keygen', '--audit']).stdout).toMatch(/^AUDIT_KEY=[0-9a-f]{32}\n$/);
  const both = parseEnv(cli(['keygen', '--audit', '--vault']).stdout);
  expect(Object.keys(both).sort()).toEqual(['AUDIT_KEY', 'VAULT_INDEX_KEY', 'VAULT_KEY']);
  expect(new Set(Object.values(both)).size).toBe(3);
});

it('reads and writes zero padding and GBK', () => {
  const { key, zeroPadding, gbk } = vectors('peers');
  const options = { env: { SM4_KEY: key } };
  expect(cli(['encrypt', '--padding=zero', zeroPadding[0].plain], options)).toEqual(
    printed(zeroPadding[0].ciphertext),
  );
  expect(cli(['decrypt', '--charset=gbk', gbk[1].ciphertext], options)).toEqual(
    printed(gbk[1].plain),
  );
});

it.each<[string, string[], object]>([
  ['the environment', [TEXT], { env }],
  ['an option, over the environment', ['--key', key, TEXT], { env: { SM4_KEY: 'other' } }],
  ['standard input', ['--key-stdin', TEXT], { input: `${key}\n` }],
  ['standard input, before the value', ['--key-stdin'], { input: `${key}\r\n${TEXT}\r\n` }],
  ['the environment, with the value piped', [], { env, input: `${TEXT}\n` }],
])('encrypts with the key from %s', (_, args, options) => {
  expect(cli(['encrypt', ...args], options)).toEqual(printed(CIPHERTEXT));
});

it('decrypts', () => {
  expect(cli(['decrypt', CIPHERTEXT.toUpperCase()], { env })).toEqual(printed(TEXT));
});

it('takes other ciphers, and a value that looks like an option', () => {
  const [aesKey, iv] = ['k'.repeat(32), 'i'.repeat(16)];
  const aes = createCipheriv('aes-256-cbc', aesKey, iv);
  const ciphertext = Buffer.concat([aes.update('--help'), aes.final()]).toString('base64');
  const args = '--algorithm aes --mode cbc --encoding base64 --key-format utf8 --iv-format utf8 --';
  const options = { env: { SM4_KEY: aesKey, SM4_IV: iv } };
  expect(cli(['encrypt', ...args.split(' '), '--help'], options)).toEqual(printed(ciphertext));
  expect(cli(['decrypt', ...args.split(' '), ciphertext], options)).toEqual(printed('--help'));
});

it('reads and writes fields of the signed scheme', () => {
  const { secret, fields } = vectors('signed');
  const run = (command, value) => cli([command, '--scheme=signed', `--key=${secret}`, '--', value]);
  expect(run('decrypt', fields[0].field)).toEqual(printed(TEXT));
  expect(run('decrypt', fields[4].field)).toEqual(printed(fields[4].json));
  expect(run('decrypt', run('encrypt', '"42"').stdout)).toEqual(printed('"42"'));
});

it.each<[number, RegExp, string[], object?]>([
  [1, /does not open/, ['decrypt', '00'.repeat(16)], { env }],
  [1, /not whole blocks/, ['decrypt', CIPHERTEXT.slice(2)], { env }],
  [2, /expected a command/, []],
  [2, /expected a command/, [key]],
  [2, /expected no value/, ['keygen', key]],
  [2, /expected a key/, ['encrypt', TEXT]],
  [2, /expected 32 hex digits/, ['encrypt', TEXT, '--key', `${key}0`]],
  [2, /option is unknown/, ['encrypt', `--${key}`]],
  [2, /Put -- before/, ['decrypt', `-${key}`], { env }],
  [2, /--key lacks its value/, ['encrypt', TEXT, '--key']],
  [2, /--iv lacks its value/, ['encrypt', TEXT, '--iv', '--key', key]],
  [2, /--key-stdin takes no value/, ['encrypt', TEXT, `--key-stdin=${key}`]],
  [2, /expected one value/, ['encrypt', key, TEXT]],
  [2, /mode: expected one of/, ['encrypt', TEXT, '--mode', key], { env }],
  [2, /ECB takes none/, ['encrypt', TEXT, '--iv', key], { env }],
  [2, /whole blocks/, ['encrypt', TEXT, '--padding', 'none'], { env }],
  [2, /--key-format/, ['encrypt', TEXT, '--algorithm', 'aes'], { env }],
  [2, /classic scheme only/, ['encrypt', TEXT, '--scheme', 'signed', '--mode', 'cbc'], { env }],
  [2, /not both/, ['encrypt', TEXT, '--key', key, '--key-stdin']],
  [2, /second line/, ['encrypt', '--key-stdin'], { input: key }],
  [2, /expected UTF-8/, ['encrypt'], { env, input: Buffer.from([0xd5, 0xc5]) }],
])('exits with %i and says %s, without the key', (status, message, args, options) => {
  const result = cli(args, options);
  expect(result).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
  expect(result.stderr).not.toContain(key);
});

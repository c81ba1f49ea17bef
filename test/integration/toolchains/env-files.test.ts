import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { describe, expect, it, onTestFinished } from 'vitest';
import { MAIN } from '../../support/cli.js';
import { scratchFolder } from '../../support/processes.js';

const KEY = '00112233445566778899aabbccddeeff';
const LINES = `SM4_KEY=${KEY}\r\nPORT=1\r\n`;
const starts = (code) => [
  '--input-type=module',
  '--eval',
  `import * as lib from 'koa-field-crypt'; const key = process.env.SM4_KEY; lib.${code}`,
];

function failure(name, content, args) {
  const { path: cwd, remove } = scratchFolder();
  onTestFinished(remove);
  writeFileSync(`${cwd}/${name}`, content);
  const { status, stderr } = spawnSync(process.execPath, args, { cwd, env: {}, encoding: 'utf8' });
  expect(status).not.toBe(0);
  expect(stderr).not.toContain(KEY);
  return /(?:FieldCryptError|koa-field-crypt): .*/.exec(stderr)![0];
}

describe.each<[string, Buffer, RegExp]>([
  ['with a byte-order mark', Buffer.from(`\ufeff${LINES}`), /begins with a byte-order mark/],
  ['as UTF-16', Buffer.from(`\ufeff${LINES}`, 'utf16le'), /is UTF-16/],
  ['as big-endian UTF-16', Buffer.from(`\ufeff${LINES}`, 'utf16le').swap16(), /is UTF-16/],
  [
    'with UTF-16 appended',
    Buffer.concat([Buffer.from('A=1\n'), Buffer.from(LINES, 'utf16le')]),
    /is UTF-16/,
  ],
])('a .env saved %s', (_, content, cause) => {
  it.each([
    ['classic', 'prod.env', ['--env-file=prod.env', ...starts('classic({ key })')]],
    ['the command line', '.env', [MAIN, 'encrypt', 'x']],
  ])('is named by %s, with no advice to make a key', (_, name, args) => {
    const message = failure(name, content, args);
    expect(message).toMatch(cause);
    expect(message).not.toContain('keygen');
  });
});

it.each([
  'classic({ key: { hex: key } })',
  'signed({ keys: { partner: key } })',
  'signed({ sm2Keys: { server: key } })',
  'createAuth({ secret: key, users: { byLogin() {}, byId() {} } })',
  "createVault({ keys: [{ id: 'k1', secret: key }] })",
])('%s names the cause', (code) => {
  const content = Buffer.from(`\ufeff${LINES}`, 'utf16le');
  const message = failure('.env', content, ['--env-file', '.env', ...starts(code)]);
  expect(message).toMatch(/\.env is UTF-16/);
  expect(message).not.toContain('keygen');
});

it('names the cause as a possibility where it finds no such file', () => {
  expect(failure('.env', 'PORT=1\n', starts('classic({ key })'))).toMatch(
    /UTF-16 or with a byte-order mark.*keygen/,
  );
});

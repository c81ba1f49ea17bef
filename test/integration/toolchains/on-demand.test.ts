// iconv-lite and otpauth load at their first use, however the package is run.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build as esbuild } from 'esbuild';
import { build as vite } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, scratchFolder } from '../../support/processes.js';

const USES = `
  const text = lib.classic({ key: '00112233445566778899aabbccddeeff', charset: 'gbk' })
    .open({}).fields.encrypt(['张三'])[0];
  const { uri } = lib.totpCodes({ secretOf() {} }).createSecret({ issuer: 'a', account: 'b' });`;
const IMPORT = "import * as lib from 'koa-field-crypt';";
const REQUIRE =
  "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";

function run(args: string[], cwd = ROOT) {
  const { stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

test.each([
  ['as an ES module', IMPORT],
  ['as the CommonJS build', "const lib = require('./dist/cjs/index.cjs');"],
])('%s, it loads neither until it is used', (_, load) => {
  const script = `${REQUIRE} ${load}
    const loaded = () => ['iconv-lite', 'otpauth'].filter((name) =>
      Object.keys(require.cache).some((path) => path.includes('node_modules/' + name + '/')));
    const before = loaded();
    ${USES}
    console.log(JSON.stringify([before, loaded()]));`;
  expect(run(['--input-type=module', '--eval', script])).toEqual([[], ['iconv-lite', 'otpauth']]);
});

const PROGRAM = `import { classic, createCipher, totpCodes } from 'koa-field-crypt';
  const lib = { classic, totpCodes };
  ${USES}
  const key = '00112233445566778899aabbccddeeff';
  const cipher = createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key });
  console.log(JSON.stringify([cipher.decrypt(Buffer.from(text, 'hex')).toString('hex'), uri]));`;
const WORKS = ['d5c5c8fd', expect.stringMatching(/^otpauth:\/\/totp\/a:b\?/)];

function folder() {
  const { path, remove } = scratchFolder();
  onTestFinished(remove);
  return path;
}

test.each(['cjs', 'esm'] as const)("esbuild's %s bundle holds both", async (format) => {
  // Out of reach of node_modules, and so with a stand-in for the native bcrypt.
  const cwd = mkdtempSync(join(tmpdir(), 'on-demand-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const outfile = join(cwd, format === 'cjs' ? 'server.cjs' : 'server.mjs');
  writeFileSync(join(cwd, 'bcrypt.cjs'), '');
  await esbuild({
    stdin: { contents: PROGRAM, resolveDir: ROOT },
    alias: { bcrypt: join(cwd, 'bcrypt.cjs') },
    banner: { js: format === 'esm' ? REQUIRE : '' },
    ...{ bundle: true, platform: 'node', logLevel: 'error', format, outfile },
  });
  expect(run([outfile], cwd)).toEqual(WORKS);
});

test("Vite's server build finds both", async () => {
  const path = folder();
  const entry = join(path, 'server.js');
  writeFileSync(
    entry,
    PROGRAM.replace("'koa-field-crypt'", JSON.stringify(`${ROOT}/dist/index.js`)),
  );
  const build = { ssr: entry, outDir: join(path, 'out') };
  await vite({ root: ROOT, configFile: false, logLevel: 'error', build });
  expect(run([join(path, 'out/server.js')])).toEqual(WORKS);
});

import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { expect, onTestFinished, test } from 'vitest';
import { examples } from '../../support/doc-examples.js';
import { ROOT, run, scratchFolder, start } from '../../support/processes.js';

test.each(['cjs', 'mjs'])('the esbuild command for server.%s keeps logins working', async (ext) => {
  const { path: cwd, remove } = scratchFolder();
  onTestFinished(remove);
  copyFileSync(join(ROOT, 'test/fixtures/bundled/login.js'), join(cwd, 'server.js'));
  const bundle = `out/server.${ext}`;
  const command = examples('toolchains.md', 'sh').find((code) => code.includes(bundle))!;
  await run('bash', ['-c', command], { cwd });
  const { match, stop } = await start(process.execPath, [bundle], /port (\d+)\./, { cwd });
  onTestFinished(stop);

  const auth = `http://127.0.0.1:${match[1]}/auth`;
  const body = new URLSearchParams({ username: 'ann', password: 'sample' });
  expect(await (await fetch(`${auth}/login`, { method: 'POST', body })).json()).toMatchObject({
    data: { token: expect.stringMatching(/^eyJ/) },
  });
  expect(await (await fetch(`${auth}/captcha`)).json()).toMatchObject({
    data: { image: expect.stringMatching(/^data:image\/png/) },
  });
});

test.each(['node', 'browser'] as const)(
  'a bundle for %s has one copy of the library, though both required and imported',
  async (platform) => {
    const entry = platform === 'node' ? 'koa-field-crypt' : 'koa-field-crypt/client';
    const contents = `export * from '${entry}'; export const required = require('${entry}');`;
    const { metafile } = await build({
      stdin: { contents, resolveDir: ROOT },
      ...{ platform, bundle: true, format: 'esm', write: false, metafile: true },
    });
    const inputs = Object.keys(metafile!.inputs);
    expect(inputs).toContain('dist/errors.js');
    expect(inputs.filter((path) => path.startsWith('dist/cjs/'))).toEqual([]);
  },
);

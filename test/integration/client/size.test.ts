import { join } from 'node:path';
import { runInNewContext } from 'node:vm';
import { gzipSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { build } from 'vite';
import { expect, test } from 'vitest';
import { ROOT } from '../../support/processes.js';

test('the whole client, as Vite bundles it for a page, is at most 50 kB gzipped', async () => {
  const rollupOptions = {
    input: join(ROOT, 'dist/client/index.js'),
    preserveEntrySignatures: 'strict' as const,
  };
  const settings = { target: 'chrome80', write: false, rollupOptions };
  const { output }: any = await build({
    root: ROOT,
    configFile: false,
    logLevel: 'warn',
    build: settings,
  });
  expect(output[0].exports).toEqual(expect.arrayContaining(['createClient', 'classic', 'signed']));
  expect(gzipSync(output.map(({ code }) => code).join('')).length).toBeLessThanOrEqual(50_000);
});

function pageScript(contents: string) {
  const settings = { bundle: true, minify: true, write: false, globalName: 'page' } as const;
  return buildSync({ ...settings, stdin: { contents, resolveDir: ROOT } }).outputFiles[0]!.text;
}

test('so it is by esbuild', () => {
  const script = pageScript("export * from 'koa-field-crypt/client'");
  expect(gzipSync(script).length).toBeLessThanOrEqual(50_000);
});

test.each([
  ['without reflect-metadata', "import 'koa-field-crypt/client';"],
  ['with it before', "import 'reflect-metadata'; import 'koa-field-crypt/client';"],
  ['with it after', "import 'koa-field-crypt/client'; import 'reflect-metadata';"],
])("a page has decorators' types and every code's message, %s", (_, imports) => {
  const script = pageScript(`${imports}
    import { Type } from 'class-transformer';
    import { FieldCryptError } from 'koa-field-crypt/client';
    class Base {}
    class Row extends Base {}
    Reflect.metadata('design:type', Set)(Base.prototype, 'tags');
    Type(() => Number)(Row.prototype, 'tags');
    export const types = ['tags', 'other'].map((name) => Reflect.getMetadata('design:type', Row.prototype, name)?.name);
    export const message = new FieldCryptError('FORBIDDEN').publicMessage('zh-CN');`);
  expect(JSON.parse(runInNewContext(`${script}; JSON.stringify(page)`))).toEqual({
    message: '没有权限执行该操作',
    types: ['Set', null],
  });
});

test('a page encrypts a masked field whole, and has none of the masks', () => {
  const script = pageScript(`
    import { classic, createClient, EncryptField, Mask } from 'koa-field-crypt/client';
    class Row { phone = '13800138000' }
    class Bare { phone = '13800138000' }
    for (const dto of [Row, Bare]) EncryptField()(dto.prototype, 'phone');
    Mask('phone', { unless: 'see' })(Row.prototype, 'phone');
    const scheme = classic({ key: '00112233445566778899aabbccddeeff' });
    const client = createClient({ baseUrl: 'http://localhost', scheme });
    export const bodies = [new Row(), new Bare()].map((body) => client.prepare('POST', '/', { body }).body);`);
  const [masked, bare] = runInNewContext(`${script}; page.bodies`, { URL });
  expect(masked).toMatch(/^\{"phone":"[0-9a-f]{32}"\}$/);
  expect(masked).toBe(bare);
  expect(script).not.toContain('Segmenter');
});

import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { compile, examples } from '../../support/doc-examples.js';
import { ROOT, run, scratchFolder, TSC } from '../../support/processes.js';

const RECIPES = join(ROOT, 'examples/peers');

test('every recipe type-checks against the built package', async () => {
  const files = await run(process.execPath, [TSC, '-p', RECIPES, '--listFiles']);
  const recipes = readdirSync(RECIPES).filter((name) => name.endsWith('.ts'));
  expect(recipes).toHaveLength(6);
  for (const name of recipes) expect(files).toContain(join(RECIPES, name));
});

test('a recipe that is copied alone compiles with the use that the docs show', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  cpSync(join(RECIPES, 'ruoyi-vue3.ts'), join(folder.path, 'ruoyi-vue3.ts'));
  await compile(folder.path, {
    'server.ts': examples('../examples/peers/README.md')[0]!,
    'database.ts': `export declare const users: import('koa-field-crypt').Users;
      export declare function allMenus(): Promise<import('./ruoyi-vue3.js').SysMenu[]>;`,
  });
  expect(readdirSync(folder.path)).toContain('server.js');
});

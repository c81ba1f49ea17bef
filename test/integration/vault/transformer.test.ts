import { copyFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startPostgres } from '../../support/databases.js';
import { examples } from '../../support/doc-examples.js';
import { installOrms } from '../../support/orms.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { K1 } from '../../vault/samples.js';

const folder = scratchFolder();
let postgres;
afterAll(async () => {
  await postgres?.close();
  folder.remove();
});
beforeAll(async () => {
  copyFileSync(
    join(ROOT, 'test/fixtures/vault/typeorm-transformer.js'),
    join(folder.path, 'check.js'),
  );
  symlinkSync((await installOrms()).modules, join(folder.path, 'node_modules'));
  const code = [
    `import { createVault } from 'koa-field-crypt/vault';`,
    `const vault = createVault({ keys: [${JSON.stringify(K1)}] });`,
    examples('vault.md', 'js')[0],
    'export { notes };',
  ];
  writeFileSync(join(folder.path, 'column.js'), code.join('\n'));
  postgres = await startPostgres();
});

const check = (...args) => run(process.execPath, [join(folder.path, 'check.js'), ...args]);

test.each(['typeorm', 'typeorm-0.3'])(
  'a transformer works with %s, and refuses conditions',
  async (orm) => {
    expect(await check(orm)).toBe('checked sqljs\n');
    expect(await check(orm, await postgres.createDatabase())).toBe('checked postgres\n');
  },
);

import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { compile, examples, promisedOutput } from '../../support/doc-examples.js';
import { installOrms } from '../../support/orms.js';
import { run, scratchFolder } from '../../support/processes.js';
import { INDEX_1, K1 } from '../../vault/samples.js';

const SETTINGS = `
import { createVault } from 'koa-field-crypt/vault';

export const vault = createVault(${JSON.stringify({ keys: [K1], indexKeys: [INDEX_1] })});
export const connection = { type: 'sqljs', synchronize: true } as const;
export const options = { dialect: 'sqlite', logging: false } as const;
`;

const SEQUELIZE_TYPES = `
const typed = (sealed: Awaited<ReturnType<typeof useVault>>) =>
  sealed.where(Visit, {}).then((where) => Visit.findAll({ where }));
`;

test("the plug-ins' examples compile against the ORMs' types, and print what they say", async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const { modules } = await installOrms({ sqlite3: true });
  symlinkSync(modules, join(folder.path, 'node_modules'));
  const [typeorm, sequelize] = examples('vault-migration.md', 'typescript');
  const programs = { 'with-typeorm': typeorm, 'with-sequelize': sequelize + SEQUELIZE_TYPES };
  const files = Object.entries(programs).map(([name, code]) => [`${name}.ts`, code]);
  await compile(folder.path, { 'settings.ts': SETTINGS, ...Object.fromEntries(files) });
  for (const [name, code] of Object.entries(programs)) {
    const output = await run(process.execPath, [join(folder.path, `${name}.js`)]);
    expect(output).toBe(promisedOutput(code));
  }
}, 600_000);

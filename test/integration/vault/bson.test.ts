import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { run, scratchFolder } from '../../support/processes.js';
import { failure, PHONE, residents } from '../../vault/samples.js';
import { FIXTURES } from '../hosts/fixture.js';

/** Installs only bson, as the ORM fixture locks it. Needs the npm registry. */
async function installBson() {
  const { path: cwd, remove } = scratchFolder();
  onTestFinished(remove);
  const lock = JSON.parse(readFileSync(join(FIXTURES, 'orms/package-lock.json'), 'utf8'));
  const bson = lock.packages['node_modules/bson'];
  const root = { dependencies: { bson: bson.version } };
  const packages = { '': root, 'node_modules/bson': bson };
  writeFileSync(join(cwd, 'package.json'), JSON.stringify(root));
  writeFileSync(join(cwd, 'package-lock.json'), JSON.stringify({ lockfileVersion: 3, packages }));
  await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
  return createRequire(join(cwd, 'package.json'))('bson');
}

test('an ObjectId and its hex digits are one row id', async () => {
  const { ObjectId, serialize, deserialize } = await installBson();
  const table = residents({ rowId: '_id' });
  const hex = '6b2cedc6d73ad853792176bb';
  const row = { _id: new ObjectId(hex.toUpperCase()), phone: PHONE };
  const stored = deserialize(serialize(await table.seal(row)));
  expect(await table.open(stored)).toEqual(row);
  expect(await table.open({ ...stored, _id: hex })).toEqual({ _id: hex, phone: PHONE });
  expect(await table.reseal(stored)).toBeUndefined();
  expect(await failure(table.open({ ...stored, _id: new ObjectId() }))).toMatch(/moved/);
});

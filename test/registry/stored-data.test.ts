import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import driver from 'node-sqlite3-wasm';
import { expect, test } from 'vitest';
import { openDatabase } from '../../examples/registry/server/database/open.js';
import { openSqlite } from '../../examples/registry/server/database/sqlite.js';
import { ROOT } from '../support/processes.js';
import { create, outcome, PERSON, register, runRegistry, search, tempFolder } from './harness.js';

test('a database of release 0.1.0 opens through the migrations, with all that it holds', async () => {
  const DATA_DIR = tempFolder();
  const file = new driver.Database(join(DATA_DIR, 'registry.sqlite'));
  file.exec(readFileSync(new URL('database-0.1.0.sql', import.meta.url), 'utf8'));
  file.close();
  const opened = await openDatabase(undefined, DATA_DIR);
  // Read before the first login, which drops entries as old as these will be.
  const log = await opened.selectFrom('accessLog').selectAll().orderBy('createdAt').execute();
  await opened.destroy();
  expect(log).toMatchObject([
    { kind: 'login', username: 'admin' },
    { kind: 'failure', username: 'clerk', reason: 'BAD_CREDENTIALS' },
  ]);

  const { logIn, newAccounts } = await runRegistry({ DATA_DIR });
  expect(newAccounts).toEqual([]);
  const [admin, auditor] = [await logIn('frozen-admin'), await logIn('frozen-auditor')];
  expect((await search(admin)).records).toMatchObject([
    { ...PERSON, version: 2 },
    { name: 'Sample Resident 01' },
  ]);
  expect((await search(auditor)).records[0].phone).toBe('100****8888');
  expect(
    (await admin.get('/users')).records.map((it) => `${it.username} ${it.status} ${it.roles}`),
  ).toEqual([
    'admin active admin',
    'clerk disabled clerk',
    'frozen-admin active admin',
    'frozen-auditor active auditor',
    'frozen-clerk active clerk',
  ]);
  expect((await admin.get('/rules'))[0]).toMatchObject({ path: '/api/users/*', names: ['admin'] });
  expect((await admin.get('/auth/me')).data.menus.zh[0].title).toBe('居民档案');
  expect(await outcome(register(admin, 'auditor', []))).toBe('409 USERNAME_TAKEN');
  expect(await outcome(register(admin, 'both', ['clerk', 'auditor']))).toBe('409 ROLE_RULE_BROKEN');
  expect(await outcome(create(admin))).toBe('409 ID_CARD_TAKEN');
});

test('a process killed in mid-transaction leaves what it had committed, and no more', async () => {
  const path = join(tempFolder(), 'killed.sqlite');
  // The small cache makes the open transaction reach the disk.
  const script = `
    import { openSqlite } from './examples/registry/server/database/sqlite.ts';
    const db = openSqlite(process.argv[1]);
    const rows = 'with recursive n(i) as (select 1 union all select i + 1 from n where i < 2000)';
    for (const sql of [
      'create table t as ' + rows + ' select 0 as changed, randomblob(500) from n',
      'pragma cache_size = 10', 'begin', 'update t set changed = 1',
    ]) db.prepare(sql).run([]);
    process.kill(process.pid, 'SIGKILL');`;
  const flags = ['--import', 'tsx', '--input-type=module', '-e', script, path];
  const child = spawn(process.execPath, flags, { cwd: ROOT, stdio: 'inherit' });
  expect(await once(child, 'exit')).toEqual([null, 'SIGKILL']);
  expect(statSync(`${path}.lock`).isDirectory()).toBe(true);

  const db = openSqlite(path);
  const counts = db.prepare('select count(*) as total, sum(changed) as changed from t').all([]);
  expect(counts).toEqual([{ total: 2000, changed: 0 }]);
  expect(() => openSqlite(path)).toThrow(`Process ${process.pid} has ${path} open`);
  db.close();
});

test("a dead owner's process id, now another process's, does not hold the file", () => {
  const path = join(tempFolder(), 'reused.sqlite');
  writeFileSync(`${path}.owner`, `${process.pid} 1`);
  const db = openSqlite(path);
  expect(db.prepare('select 1 as one').all([])).toEqual([{ one: 1 }]);
  db.close();
});

test('a first migration that was cut off runs again', async () => {
  const dataDir = tempFolder();
  const cut: any = await openDatabase(undefined, dataDir);
  await cut.schema.dropTable('accessLog').execute();
  await cut.deleteFrom('kyselyMigration').execute();
  await cut.destroy();
  const db = await openDatabase(undefined, dataDir);
  expect(await db.selectFrom('accessLog').selectAll().execute()).toEqual([]);
  await db.destroy();
});

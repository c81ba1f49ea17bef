import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDatabase } from '../../examples/registry/server/database/open.js';
import { openSqlite } from '../../examples/registry/server/database/sqlite.js';
import {
  codeOf,
  create,
  NEW_PASSWORD,
  PASSWORD,
  outcome,
  PERSON,
  register,
  runRegistry,
  search,
  setClock,
  wholeHits,
  logOf,
  tempFolder,
} from './harness.js';
import { frozen, secretsOf, writeSqlite } from './released-data.js';

test('a database of release 0.1.0 opens through the migrations, with all that it holds', async () => {
  const DATA_DIR = tempFolder();
  writeSqlite(DATA_DIR, frozen('database-0.1.0.sql'));
  // Long after: the age of a password counts from the upgrade, and old log rows are not pruned.
  setClock(Date.parse('2030-01-01'));
  const { logIn, newAccounts } = await runRegistry({ DATA_DIR });
  expect(newAccounts).toEqual([]);
  const [admin, auditor] = [await logIn('frozen-admin'), await logIn('frozen-auditor')];
  expect((await logOf(auditor)).records).toMatchObject([
    { kind: 'login', actor: 'frozen-auditor' },
    { kind: 'login', actor: 'frozen-admin' },
    { kind: 'failure', actor: 'clerk', reason: 'BAD_CREDENTIALS', isOld: true },
    { kind: 'login', actor: 'admin', isOld: true },
  ]);
  const kindsOf = async (query) =>
    (await logOf(auditor, query)).records.map((it) => `${it.kind} ${it.actor}`);
  expect(await kindsOf({ size: 3, page: 2 })).toEqual(['login admin']);
  expect(await kindsOf({ user: 'clerk', before: '2027-01-01' })).toEqual(['failure clerk']);
  expect(await kindsOf({ user: 'clerk', from: '2027-01-01' })).toEqual([]);
  expect(await wholeHits(admin)).toMatchObject([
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

test('a frozen sealed database opens with its keys, and is searched by its index', async () => {
  const DATA_DIR = tempFolder();
  const sample = frozen('database-sealed.sql');
  writeSqlite(DATA_DIR, sample);
  const [VAULT_KEY, VAULT_INDEX_KEY, secret] = secretsOf(sample);
  const { logIn } = await runRegistry({ DATA_DIR, VAULT_KEY, VAULT_INDEX_KEY });
  expect(await outcome(logIn('frozen-clerk'))).toBe('401 SECOND_FACTOR_REQUIRED');
  const clerk = await logIn('frozen-clerk', PASSWORD, {}, codeOf(secret));
  for (const text of [PERSON.idCard, PERSON.phone, PERSON.contacts[0].phone]) {
    expect(await wholeHits(clerk, { search: text })).toMatchObject([PERSON]);
  }
  expect(await outcome(create(clerk))).toBe('409 ID_CARD_TAKEN');
});

test('a frozen database with a trail verifies, and keeps its password history and recovery codes', async () => {
  const DATA_DIR = tempFolder();
  const sample = frozen('database-audited.sql');
  writeSqlite(DATA_DIR, sample);
  const [VAULT_KEY, VAULT_INDEX_KEY, AUDIT_KEY, code, checkpoint] = secretsOf(sample);
  mkdirSync(join(DATA_DIR, 'checkpoints'));
  writeFileSync(join(DATA_DIR, 'checkpoints/frozen.txt'), checkpoint);
  setClock(Number(checkpoint.split(':')[3]) + 60_000);
  const { logIn } = await runRegistry({ DATA_DIR, VAULT_KEY, VAULT_INDEX_KEY, AUDIT_KEY });
  const admin = await logIn('frozen-admin', NEW_PASSWORD);
  expect(await admin.get('/log/verification')).toMatchObject({ ok: true, problems: [] });
  expect((await logOf(admin, { kind: 'disclosure' })).records).toMatchObject([
    { actor: 'frozen-clerk', target: PERSON.name, reason: 'contact' },
  ]);
  const back = admin.changePassword({ password: NEW_PASSWORD, newPassword: PASSWORD });
  await expect(back).rejects.toMatchObject({ body: { rules: ['history'] } });
  const clerk = await logIn('frozen-clerk', PASSWORD, {}, code);
  expect(await wholeHits(clerk, { search: PERSON.contacts[0].phone })).toMatchObject([
    { ...PERSON, version: 3, changedIn: { phone: 3 } },
  ]);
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

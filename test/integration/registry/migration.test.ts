import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { sealedColumns } from '../../../examples/registry/server/database/migrations/002-sealed-columns.js';
import { auditTrail } from '../../../examples/registry/server/database/migrations/003-audit-trail.js';
import { engineOf } from '../../../examples/registry/server/database/open.js';
import { openSqlite } from '../../../examples/registry/server/database/sqlite.js';
import {
  create,
  edit,
  outcome,
  PERSON,
  reveal,
  wholeHits,
  codeOf,
  logOf,
  PASSWORD,
  runRegistry,
  tempFolder,
} from '../../registry/harness.js';
import {
  addInClear,
  bytesIn,
  dumpOf,
  everyResident,
  frozen,
  inClear,
  secretsOf,
  inDatabase,
  newVaultKeys,
  releasedInstallation,
} from '../../registry/released-data.js';
import { startMariaDb, startMySql, startPostgres } from '../../support/databases.js';
import { ROOT, run, start } from '../../support/processes.js';

const START = join(ROOT, 'examples/registry/start.js');
const COUNT = 1500;

const options = (variables) => ({ env: { PORT: '0', ...variables }, cwd: variables.DATA_DIR });
const rotate = (variables) => run(process.execPath, [START, 'rotate-keys'], options(variables));

/** Sends SIGKILL at the first progress line, and gives how many values `column` then has. */
async function killHalfWay(args: string[], variables, column = 'key_id') {
  const { stop } = await start(
    process.execPath,
    [START, ...args],
    /ing residents: \d+ of/,
    options(variables),
  );
  await stop();
  return inDatabase(
    variables,
    async (db) => (await db.selectFrom('residents').select(column).distinct().execute()).length,
  );
}

async function expectWhole(variables, added) {
  const registry = await runRegistry(variables);
  const clerk = await registry.logIn('frozen-clerk');
  // With the residents whose addresses look sealed.
  for (const resident of [
    added[700],
    ...added.filter(({ address }) => address.startsWith('fv1.')),
  ]) {
    expect(await wholeHits(clerk, { search: resident.contacts[0].phone })).toMatchObject([
      resident,
    ]);
  }
  expect(await outcome(create(clerk))).toBe('409 ID_CARD_TAKEN');
  await registry.stop();
  expect(await everyResident(variables)).toMatchObject([
    PERSON,
    { phone: '10012340001' },
    ...added,
  ]);
  expect(inClear(await dumpOf(variables))).toBeUndefined();
  expect(inClear(bytesIn(variables.DATA_DIR))).toBeUndefined();
}

describe.each([
  ['SQLite', undefined],
  ['MariaDB', startMariaDb],
  ['MySQL', startMySql],
  ['PostgreSQL', startPostgres],
])('a released database on %s', (_, startServer) => {
  let server;
  beforeAll(async () => void (server = await startServer?.()));
  afterAll(() => server?.close());

  const released = async (name?: string) =>
    releasedInstallation(await server?.createDatabase(), name);

  test('loses nothing when its sealing, and then a rotation, is killed half way', async () => {
    const variables = await released();
    const added = await addInClear(variables, COUNT);
    expect(inClear(await dumpOf(variables))).toBeDefined();
    expect(await killHalfWay([], variables)).toBe(2);
    await expectWhole(variables, added);

    expect(await killHalfWay(['rotate-keys'], variables)).toBe(2);
    await expectWhole(variables, added);
    const [, left] = /residents: (\d+) of \1\n[^]*No row needs an old key/.exec(
      await rotate(variables),
    )!;
    expect(Number(left)).toBeLessThan(COUNT);
    await expectWhole(variables, added);
  }, 600_000);

  test('that is sealed opens whole, gains an audit key, and finds contacts after a kill half way', async () => {
    const variables = await released('database-sealed.sql');
    const secret = secretsOf(frozen('database-sealed.sql'))[2];
    const first = await runRegistry(variables);
    const clerk = await first.logIn('frozen-clerk', PASSWORD, {}, codeOf(secret));
    expect(await wholeHits(clerk, { search: PERSON.contacts[0].phone })).toMatchObject([PERSON]);
    await first.stop();

    // More rows as that release wrote them: sealed, and with no digest of a contact's phone.
    const added = await addInClear(variables, COUNT);
    await everyResident(variables);
    await inDatabase(variables, async (db) => {
      await db.updateTable('residents').set({ indexed: null }).execute();
      await db.deleteFrom('resident_numbers').execute();
    });
    expect(await killHalfWay([], variables, 'indexed')).toBe(2);
    const admin = await (await runRegistry(variables)).logIn('frozen-admin');
    for (const resident of [added[0], added.at(-1)!]) {
      expect(await wholeHits(admin, { search: resident.contacts[0].phone })).toEqual([resident]);
    }
    expect(await admin.get('/log/verification')).toMatchObject({ ok: true });
    expect((await logOf(admin, { user: 'frozen-clerk' })).records).toMatchObject([
      { kind: 'disclosure' },
      { kind: 'login' },
      { kind: 'secondFactor' },
      { kind: 'secondFactor' },
      { kind: 'login', isOld: true },
    ]);
  }, 600_000);

  test.each([
    ['database-0.1.0.sql', sealedColumns],
    ['database-sealed.sql', auditTrail],
  ])(
    'as in %s takes the new columns after a run that stopped at any statement',
    async (name, migration) => {
      const variables = await released(name);
      const engine = engineOf(variables.DATABASE_URL);
      const stopped = new Error('stopped');
      // A later run skips what is done, so each run stops after its first statement that is new.
      const cuts = new Set<string>();
      await inDatabase(variables, async (db) => {
        for (let before = -1; before < cuts.size;) {
          before = cuts.size;
          let statement = '';
          const cutting = db.withPlugin({
            transformQuery({ node }) {
              statement = JSON.stringify(node).replace(/\d{4}-[\d-]+T[\d:.]+Z/g, '');
              return node;
            },
            transformResult: async ({ result }) =>
              cuts.add(statement).size > before ? Promise.reject(stopped) : result,
          });
          const { up } = migration(engine);
          // PostgreSQL undoes a migration that did not finish.
          const running =
            engine === 'postgres'
              ? cutting.transaction().execute((trx) => up(trx).then(() => Promise.reject(stopped)))
              : up(cutting);
          await running.catch((error) => expect(error).toBe(stopped));
        }
      });
      expect(cuts.size).toBeGreaterThan(5);
      const admin = await (await runRegistry(variables)).logIn('frozen-admin');
      expect(await wholeHits(admin, { search: PERSON.phone })).toMatchObject([PERSON]);
    },
  );

  // One process at a time has a SQLite file.
  if (!startServer) return;

  test('is sealed once by two instances that start together', async () => {
    const variables = await released();
    const added = await addInClear(variables, 800);
    for (const { stop } of await Promise.all([runRegistry(variables), runRegistry(variables)]))
      await stop();
    await expectWhole(variables, added);
  });

  test('rotates keys from the environment while a clerk edits', async () => {
    const [old, next] = [newVaultKeys(), newVaultKeys()];
    const variables = { ...(await released()), ...old };
    const added = await addInClear(variables, COUNT);
    expect(await rotate(variables)).toContain('VAULT_KEY=new,old');
    const both = {
      ...variables,
      VAULT_KEY: `${next.VAULT_KEY},${old.VAULT_KEY}`,
      VAULT_INDEX_KEY: `${next.VAULT_INDEX_KEY}, ${old.VAULT_INDEX_KEY}`,
    };
    const registry = await runRegistry(both);
    const clerk = await registry.logIn('frozen-clerk');
    expect(await outcome(create(clerk))).toBe('409 ID_CARD_TAKEN');
    await expect(runRegistry({ ...variables, ...next })).rejects.toThrow('new,old');

    const rotation = await start(
      process.execPath,
      [START, 'rotate-keys'],
      /Resealing/,
      options(both),
    );
    const ended = once(rotation.child, 'close');
    for (let at = 0; rotation.child.exitCode === null; at = (at + 101) % COUNT) {
      const { id } = await edit(clerk, { ...added[at], address: `Edited ${added[at].version}` });
      added[at] = {
        ...added[at],
        address: `Edited ${added[at].version}`,
        version: added[at].version + 1,
      };
      expect(await reveal(clerk, id)).toMatchObject(added[at]);
    }
    expect(await ended).toEqual([0, null]);
    await registry.stop();
    await expectWhole({ ...variables, ...next }, added);
  }, 600_000);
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

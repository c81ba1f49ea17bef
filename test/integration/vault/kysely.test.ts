import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { createCipher, createVault } from 'koa-field-crypt';
import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import { createPool } from 'mysql2';
import pg from 'pg';
import {
  afterAll,
  afterEach,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
} from 'vitest';
import { openSqlite } from '../../../examples/registry/server/database/sqlite.js';
import { checkKeys } from '../../../examples/vault/check-keys.js';
import { resealTable } from '../../../examples/vault/reseal-table.js';
import {
  createResidentsTable,
  residentQueries,
  sealedResidents,
} from '../../../examples/vault/residents.js';
import { startMariaDb, startPostgres } from '../../support/databases.js';
import { scratchFolder } from '../../support/processes.js';
import { ADDRESS, INDEX_1, INDEX_2, K1, K2, PHONE } from '../../vault/samples.js';

function startSqlite() {
  const folder = scratchFolder();
  return { createDatabase: () => join(folder.path, randomUUID()), close: folder.remove };
}

const DIALECTS = {
  sqlite: (path) => new SqliteDialect({ database: openSqlite(path) }),
  // One connection, so that a session's settings hold for every query.
  mysql: (uri) => new MysqlDialect({ pool: createPool({ uri, connectionLimit: 1 }) }),
  postgres: (connectionString) => new PostgresDialect({ pool: new pg.Pool({ connectionString }) }),
};

const person = (n: number) => ({
  name: `示例${String(n).padStart(2, '0')}`,
  phone: `1001234${String(n).padStart(4, '0')}`,
  address: n % 5 ? `${ADDRESS} Unit ${n}` : null,
});
const PEOPLE = Array.from({ length: 25 }, (_, n) => ({ id: `id-${n + 10}`, ...person(n) }));

describe.each([
  ['sqlite', startSqlite],
  ['mysql', startMariaDb],
  ['postgres', startPostgres],
] as const)('the Kysely recipes on %s', (dialect, startServer) => {
  let server, db: Kysely<any>;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server?.close());
  beforeEach(async () => {
    db = new Kysely({ dialect: DIALECTS[dialect](await server.createDatabase()) });
    if (dialect === 'mysql') await sql`alter database character set utf8mb4`.execute(db);
    await createResidentsTable(db);
  });
  afterEach(() => db.destroy());

  function service({ keys = [K1], indexKeys = [INDEX_1], legacy = undefined as any } = {}) {
    const table = sealedResidents(createVault({ keys, indexKeys }), legacy);
    const settings = { dialect, name: 'residents', columns: ['phone', 'address'], batchSize: 10 };
    const reseal = (options = {}) => resealTable(db, { ...settings, table, ...options });
    return { ...residentQueries(db, table), table, reseal };
  }
  const insert = (rows) => db.insertInto('residents').values(rows).execute();
  const dump = () => db.selectFrom('residents').selectAll().orderBy('id').execute();
  const overwrite = (id, row) =>
    db.updateTable('residents').set(row).where('id', '=', id).execute();
  const names = (rows) => rows.map(({ name }) => name);

  /** Runs `edit` after the run has read the row, and before it writes. */
  const editing = (table, edit) => ({
    async reseal(rows) {
      for (const row of rows) await edit(row);
      return table.reseal(rows);
    },
  });

  test('finds by a value, a list or a tail, and UNIQUE refuses a duplicate', async () => {
    const app = service();
    const id = await app.add(person(1));
    await app.add(person(2));
    await app.add({ ...person(3), phone: '10099990001' });
    await app.add({ ...person(4), phone: null });
    await app.add({ ...person(5), phone: null });
    expect(JSON.stringify(await dump())).not.toMatch(/100123400|示例市/);
    expect(await app.byPhone('１００-1234 0001')).toEqual([{ id, ...person(1) }]);
    expect(names(await app.byPhone([PHONE, '10012340002', '0']))).toEqual(['示例01', '示例02']);
    expect(names(await app.byPhoneTail('０００１'))).toEqual(['示例01', '示例03']);
    expect(await app.byPhone([])).toEqual([]);
    expect(await app.get('nobody')).toBeUndefined();
    await expect(app.add({ ...person(6), phone: '100 1234 0001' })).rejects.toThrow(
      /unique|duplicate/i,
    );
  });

  test('an update keeps the indexes in step, whatever spelling found the row', async () => {
    const app = service();
    await insert(await app.table.seal({ id: 'abc', ...person(1) }));
    await app.update('abc', { address: '' });
    expect(await app.byPhone(PHONE)).toMatchObject([{ address: '' }]);
    await app.update('abc', { phone: '10012340002' });
    expect([await app.byPhone(PHONE), await app.byPhoneTail('0002')]).toMatchObject([[], [{}]]);
    await app.update('abc', { phone: null });
    expect(await app.byPhoneTail('0002')).toEqual([]);
    expect(await app.update('ABC', { address: 'new' })).toBe(dialect === 'mysql');
    expect((await app.get('abc'))!.address).toBe(dialect === 'mysql' ? 'new' : '');
  });

  const ecb = createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key: INDEX_2 });
  test.each([
    ['plaintext', 'plaintext', (text) => text],
    [
      'bare SM4-ECB',
      (stored) => ecb.decrypt(Buffer.from(stored, 'hex')).toString(),
      (text) => text && ecb.encrypt(Buffer.from(text)).toString('hex'),
    ],
  ])('moves %s in, stops half way and carries on', async (_, legacy, old) => {
    await insert(PEOPLE.map((it) => ({ ...it, phone: old(it.phone), address: old(it.address) })));
    const [app, stop] = [service({ legacy }), new AbortController()];
    const first = await app.reseal({ signal: stop.signal, onBatch: () => stop.abort() });
    expect(first).toMatchObject({ changed: 10, settled: false });
    for (const row of PEOPLE) {
      expect(await app.byPhoneWhileMoving(row.phone, old(row.phone))).toEqual([row]);
    }
    const after = first.lastId;
    expect(await app.reseal({ after })).toMatchObject({ checked: 15, changed: 15, settled: false });
    expect(await app.reseal({ after })).toMatchObject({ changed: 0, settled: false });
    expect(await app.reseal()).toMatchObject({ checked: 25, changed: 0, settled: true });
    expect(await service().byPhone(PEOPLE.map(({ phone }) => phone))).toEqual(PEOPLE);
  });

  test('rotates both kinds of key beside an instance that is one step behind', async () => {
    await insert(await service().table.seal(PEOPLE));
    const behind = service({ keys: [K1, K2], indexKeys: [INDEX_1, INDEX_2] });
    const ahead = service({ keys: [K2, K1], indexKeys: [INDEX_2, INDEX_1] });
    expect(await ahead.reseal()).toMatchObject({ changed: 25, settled: false });
    expect(await behind.byPhone(PHONE)).toEqual([PEOPLE[1]]);
    await behind.update('id-11', { phone: PHONE });
    expect(await ahead.byPhone(PHONE)).toEqual([PEOPLE[1]]);
    expect(await ahead.reseal()).toMatchObject({ changed: 1, settled: false });
    expect(await ahead.reseal()).toMatchObject({ settled: true });
    const alone = service({ keys: [K2], indexKeys: [INDEX_2] });
    expect(await alone.byPhone(PEOPLE.map(({ phone }) => phone))).toEqual(PEOPLE);
  });

  test('under two index keys UNIQUE lets a duplicate in, and the run reports it', async () => {
    const id = await service().add(person(1));
    const app = service({ indexKeys: [INDEX_2, INDEX_1] });
    await app.add(person(1));
    expect(await app.byPhone(PHONE)).toHaveLength(2);
    const failures = [{ id, reason: expect.stringMatching(/unique index/) }];
    expect(await app.reseal()).toMatchObject({ checked: 2, failures, settled: false });
  });

  test.each([
    ['keys', { keys: [K2, K1] }],
    ['index keys', { indexKeys: [INDEX_2, INDEX_1] }],
  ])('rotating %s never overwrites a concurrent edit', async (_, options) => {
    await insert(await service().table.seal(PEOPLE.slice(0, 4)));
    const app = service(options);
    const edits = {
      'id-10': { address: 'new' },
      'id-11': { phone: '1' },
      'id-12': { phone: null },
    };
    const table = editing(app.table, ({ id }) => edits[id] && app.update(id, edits[id]));
    expect(await app.reseal({ table })).toMatchObject({ raced: 3, changed: 1, settled: false });
    await app.reseal();
    expect(await app.reseal()).toMatchObject({ settled: true });
    const expected = PEOPLE.slice(0, 4).map((row) => ({ ...row, ...edits[row.id] }));
    expect(await app.table.open(await dump())).toEqual(expected);
    expect(names(await app.byPhone('1'))).toEqual(['示例01']);
  });

  test('nor an edit of plaintext that a loose collation takes for no change', async () => {
    const loosen = {
      sqlite: ['drop column address', 'add column address text collate nocase'],
      mysql: ['modify address varchar(255) character set gbk collate gbk_chinese_ci'],
      postgres: ['alter column address type citext'],
    };
    if (dialect === 'postgres') await sql`create extension citext`.execute(db);
    for (const step of loosen[dialect]) await sql.raw(`alter table residents ${step}`).execute(db);
    await insert(PEOPLE.slice(1, 4).map((row) => ({ ...row, address: '示例 unit a' })));
    const edits = { 'id-11': '示例 Unit A', 'id-12': '示例 unit a ', 'id-13': '示例 unit a' };
    const app = service({ legacy: 'plaintext' });
    const table = editing(app.table, ({ id }) => overwrite(id, { address: edits[id] }));
    expect(await app.reseal({ table })).toMatchObject({ raced: 2, changed: 1 });
    expect(await app.reseal()).toMatchObject({ changed: 2 });
    const rows = await service().table.open(await dump());
    expect(rows.map(({ address }) => address)).toEqual(Object.values(edits));
  });

  test('a row that does not open is reported, and the others move', async () => {
    const stored = await service().table.seal(PEOPLE);
    await insert(stored);
    await overwrite('id-12', { phone: stored[1]!.phone });
    const app = service({ keys: [K2, K1] });
    const failures = [{ id: 'id-12', reason: expect.stringMatching(/residents\.phone: .*moved/) }];
    expect(await app.reseal()).toMatchObject({ changed: 24, failures });
    expect(await app.reseal()).toMatchObject({ changed: 0, failed: 1, settled: false });
  });

  test('the start-up check refuses a wrong, missing or wrong index key', async () => {
    const check = (options?) => checkKeys(db, service(options).table);
    await check();
    await insert(await service().table.seal(PEOPLE));
    await overwrite('id-10', { phone: 'fv1.damaged' });
    await check({ keys: [K2, K1], indexKeys: [INDEX_2, INDEX_1] });
    await overwrite('id-10', { phone: null });
    await expect(check({ keys: [K2] })).rejects.toThrow(/"k1" is missing/);
    await expect(check({ keys: [{ ...K2, id: 'k1' }] })).rejects.toThrow(/wrong secret/);
    await expect(check({ indexKeys: [INDEX_2] })).rejects.toThrow(/not in indexKeys/);
  });

  test.each([
    ['key', { keys: [K2, K1] }, { keys: [K2] }, /"k1" is missing/],
    ['index key', { indexKeys: [INDEX_2, INDEX_1] }, { indexKeys: [INDEX_2] }, /not in indexKeys/],
  ])('the start-up check notices an old %s that went too early', async (_, both, alone, reason) => {
    await insert(await service().table.seal(PEOPLE));
    const stop = new AbortController();
    await service(both).reseal({ signal: stop.signal, onBatch: () => stop.abort() });
    await checkKeys(db, service(both).table);
    await expect(checkKeys(db, service(alone).table)).rejects.toThrow(reason);
  });

  test('a renamed column stops the run, which would otherwise be settled', async () => {
    await insert(await service().table.seal(PEOPLE));
    await db.schema.alterTable('residents').renameColumn('address', 'home').execute();
    await expect(service({ keys: [K2, K1] }).reseal()).rejects.toThrow('has no column address');
  });

  test('an edit stays even if its column was left out of `columns`', async () => {
    await insert(await service().table.seal(PEOPLE.slice(1, 2)));
    const app = service({ keys: [K2, K1] });
    const table = editing(app.table, ({ id }) => app.update(id, { address: 'new' }));
    expect(await app.reseal({ table, columns: ['phone'] })).toMatchObject({ raced: 1 });
    expect((await app.get('id-11'))!.address).toBe('new');
  });

  // SQLite gives columns no width.
  if (dialect === 'sqlite') return;
  const retype = (type) =>
    sql
      .raw(
        `alter table residents ${dialect === 'mysql' ? 'modify phone' : 'alter phone type'} ${type}`,
      )
      .execute(db);

  test('rotates values in a padded CHAR column', async () => {
    await retype('char(200)');
    await insert(await service().table.seal(PEOPLE));
    expect(await service({ keys: [K2, K1] }).reseal()).toMatchObject({ changed: 25 });
    expect(await service({ keys: [K2] }).byPhone(PHONE)).toEqual([PEOPLE[1]]);
  });

  test('a column that is too narrow stops the run, loses nothing and quotes nothing', async () => {
    await retype('varchar(40)');
    await insert(PEOPLE);
    const before = await dump();
    const app = service({ legacy: 'plaintext' });
    await expect(app.reseal()).rejects.toThrow(
      /^The database refused .* too narrow \((22001|ER_DATA_TOO_LONG)\)$/,
    );
    if (dialect === 'mysql') {
      await sql`set session sql_mode = ''`.execute(db);
      await expect(app.reseal()).rejects.toThrow('residents.phone is too narrow');
    }
    expect(await dump()).toEqual(before);
  });

  if (dialect === 'postgres') {
    test.each([
      ['some rows', "create policy few on residents using (id < 'id-20')", 'residents'],
      ['every row', 'select 1', 'residents'],
      ["rows from the table's owner", 'alter table residents owner to ROLE', 'residents'],
      [
        'rows behind a view',
        'create view seen with (security_invoker) as select * from residents',
        'seen',
      ],
    ])('row-level security that hides %s stops the run', async (_, policy, name) => {
      const [url, role] = [await server.createDatabase(), `r${randomUUID().slice(0, 8)}`];
      const connect = (user) => {
        const it = new Kysely<any>({ dialect: DIALECTS.postgres(url.replace('postgres@', user)) });
        onTestFinished(() => it.destroy());
        return it;
      };
      const [admin, limited] = [connect('postgres@'), connect(`${role}@`)];
      await createResidentsTable(admin);
      const rows = await service().table.seal(PEOPLE);
      await admin.insertInto('residents').values(rows).execute();
      const setUp = `create role ROLE login; ${policy}; grant all on residents, ${name} to ROLE;
        alter table residents enable row level security, force row level security`;
      await sql.raw(setUp.replaceAll('ROLE', role)).execute(admin);
      const { table } = service({ keys: [K2, K1] });
      const pass = () => resealTable(limited, { dialect, name, table, columns: ['phone'] });
      await expect(pass()).rejects.toThrow(/may not see every row .* row-level security/);
      await sql.raw(`alter role ${role} bypassrls`).execute(admin);
      expect(await pass()).toMatchObject({ changed: 25 });
      expect(await pass()).toMatchObject({ checked: 25, settled: true });
    });
  }

  // pg gives a BIGINT as text.
  if (dialect === 'postgres') return;
  test('ids that the driver rounds stop the run', async () => {
    const uri = await server.createDatabase();
    const connect = (supportBigNumbers) => {
      const pool = createPool({ uri, supportBigNumbers });
      const connection = new Kysely<any>({ dialect: new MysqlDialect({ pool }) });
      onTestFinished(() => connection.destroy());
      return connection;
    };
    const [rounding, exact] = [connect(false), connect(true)];
    await sql`create table notes (id bigint primary key, body text)`.execute(exact);
    await sql`insert into notes values (9007199254740993, 'a')`.execute(exact);
    const table = createVault({ keys: [K1] }).table('notes', {
      rowId: 'id',
      columns: { body: {} },
      legacy: 'plaintext',
    });
    const options = { dialect, name: 'notes', table, columns: ['body'] };
    await expect(resealTable(rounding, options)).rejects.toThrow('rounds notes.id');
    const lastId = '9007199254740993';
    expect(await resealTable(exact, options)).toMatchObject({ changed: 1, lastId });
    expect(await resealTable(exact, options)).toMatchObject({ settled: true });
  });
});

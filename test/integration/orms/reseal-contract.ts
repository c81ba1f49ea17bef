// Moving in and rotating keys, under either ORM.
import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { INDEX_1, INDEX_2, K1, K2 } from '../../vault/samples.js';
import { device } from './contract.js';
import { card, type Harness, ids, person } from './harness.js';

const PEOPLE = Array.from({ length: 12 }, (_, n) => person(10 + n));
const ROTATING = { keys: [K2, K1], indexKeys: [INDEX_2, INDEX_1] };

export function resealContract(it: Harness) {
  const pass = (app, options = {}) => app.sealed.reseal(app.Resident, { batchSize: 5, ...options });

  /** The test's own SQL is in the log too. */
  async function plant(rows, app = it.app) {
    const values = rows.map(({ id, idCard, notes }) => `('${id}', '${idCard}', '${notes}')`);
    await app.sql(`insert into residents (id, id_card, notes) values ${values.join()}`);
    it.log.length = 0;
  }

  test('moves plaintext in, stops half way, reports progress and carries on', async () => {
    await plant(PEOPLE);
    await it.refuses(() => it.app.find(), /not sealed/);
    const [app, stop] = [await it.service({ legacy: 'plaintext' }), new AbortController()];
    const first = await pass(app, { signal: stop.signal, onBatch: () => stop.abort() });
    expect(first).toMatchObject({ changed: 5, lastId: 'r14', settled: false });
    expect(it.log.join()).not.toMatch(/s3cr3t/i);

    const search = async (where) =>
      ids(await app.find(await app.sealed.where(app.Resident, where)));
    expect(await search({ idCard: app.oneOf([card(10), card(21)]) })).toEqual(['r10', 'r21']);
    expect(await search({ idCardTail: ['0011', '0020', '20'] })).toEqual(['r11', 'r20']);
    expect(await search({ idCardIndex: card(19), name: app.isNull })).toEqual(['r19']);
    await expect(search({ idCardTail: '00%1' })).rejects.toMatchObject({ status: 400 });
    // The one exception: these searches also compare the column itself.
    it.log.length = 0;

    const progress: number[] = [];
    const rest = await pass(app, {
      after: 'r14',
      onBatch: ({ checked }) => progress.push(checked),
    });
    expect([rest.changed, rest.settled, progress]).toEqual([7, false, [5, 7]]);
    expect(await pass(app, { after: 'r14' })).toMatchObject({ changed: 0, settled: false });
    expect(await pass(app)).toMatchObject({ checked: 12, changed: 0, settled: true });
    expect(await it.stored()).toMatchObject(PEOPLE.map(({ idCard, notes }) => ({ idCard, notes })));
  });

  test('under a legacy function, reads work and searches throw', async () => {
    const hex = (text) => Buffer.from(text).toString('hex');
    await plant([{ id: 'r1', idCard: hex(card(1)), notes: hex('') }]);
    const app = await it.service({ legacy: (stored) => Buffer.from(stored, 'hex').toString() });
    expect((await app.find())[0].idCard).toBe(card(1));
    await it.refuses(() => app.find({ idCard: card(1) }), /has not moved in/);
    await pass(app);
    expect(ids(await it.app.find({ idCard: card(1) }))).toEqual(['r1']);
  });

  test('rotates both kinds of key, soft-deleted rows too, and lists what does not open', async () => {
    await it.app.addMany(PEOPLE);
    await it.sql("update residents set deleted_at = '2020-01-01 00:00:00' where id = 'r12'");
    await it.sql("update residents set notes = 'fv1.damaged' where id = 'r13'");
    const app = await it.service({ ...ROTATING, unreadable: () => null });
    const failures = [{ id: 'r13', reason: expect.stringMatching(/residents\.notes/) }];
    expect(await pass(app)).toMatchObject({ changed: 11, failures });
    expect(await pass(app)).toMatchObject({ changed: 0, failed: 1, settled: false });
    await it.sql("update residents set notes = null where id = 'r13'");
    await pass(app);
    expect(await pass(app)).toMatchObject({ checked: 12, settled: true });
    expect(await it.stored({ keys: [K2], indexKeys: [INDEX_2] })).toHaveLength(12);
  });

  test('moves to a device, and keeps an edit that a loose collation takes for none', async () => {
    await plant(PEOPLE.slice(0, 3));
    const key = device(3);
    const { encrypt } = key;
    // The device is asked after the batch is read, and before it is written.
    key.encrypt = async (inputs) => {
      key.encrypt = encrypt;
      await it.sql("update residents set notes = upper(notes) where id = 'r10'");
      await it.sql("update residents set id_card = null where id = 'r11'");
      return encrypt(inputs);
    };
    const keys = [{ id: 'd1', device: key }];
    const app = await it.service({ keys, legacy: 'plaintext' });
    expect(await pass(app)).toMatchObject({ raced: 2, changed: 1, settled: false });
    expect(await pass(app)).toMatchObject({ raced: 0, changed: 2 });
    expect(await it.stored({ keys })).toMatchObject([
      { notes: 'S3CR3T NOTE 10' },
      { idCard: null },
      {},
    ]);
  });

  test('reports a row that breaks a unique index', async () => {
    const { id } = await it.app.addTicket({ code: card(1) });
    const app = await it.service({ indexKeys: [INDEX_2, INDEX_1] });
    await app.addTicket({ code: card(1) });
    const failures = [{ id, reason: expect.stringMatching(/unique index/) }];
    expect(await app.sealed.reseal(app.Ticket)).toMatchObject({ checked: 2, failures });
  });

  async function ownDatabase(options = {}) {
    const url = await it.createDatabase();
    const app = await it.service({ url, ...options });
    await app.sync();
    return { url, app };
  }

  test('columns that were not text move in by their declared types', async () => {
    const { url, app } = await ownDatabase({ legacy: 'plaintext' });
    const [time, json, text] = {
      postgres: ['timestamptz', 'jsonb', 'text'],
      mysql: ['char(40)', 'json', 'char'],
      sqlite: ['text', 'text', 'text'],
    }[it.dialect]!;
    await app.sql(`create table old (n decimal(10, 2), b boolean, j ${json}, d ${time})`);
    await app.sql(
      `insert into old values (1200.50, false, '{"a": [1]}', '1988-04-17 00:00:00+08:00')`,
    );
    const asText = ['n', 'b', 'j', 'd'].map((name) => `cast(${name} as ${text})`);
    await app.sql(
      `insert into residents (id, pay, insured, profile, born) select 'r1', ${asText} from old`,
    );
    const values = {
      pay: 1200.5,
      insured: false,
      profile: { a: [1] },
      born: new Date('1988-04-16T16:00Z'),
    };
    expect(await app.find()).toMatchObject([values]);
    await expect(app.find({ pay: 1200.5 })).rejects.toThrow(/has not moved in/);

    await app.sql("insert into residents (id, born) values ('r2', '1990-01-01 08:00:00')");
    const failures = [
      { id: 'r2', reason: expect.stringMatching(/with its zone.*legacy function/) },
    ];
    expect(await pass(app)).toMatchObject({ changed: 1, failures });
    const moved = await it.service({ url });
    expect(await moved.find({ pay: 1200.5 })).toMatchObject([values]);
    it.log.length = 0;
  });

  test('a column that is missing or too narrow stops the pass, and loses nothing', async () => {
    const { url, app } = await ownDatabase({ legacy: 'plaintext' });
    await plant(PEOPLE.slice(0, 1), app);
    if (it.dialect !== 'sqlite') {
      const change = it.dialect === 'mysql' ? 'modify notes' : 'alter notes type';
      await app.sql(`alter table residents ${change} varchar(40)`);
      await it.refuses(() => pass(app), /too narrow \((22001|ER_DATA_TOO_LONG)\)/);
    }
    if (it.dialect === 'mysql') {
      onTestFinished(async () => void (await it.sql('set global sql_mode = default')));
      await it.sql("set global sql_mode = ''");
      const lax = await it.service({ url, legacy: 'plaintext' });
      await it.refuses(() => pass(lax), /residents\.notes: the column is too narrow/);
    }
    expect(await app.sql('select notes from residents')).toEqual([{ notes: PEOPLE[0].notes }]);
    await app.sql('alter table residents rename column notes to remarks');
    await expect(pass(app)).rejects.toThrow(/notes/);
  });

  if (it.dialect !== 'postgres') return;
  test('row-level security that hides rows stops the pass', async () => {
    const [{ url, app }, role] = [await ownDatabase(), `r${randomUUID().slice(0, 8)}`];
    await app.addMany(PEOPLE);
    await app.sql(`create role ${role} login; grant all on residents to ${role};
      alter table residents enable row level security;
      create policy few on residents using (id < 'r12')`);
    const limited = await it.service({ url: url.replace('postgres@', `${role}@`), ...ROTATING });
    await expect(pass(limited)).rejects.toThrow(/may not see.*row-level security/);
    expect(await limited.find()).toHaveLength(2);
    await app.sql(`alter role ${role} bypassrls`);
    expect(await pass(limited)).toMatchObject({ changed: 12 });
  });
}

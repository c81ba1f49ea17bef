// What holds under either ORM.
import { createCipheriv, createDecipheriv, createHmac } from 'node:crypto';
import { createVault } from 'koa-field-crypt/vault';
import { expect, onTestFinished, test, vi } from 'vitest';
import { examples } from '../../support/doc-examples.js';
import { INDEX_1, INDEX_2, K1, K2 } from '../../vault/samples.js';
import { BORN, card, type Harness, ids, person } from './harness.js';

const PEOPLE = [1, 2, 3].map(person);

/** Holds a key as a device would, answers late, and counts its calls. */
export function device(fill: number) {
  const [encKey, macKey] = [Buffer.alloc(16, fill), Buffer.alloc(32, fill)];
  const answer = (each) => async (inputs) => {
    it.calls++;
    await new Promise((resolve) => setTimeout(resolve, 1));
    if (it.down) throw new Error('down');
    return inputs.map(each);
  };
  const cbc = (create) =>
    answer(({ iv, data }) => create('sm4-cbc', encKey, iv).setAutoPadding(false).update(data));
  const it = {
    calls: 0,
    down: false,
    encrypt: cbc(createCipheriv),
    decrypt: cbc(createDecipheriv),
    mac: answer((bytes) => createHmac('sm3', macKey).update(bytes).digest()),
  };
  return it;
}

export function contract(it: Harness) {
  test('the object stays in clear, and the row is sealed and opens again', async () => {
    const row = { ...person(1), born: BORN, profile: { tags: ['s3cr3t', 1], at: null } };
    const saved = await it.app.add(row);
    const [found] = await it.app.find();
    for (const [name, value] of Object.entries(row)) {
      expect([saved[name], found[name]]).toEqual([value, value]);
    }
    expect([found.seenOnLoad, found.idCardIndex]).toEqual([card(1), undefined]);
    expect(await it.stored()).toMatchObject([row]);
    expect(it.log.join()).toMatch(/fv1\.k1\./);
  });

  test("a hook's change is sealed and indexed", async () => {
    await it.app.add({ ...person(1), name: 'hooked' });
    expect(await it.stored()).toMatchObject([{ idCard: `${card(1)}9` }]);
  });

  test.each(['Asia/Shanghai', 'America/Los_Angeles'])('a date is the same in %s', async (zone) => {
    onTestFinished(() => void vi.unstubAllEnvs());
    await it.app.add({ id: 'r1', born: BORN });
    vi.stubEnv('TZ', zone);
    expect(BORN.getTimezoneOffset()).not.toBe(0);
    await it.app.add({ id: 'r2', born: '1990-01-01' });
    expect((await it.app.find()).map(({ born }) => born)).toEqual([
      BORN,
      new Date('1990-01-01T00:00Z'),
    ]);
  });

  test('a save rewrites only what has changed', async () => {
    await it.app.add({ ...person(1), born: BORN, profile: { tags: ['a'] } });
    const [[before], [resident]] = [await it.dump(), await it.app.find()];
    it.log.length = 0;
    await it.app.save(resident);
    expect(it.log.join()).not.toMatch(/UPDATE/);
    Object.assign(resident, { name: 'new', born: new Date(BORN), profile: { tags: ['a'] } });
    await it.app.save(await it.app.save(resident));
    expect(await it.dump()).toEqual([{ ...before, name: 'new' }]);

    const changes = { idCard: card(2), born: new Date(0), profile: { tags: ['b'] } };
    await it.app.save(Object.assign(resident, changes));
    expect(await it.stored()).toMatchObject([changes]);
    expect((await it.dump())[0].notes).toBe(before.notes);
    await it.app.save(Object.assign(resident, { idCard: null }));
    expect(await it.dump()).toMatchObject([{ id_card: null, id_card_index: null }]);
  });

  test('updates and upserts keep the indexes in step, and ignore a given one', async () => {
    await it.app.addMany([person(1), { id: 'r2', idCardIndex: 'given' }, person(3)]);
    await it.app.update({ id: 'r1' }, { idCard: card(4), idCardTail: 'given' });
    await it.app.update({ id: 'r3' }, { name: 'new', idCardIndex: 'given' });
    await it.app.upsert({ id: 'r2', idCard: card(5) });
    await it.app.upsert({ id: 'r3', name: 'newer', idCardIndex: 'given' });
    await it.app.upsert(person(6));
    const cards = [card(4), card(5), card(3), card(6)];
    expect(await it.stored()).toMatchObject(cards.map((idCard) => ({ idCard })));
    await it.app.upsert({ id: 'r1', idCard: null });
    await it.app.update({ name: it.app.notNull }, { idCard: null });
    expect((await it.stored()).map(({ idCard }) => idCard)).toEqual([null, card(5), null, null]);
  });

  test('finds by equality, a list, a tail and null', async () => {
    const { app } = it;
    await app.addMany([...PEOPLE, { id: 'r4' }]);
    const found = async (where) => ids(await app.find(where));
    const search = async (conditions) => found(await app.sealed.where(app.Resident, conditions));
    expect(await found({ idCard: 's3cr3t ０００２' })).toEqual(['r2']);
    expect(await found({ idCard: card(2), name: 'n1' })).toEqual([]);
    expect(await found({ idCard: app.oneOf([card(1), card(3), 's3cr3t0001']) })).toEqual([
      'r1',
      'r3',
    ]);
    expect(await found({ idCard: app.oneOf([]) })).toEqual([]);
    expect(await found({ notes: app.isNull })).toEqual(['r4']);
    expect(await found({ notes: app.notNull })).toEqual(['r1', 'r2', 'r3']);
    expect(await search({ idCardTail: '0003' })).toEqual(['r3']);
    expect(await search({ idCardTail: ['0001', '0002'], name: 'n2' })).toEqual(['r2']);
    expect(await search({ idCardIndex: card(1), idCard: card(1) })).toEqual(['r1']);
    expect(await search({ idCardTail: [] })).toEqual([]);
    const { id_card_tail: digest } = (await it.dump())[0];
    expect(await found({ idCardTail: app.oneOf([digest]) })).toEqual(['r1']);

    await app.update({ idCard: card(1) }, { name: 'found' });
    await app.remove(await app.sealed.where(app.Resident, { idCardTail: '0002' }));
    await app.remove({ idCard: card(3) });
    expect(await it.stored()).toMatchObject([{ id: 'r1', name: 'found' }, { id: 'r4' }]);
  });

  test('refuses a search that could not be right', async () => {
    const { app } = it;
    await app.addMany(PEOPLE);
    await it.refuses(() => app.remove({ notes: 's3cr3t' }), /residents\.notes: .*'exact' index/);
    await it.refuses(() => app.find({ idCardTail: 's3cr3t' }), /holds digests/);
    for (const value of [undefined, null, { s3cr3t: 1 }, [[card(1)]]]) {
      const where = await app.sealed.where(app.Resident, { idCardTail: value });
      await it.refuses(() => app.remove(where), /an index takes text/);
    }
    await expect(app.sealed.where(class {}, {})).rejects.toThrow(/expected a registered entity/);
  });

  test('refuses a value that is already sealed', async () => {
    await it.app.add(person(1));
    const [{ notes }] = await it.dump();
    await it.refuses(() => it.app.add({ id: 'r2', notes }), /already sealed/);
    await it.refuses(() => it.app.update({ id: 'r1' }, { notes }), /already sealed/);
  });

  test('under rowId a write names one id, as it is stored, and never changes it', async () => {
    const { app } = it;
    await app.addMany(PEOPLE);
    const changes = { notes: 's3cr3t new' };
    await it.refuses(() => app.update({ name: 'n1' }, changes), /must name one id/);
    await it.refuses(
      () => app.update({ id: app.oneOf(['r1', 'r2']) }, changes),
      /must name one id/,
    );
    await it.refuses(() => app.update({ id: 'r1' }, { id: 'r9' }), /must never change/);
    await it.refuses(() => app.add({ ...changes, id: 'r9 ' }), /as the database stores it/);
    if (it.dialect === 'mysql') {
      await it.refuses(() => app.update({ id: 'R1' }, changes), /as the database stores it/);
      await it.refuses(() => app.upsert({ ...changes, id: 'R1' }), /as the database stores it/);
    }
    if (it.dialect === 'postgres') {
      const id = 'AAAAAAAA-0000-4000-8000-000000000000';
      await it.refuses(() => app.addTicket({ id, code: card(1) }), /as the database stores it/);
    }
    await app.update({ id: app.oneOf(['r2']), name: 'n2' }, { ...changes, id: 'r2' });
    expect((await it.stored())[1]).toMatchObject(changes);
    await it.sql(`update residents set notes = '${(await it.dump())[1].notes}' where id = 'r1'`);
    await it.refuses(() => app.find(), /residents\.notes: .*moved/);
  });

  test('a generated UUID serves as rowId, and a unique index refuses a duplicate', async () => {
    const { app } = it;
    const ticket = await app.addTicket({ code: card(1) });
    expect(ticket.code).toBe(card(1));
    expect(ids(await app.findTickets({ code: card(1) }))).toEqual([ticket.id]);
    await it.refuses(() => app.addTicket({ code: 's3cr3t 0001' }), /unique|duplicate/i);
    const again = { id: ticket.id, code: card(2) };
    const reason = it.dialect === 'mysql' ? /any unique key/ : /must conflict on it/;
    await it.refuses(() => app.upsertTicket(again, 'codeIndex'), reason);
    await it.refuses(() => app.upsertTicket(again, 'code'), /never conflicts/);
    if (it.dialect === 'mysql') await it.refuses(() => app.upsertTicket(again, 'id'), reason);
  });

  test('without rowId one update seals many rows, under the name that is given', async () => {
    const options = { rowId: undefined, name: 'people' };
    const app = await it.service(options);
    await app.addMany(PEOPLE);
    await app.update({ idCard: app.oneOf([card(1), card(2)]) }, { idCard: card(7) });
    expect((await it.stored(options)).map(({ idCard }) => idCard)).toEqual([7, 7, 3].map(card));
  });

  test.each([['(unreadable)'], [null], [undefined]])(
    'the stand-in %j keeps a page alive, and is not saved',
    async (standIn) => {
      await it.app.addMany(PEOPLE);
      await it.sql("update residents set notes = 'fv1.damaged' where id = 'r2'");
      const seen: unknown[] = [];
      const unreadable = (error, row, column) => (seen.push([error.code, row.id, column]), standIn);
      const app = await it.service({ unreadable });
      const page = await app.find();
      expect(page.map(({ notes }) => notes)).toEqual([PEOPLE[0].notes, standIn, PEOPLE[2].notes]);
      expect(seen).toEqual([['VAULT_VALUE_INVALID', 'r2', 'notes']]);
      for (const name of ['once', 'twice']) await app.save(Object.assign(page[1], { name }));
      expect((await it.dump())[1]).toMatchObject({ name: 'twice', notes: 'fv1.damaged' });
      if (standIn) await it.refuses(() => app.update({ id: 'r2' }, { notes: standIn }), /stand-in/);

      await it.app.update({ id: 'r2' }, { notes: 's3cr3t mended' });
      await app.save(Object.assign(page[1], { name: 'stale' }));
      expect((await it.stored())[1]).toMatchObject({ name: 'stale', notes: 's3cr3t mended' });
      await app.save(Object.assign(page[1], { notes: 's3cr3t new' }));
      expect((await it.stored())[1].notes).toBe('s3cr3t new');
    },
  );

  test('a device gets a fixed number of calls, and nothing is written while it is down', async () => {
    const [key, index] = [device(1), device(2)];
    const keys = { keys: [{ id: 'd1', device: key }], indexKeys: [{ device: index }] };
    const app = await it.service(keys);
    const callsFor = async (from: number, length: number) => {
      key.calls = index.calls = 0;
      const rows = Array.from({ length }, (_, n) => person(from + n));
      await app.addMany(rows);
      const found = await app.find({ idCard: app.oneOf(rows.map(({ idCard }) => idCard)) });
      expect(found.map(({ notes }) => notes)).toEqual(rows.map(({ notes }) => notes));
      return [key.calls, index.calls];
    };
    expect(await callsFor(100, 60)).toEqual(await callsFor(200, 2));
    expect(await it.stored(keys)).toHaveLength(62);
    key.down = true;
    const resident = person(1);
    await expect(app.add(resident)).rejects.toMatchObject({ code: 'DEVICE_UNAVAILABLE' });
    await expect(app.sealed.reseal(app.Resident)).rejects.toMatchObject({ status: 503 });
    expect([resident, (await it.dump()).length]).toEqual([person(1), 62]);
    key.down = false;
    expect(await app.find({ idCard: card(200) })).toHaveLength(1);
  });

  test('finds rows under either index key', async () => {
    await it.app.add(person(1));
    const app = await it.service({ keys: [K2, K1], indexKeys: [INDEX_2, INDEX_1] });
    await app.add(person(2));
    expect(ids(await app.find({ idCard: app.oneOf([card(1), card(2)]) }))).toEqual(['r1', 'r2']);
  });

  test('start-up refuses options that would do nothing', async () => {
    const vault = createVault({ keys: [K1], indexKeys: [INDEX_1] });
    await expect(it.app.useVault(vault)).rejects.toThrow(/has a vault already/);
    await expect(it.service({ rowID: 'id' })).rejects.toThrow(/unknown option "rowID"/);
    await expect(it.service({ rowId: 'key' })).rejects.toThrow(/key: it is the rowId/);
    await expect(it.service({ indexKeys: [] })).rejects.toThrow(/indexes need/);
    const app = await it.orm.connect(it.url, () => {});
    await expect(app.useVault(vault, { Resident: {} })).rejects.toThrow(/"Resident".*residents/);
    await app.close();
  });

  test("the docs' CHECK constraint makes the database refuse plaintext", async () => {
    const url = await it.createDatabase();
    const app = await it.service({ url });
    await app.sync();
    const [definition, alteration] = examples('vault-migration.md', 'sql');
    if (it.dialect !== 'sqlite') await app.sql(alteration);
    else {
      await app.sql('alter table residents drop column notes');
      await app.sql(`alter table residents add column ${definition}`);
    }
    await app.addMany([person(1), { id: 'r2' }, { id: 'r3', notes: '' }]);
    const [{ notes: sealed }] = await app.sql("select notes from residents where id = 'r3'");
    const long = 'x'.repeat(80);
    for (const text of ['plain', '', long, 'fv1.short', sealed.slice(0, 40)]) {
      const write = app.sql(`update residents set notes = '${text}' where id = 'r1'`);
      const error = await write.catch((thrown) => thrown);
      expect((error?.parent ?? error)?.message, text).toMatch(/check constraint/i);
    }
    expect((await app.find()).map(({ notes }) => notes)).toEqual([person(1).notes, null, '']);
  });
}

// TypeORM's own ways to write, filter, order and return a column.
import { useVault } from 'koa-field-crypt/typeorm';
import { createVault, Sealed } from 'koa-field-crypt/vault';
import { expect, onTestFinished, test } from 'vitest';
import { INDEX_1, K1 } from '../../vault/samples.js';
import { card, type Harness, ids, person, SECRET } from './harness.js';

const vault = createVault({ keys: [K1], indexKeys: [INDEX_1] });

export function typeormSuite(it: Harness) {
  const builder = () => it.app.residents.createQueryBuilder('r');
  const units = () => it.app.source.getRepository(it.app.Unit);
  const changes = () => ({ idCard: card(9) });
  const seed = () => it.app.addMany([1, 2, 3].map(person));

  test.each(
    Object.entries({
      'save of a literal': ({ residents }) => residents.save({ id: 'r1', ...changes() }),
      'save without listeners': ({ residents }) =>
        residents.save(
          { id: 'r1', ...changes() },
          { listeners: false, transaction: false, reload: false },
        ),
      preload: async ({ residents }) =>
        residents.save(await residents.preload({ id: 'r1', ...changes() })),
      'a cascade': () => units().save({ title: 't', residents: [{ id: 'r1', ...changes() }] }),
      'update by id': ({ residents }) => residents.update('r1', changes()),
      'update with a loaded entity': async ({ residents }) => {
        const { id, name, notes, idCardIndex } = await residents.findOneBy({ id: 'r1' });
        return residents.update(id, { id, name, notes, idCardIndex, ...changes() });
      },
      "the table's name": ({ source }) =>
        source.manager.update('residents', { id: 'r1' }, changes()),
      'the builder': () =>
        builder()
          .update()
          .set(changes())
          .where('id = :id', { id: 'r1' })
          .callListeners(false)
          .execute(),
      'a builder that runs twice': async () => {
        const update = builder().update().set(changes()).whereInIds(['r1']);
        await update.execute();
        await update.clone().execute();
      },
      'orUpdate with some columns': ({ Resident }) =>
        builder()
          .insert()
          .into(Resident, ['id', 'idCard'])
          .values({ id: 'r1', ...changes() })
          .orUpdate(['id_card'], ['id'])
          .execute(),
      'a transaction': ({ source, Resident }) =>
        source.transaction((manager) =>
          manager.save(Resident, [{ id: 'r1', ...changes() }, person(5)]),
        ),
    }),
  )('writes through %s', async (_, write) => {
    await seed();
    await write(it.app);
    expect((await it.stored())[0]).toMatchObject({ ...person(1), ...changes() });
  });

  test('a failed save leaves the object in clear, and it can be saved again', async () => {
    const resident = it.app.residents.create({ ...person(1), unit: { id: 404 } });
    const failing = async (manager) => {
      await manager.save(Object.assign(resident, { unit: undefined }));
      throw new Error('rolled back');
    };
    await it.refuses(() => it.app.residents.insert(resident), /foreign key/i);
    await it.refuses(() => it.app.source.transaction(failing), /rolled back/);
    expect(resident).toMatchObject(person(1));
    await it.app.residents.save(resident);
    expect(await it.stored()).toMatchObject([person(1)]);
  });

  test('a date or an object that changed in place is saved', async () => {
    await it.app.add({ id: 'r1', born: new Date(0), profile: { tags: [] } });
    const [resident] = await it.app.find();
    resident.born.setTime(1);
    resident.profile.tags.push('a');
    await it.app.save(resident);
    expect(await it.stored()).toMatchObject([{ born: new Date(1), profile: { tags: ['a'] } }]);
  });

  test('opens relations, joins, pages and cached results', async () => {
    const { residents, source, Resident, Visit } = it.app;
    const contact = { phone: card(7) };
    await units().save({ title: 't', contact: { ...contact }, residents: [person(1), person(2)] });
    await source.manager.save(Visit, { reason: 's3cr3t', resident: { id: 'r1' } });
    const whole = [{ contact, residents: [person(1), person(2)] }];
    const options = { relations: { residents: true }, order: { residents: { id: 'ASC' } } };
    for (const more of [
      {},
      { take: 5 },
      { relationLoadStrategy: 'query' },
      { cache: 60_000 },
      { cache: 60_000 },
    ]) {
      expect(await units().find({ ...options, ...more })).toMatchObject(whole);
    }
    const [[page], count] = await residents.findAndCount({
      where: { idCard: card(2), unit: { contact } },
      relations: { unit: true },
      take: 1,
    });
    expect([page, count]).toMatchObject([{ ...person(2), unit: { contact } }, 1]);
    expect(await units().countBy({ residents: { idCard: card(1) } })).toBe(1);
    expect(await units().existsBy({ residents: { idCard: card(3) } })).toBe(false);
    const mapped = builder()
      .leftJoinAndMapOne('r.other', Resident, 'o', 'o.id <> r.id')
      .where({ idCard: card(1) });
    expect(await mapped.getMany()).toMatchObject([{ ...person(1), other: person(2) }]);
    expect(await (await mapped.getOne()).visits).toMatchObject([{ reason: 's3cr3t' }]);
    expect(await residents.find({ select: { notes: true }, where: { id: 'r1' } })).toMatchObject([
      { notes: person(1).notes },
    ]);
    for (const n of [1, 2, 1]) {
      expect(ids(await residents.find({ where: { idCard: card(n) }, cache: 60_000 }))).toEqual([
        `r${n}`,
      ]);
    }
    const cached = await it.sql(`select * from ${source.driver.escape('query-result-cache')}`);
    expect(cached).toHaveLength(3);
    expect(JSON.stringify([cached, await builder().getRawMany()])).not.toMatch(SECRET);
    await source.queryResultCache.clear();
  });

  test('an embedded column goes by its path', async () => {
    const { id } = await units().save({ contact: { city: 'a', phone: card(1) } });
    const byPhone = async (n) => {
      const tail = await it.app.sealed.where(it.app.Unit, { contact: { phoneTail: `000${n}` } });
      const query = units()
        .createQueryBuilder('u')
        .where({ contact: { phone: card(n) } });
      return [await units().countBy(tail), await query.getCount()];
    };
    await units().update(id, { contact: { city: 'b', phoneIndex: 'given' } });
    expect(await byPhone(1)).toEqual([1, 1]);
    await units().update({ contact: { phone: card(1) } }, { contact: { phone: card(3) } });
    await units().update({ contact: { phone: card(3) } }, { 'contact.phone': card(2) });
    expect([await byPhone(1), await byPhone(2)]).toEqual([
      [0, 0],
      [1, 1],
    ]);
    const [row] = await it.sql('select * from units');
    const table = vault.table('units', { columns: { 'contact.phone': {} } });
    expect(await table.open({ 'contact.phone': row.contactPhone })).toEqual({
      'contact.phone': card(2),
    });
    expect(await it.app.sealed.reseal(it.app.Unit)).toMatchObject({ checked: 1, settled: true });
  });

  test("a child entity's columns are sealed, whichever entity reads them", async () => {
    const { source, Visit, HomeVisit } = it.app;
    const visit = { reason: 's3cr3t why', address: 's3cr3t where' };
    const { id } = await source.manager.save(HomeVisit, { ...visit });
    await source.manager.save(Visit, { reason: 's3cr3t' });
    expect(await source.manager.findBy(Visit, { id })).toMatchObject([visit]);
    await source.manager.update(Visit, id, { address: 's3cr3t moved' });
    expect(ids(await source.manager.findBy(HomeVisit, { address: 's3cr3t moved' }))).toEqual([id]);
    expect(JSON.stringify(await it.sql('select * from visits'))).not.toMatch(SECRET);
  });

  test('finds in brackets, alternatives, subqueries and soft deletes', async () => {
    const { Brackets, Equal, IsNull, Or } = it.orm.typeorm;
    const { residents } = it.app;
    await seed();
    expect(ids(await residents.findBy([{ idCard: Equal(card(1)) }, { name: 'n3' }]))).toEqual([
      'r1',
      'r3',
    ]);
    expect(ids(await residents.findBy({ idCard: Or(Equal(card(2)), IsNull()) }))).toEqual(['r2']);
    const either = new Brackets((inner) =>
      inner.where({ idCard: card(1) }).orWhere({ idCard: card(2) }),
    );
    expect(ids(await builder().where(either).andWhere({ name: 'n2' }).getMany())).toEqual(['r2']);
    const inner = residents
      .createQueryBuilder('i')
      .where({ idCard: card(3) })
      .andWhere('i.id = r.id');
    expect(ids(await builder().whereExists(inner).getMany())).toEqual(['r3']);
    await residents.softDelete({ idCard: card(1) });
    await residents.softRemove(await residents.findOneBy({ id: 'r2' }));
    await residents.restore({ idCard: card(2) });
    await residents.increment({ idCard: card(3) }, 'score', 2);
    expect(await it.app.find()).toMatchObject([person(2), { ...person(3), score: 2 }]);
  });

  const ONLY = /can only be equality/;
  const CIPHERTEXT = /sees only ciphertext/;
  test.each<[string, (app, typeorm) => unknown, RegExp]>([
    ['Not', ({ residents }, { Not }) => residents.delete({ notes: Not('s3cr3t') }), ONLY],
    [
      'Not(In)',
      ({ residents }, { Not, In }) => residents.softDelete({ idCard: Not(In([card(1)])) }),
      ONLY,
    ],
    [
      'NotBrackets',
      (_, { NotBrackets }) =>
        builder()
          .delete()
          .where(new NotBrackets((inner) => inner.where({ idCard: card(1) })))
          .execute(),
      ONLY,
    ],
    ['equality with null', () => builder().where({ notes: null }).getMany(), /IsNull/],
    ['null in find options', () => units().findBy({ contact: { phone: null } }), /IsNull/],
    [
      'a literal in SQL text',
      () => builder().delete().where("notes <> 'keep'").execute(),
      /SQL text/,
    ],
    [
      "another spelling of the table's name",
      () => builder().insert().into('main.RESIDENTS').values(person(9)).execute(),
      /name its entity/,
    ],
    ['Like', ({ residents }, { Like }) => residents.countBy({ idCard: Like('S3CR3T%') }), ONLY],
    [
      'a range in a relation',
      (_, { MoreThan }) => units().findBy({ residents: { idCard: MoreThan(card(1)) } }),
      ONLY,
    ],
    [
      'Raw',
      ({ residents }, { Raw }) => residents.findBy({ idCard: Raw((it) => `${it} > ''`) }),
      ONLY,
    ],
    [
      'And',
      ({ residents }, { And, Like, Equal }) =>
        residents.findBy({ idCard: And(Equal(card(1)), Like('%')) }),
      ONLY,
    ],
    [
      'SQL text',
      () =>
        builder()
          .where('r.idCard = :it', { it: card(1) })
          .getMany(),
      /SQL text/,
    ],
    [
      'SQL text in a delete',
      () =>
        builder()
          .delete()
          .where('notes != :it', { it: card(1) })
          .execute(),
      /SQL text/,
    ],
    ['order', ({ residents }) => residents.find({ order: { born: 'ASC' } }), CIPHERTEXT],
    [
      'order of a page',
      () => builder().leftJoinAndSelect('r.unit', 'u').orderBy('r.born').take(1).getMany(),
      CIPHERTEXT,
    ],
    [
      'order by an alias',
      () => builder().select('r.notes', 'n').orderBy('n').getRawMany(),
      CIPHERTEXT,
    ],
    ['group', () => builder().select('count(*)').groupBy('r.idCard').getRawMany(), CIPHERTEXT],
    ['maximum', ({ residents }) => residents.maximum('idCard'), CIPHERTEXT],
    ['increment', ({ residents }) => residents.increment({ id: 'r1' }, 'idCard', 1), /not SQL/],
    [
      'an expression',
      ({ residents }) => residents.insert({ id: 'r9', notes: () => "'s3cr3t'" }),
      /not SQL/,
    ],
    [
      'an insert without its id',
      ({ residents }) => residents.insert(changes()),
      /must name one id/,
    ],
    [
      'an id beside OR',
      () =>
        builder().update().set(changes()).where({ id: 'r1' }).andWhere('1 = 1 or 2 = 2').execute(),
      /must name one id/,
    ],
    [
      'two ids',
      () => builder().update().set(changes()).where({ id: 'r1' }).orWhere({ id: 'r2' }).execute(),
      /must name one id/,
    ],
    [
      'a missing row, without quoting the value',
      ({ residents }) => residents.findOneByOrFail({ idCard: card(8) }),
      /EntityNotFoundError.*"idCard": "\[hidden\]"/s,
    ],
    [
      'a missing relation, likewise',
      (_, { In }) => units().findOneOrFail({ where: [{ residents: { idCard: In([card(8)]) } }] }),
      /EntityNotFoundError/,
    ],
    [
      'a missing row of a builder, likewise',
      () =>
        builder()
          .where({ idCard: card(8) })
          .getOneOrFail(),
      /EntityNotFoundError/,
    ],
  ])('refuses %s', async (_, call, reason) => {
    await seed();
    await it.refuses(() => call(it.app, it.orm.typeorm), reason);
  });

  const quoted = (name: string) => it.app.source.driver.escape(name);

  test('refuses SQL text that names a sealed column, wherever the condition stands', async () => {
    const { Brackets, Raw } = it.orm.typeorm;
    const x = { x: card(1) };
    await seed();
    for (const text of [
      'LOWER(notes) <> :x',
      'TRIM(idCard) != :x',
      "COALESCE(id_card,'') <> :x",
      ':x <> notes',
      `:x<>${quoted('residents')}.${quoted('notes')}`,
      'notes IS NULL OR NOTES <> :x',
      'name <> notes',
    ]) {
      await it.refuses(() => builder().delete().where(text, x).execute(), /SQL text/);
    }
    const text = 'LOWER(r.notes) <> :x';
    const inner = 'id NOT IN (SELECT 1 FROM residents p WHERE p.notes = :x)';
    const unit = () => units().createQueryBuilder('u');
    for (const query of [
      builder().where(new Brackets((part) => part.where(text, x))),
      builder().where({ name: Raw(() => text, x) }),
      builder().groupBy('r.id').having(text, x),
      builder().select('r.notes', 'n').having('n <> :x', x),
      builder().having('r_id_card <> :x', x),
      builder().update().set({ name: 'new' }).where(':x <> notes', x),
      builder().softDelete().where(':x <> notes', x),
      unit().innerJoin('u.residents', 'r', text, x),
      unit().innerJoin('u.residents', 'r').where(':x <> notes', x),
      unit().where(':x <> u.contact.phone', x),
      unit().where(':x <> u.phone', x),
      unit().delete().where(inner, x),
      builder()
        .insert()
        .values(person(1))
        .orUpdate(['name'], ['id'], {
          overwriteCondition: { where: ':x <> residents.notes', parameters: x },
        }),
    ]) {
      await it.refuses(() => query.execute(), /SQL text/);
    }
    await it.refuses(() => builder().orderBy('LOWER(r.notes)').getMany(), CIPHERTEXT);
  });

  test("takes SQL text with a null test, a like word or another table's column", async () => {
    await it.app.addMany([person(1), { id: 'r2', name: 'notes' }]);
    const found = async (text, values = {}) => ids(await builder().where(text, values).getMany());
    expect(await found('r.notes IS NULL')).toEqual(['r2']);
    expect(await found(`r.${quoted('id_card')} is not null`)).toEqual(['r1']);
    expect(await found("r.name = 'notes'")).toEqual(['r2']);
    expect(await found('r.name IN (:...notes)', { notes: ['n1'] })).toEqual(['r1']);
    const others = '(SELECT name AS notes FROM residents) o';
    expect(await found(`r.name IN (SELECT o.notes FROM ${others} WHERE o.notes = 'n1')`)).toEqual([
      'r1',
    ]);

    const moving = (await it.service({ legacy: 'plaintext' })).residents;
    const inner = moving
      .createQueryBuilder('i')
      .where({ idCard: card(1) })
      .andWhere('i.id = r.id');
    const outer = builder().where(`EXISTS (${inner.getQuery()})`, inner.getParameters());
    expect(ids(await outer.getMany())).toEqual(['r1']);
    // While moving in, a search also sends its text.
    it.log.length = 0;
  });

  test.each([[null], ['(unreadable)']])(
    'null erases a damaged value behind the stand-in %j',
    async (standIn) => {
      await seed();
      await it.sql("update residents set id_card = 'fv1.damaged'");
      const { residents } = await it.service({ unreadable: () => standIn });
      await residents.save({ id: 'r1', idCard: null });
      await residents.save(await residents.preload({ id: 'r2', idCard: null }));
      await residents.save(
        await residents.save(await residents.preload({ id: 'r3', name: 'new' })),
      );
      const erased = { id_card: null, id_card_index: null, id_card_tail: null };
      expect(await it.dump()).toMatchObject([
        erased,
        erased,
        { name: 'new', id_card: 'fv1.damaged' },
      ]);
    },
  );

  test("a damaged row's error advises the write that works", async () => {
    await seed();
    await it.sql("update residents set id_card = 'fv1.damaged' where id = 'r1'");
    await it.refuses(
      () => it.app.residents.save({ id: 'r1', ...changes() }),
      /an update by the row's id/,
    );
    await it.app.residents.update('r1', changes());
    expect((await it.stored())[0]).toMatchObject(changes());
  });

  test('refuses values that it cannot see', async () => {
    const insert = builder().insert().into(it.app.Resident, ['id', 'notes']);
    if (it.name === 'typeorm') {
      const names = builder().select(['r.id', 'r.name']);
      await it.refuses(() => insert.valuesFromSelect(names).execute(), /result of a query/);
    } else {
      const upsert = insert
        .values(person(1))
        .orUpdate({ conflict_target: ['id'], columns: ['notes'] });
      await it.refuses(
        () => upsert.setParameter('notes', 's3cr3t').execute(),
        /columns to overwrite/,
      );
    }
  });

  test('a copy of an entity does not save its stand-in either', async () => {
    await seed();
    await it.sql("update residents set notes = 'fv1.damaged' where id = 'r1'");
    const { residents } = await it.service({ unreadable: () => null });
    const copy = { ...(await residents.findOneBy({ id: 'r1' })), seenOnLoad: undefined };
    await it.refuses(() => residents.update('r1', copy), /stand-in/);
    await it.refuses(() => residents.upsert([copy, person(2)], ['id']), /stand-in/);
    const absent = await (await it.service({ unreadable: () => undefined })).find({ id: 'r1' });
    await it.refuses(() => residents.upsert([...absent, person(2)], ['id']), /stand-in/);
    await residents.update('r1', { notes: null });
    expect((await it.stored())[0].notes).toBe(null);
  });

  if (it.dialect === 'mysql') {
    test('a stream finds by the index, and gives raw rows', async () => {
      await seed();
      const rows = await (
        await builder()
          .where({ idCard: card(2) })
          .stream()
      ).toArray();
      expect(rows).toMatchObject([{ r_id: 'r2', r_notes: expect.stringMatching(/^fv1\./) }]);
    });
  }

  if (it.dialect === 'postgres') {
    test('RETURNING and a writing CTE leave the object in clear', async () => {
      const row = person(1);
      await builder().insert().values(row).returning('*').execute();
      await builder().update().set(changes()).whereEntity(row).returning('*').execute();
      expect(row).toMatchObject(person(1));
      const insert = builder().insert().values(person(2)).returning('id');
      await it.app.source
        .createQueryBuilder()
        .addCommonTableExpression(insert, 'added')
        .select('id')
        .from('added', 'a')
        .getRawMany();
      expect(await it.stored()).toMatchObject([changes(), person(2)]);
    });
  }

  if (it.dialect !== 'sqlite') return;

  function sourceWith(columns, marks) {
    class Note {}
    for (const [name, options] of Object.entries(marks))
      (Sealed(options as any) as any)(Note.prototype, name);
    const { DataSource, EntitySchema } = it.orm.typeorm;
    const id = { type: 'int', primary: true, generated: true };
    const schema = new EntitySchema({ name: 'Note', target: Note, columns: { id, ...columns } });
    const source = new DataSource({ type: 'sqljs', entities: [schema], synchronize: true });
    onTestFinished(() => source.isInitialized && source.destroy());
    return source;
  }

  test('attaches before initialize(), and again after destroy()', async () => {
    const source = sourceWith({ body: { type: 'text', nullable: true } }, { body: {} });
    await useVault(source, vault, { note: { rowId: 'id' } });
    for (const body of ['first', 'second']) {
      await source.initialize();
      const notes = source.getRepository('Note');
      await expect(notes.save({ body })).rejects.toThrow(/known before an insert/);
      const { id } = await notes.save({ body: null });
      await notes.update(id, { body });
      await expect(notes.update('01', { body })).rejects.toThrow(/as the database stores it/);
      expect(await notes.find()).toEqual([{ id, body }]);
      expect((await source.query('select body from note'))[0].body).toMatch(/^fv1\./);
      await source.destroy();
    }
  });

  const indexed = { body: { indexes: { bodyIndex: 'exact' } } };
  test.each([
    [{ body: { type: 'text' } }, {}, /no entity has a @Sealed member/],
    [{}, { body: {} }, /note\.body: it is @Sealed, so declare it as a column/],
    [{ body: { type: 'text' } }, indexed, /note\.bodyIndex: it is an index of body/],
    [
      { body: { type: 'text' }, bodyIndex: { type: 'text', update: false } },
      indexed,
      /same insert/,
    ],
    [{ body: { type: 'datetime' } }, { body: {} }, /Declare it as text/],
    [{ body: { type: 'simple-json' } }, { body: {} }, /Declare it as text/],
    [{ body: { type: 'text', default: '' } }, { body: {} }, /default in clear/],
    [{ body: { type: 'text', unique: true } }, { body: {} }, /index unique instead/],
    [
      { body: { type: 'text', transformer: { to: String, from: String } } },
      { body: {} },
      /transformer/,
    ],
  ])('start-up refuses the columns %j with the marks %j', async (columns, marks, reason) => {
    const source = await sourceWith(columns, marks).initialize();
    await expect(useVault(source, vault)).rejects.toThrow(reason);
  });

  test('start-up refuses a TypeORM that lacks a place to attach', async () => {
    const source = await sourceWith({ body: { type: 'text' } }, { body: {} }).initialize();
    source.driver.createGeneratedMap = undefined;
    await expect(useVault(source, vault)).rejects.toThrow(/has no createGeneratedMap/);
  });
}

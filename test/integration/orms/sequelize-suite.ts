// Sequelize's own ways to write, filter, order and return a column.
import { useVault } from 'koa-field-crypt/sequelize';
import { createVault } from 'koa-field-crypt/vault';
import { expect, onTestFinished, test } from 'vitest';
import { INDEX_1, K1 } from '../../vault/samples.js';
import { BORN, card, type Harness, ids, person, SECRET } from './harness.js';
import { mark } from './sequelize-app.js';

const vault = createVault({ keys: [K1], indexKeys: [INDEX_1] });
const plain = (value) => JSON.parse(JSON.stringify(value));

export function sequelizeSuite(it: Harness) {
  const changes = () => ({ idCard: card(9) });
  const seed = () => it.app.addMany([1, 2, 3].map(person));
  const first = () => it.app.Resident.findByPk('r1');
  const where = { id: 'r1' };

  test.each(
    Object.entries({
      'an instance without hooks': async () =>
        (await first()).update(changes(), { hooks: false, validate: false }),
      'save with fields': async () => (await first()).set(changes()).save({ fields: ['idCard'] }),
      'update with fields': ({ Resident }) =>
        Resident.update(changes(), { where, fields: ['idCard'], hooks: false }),
      'update with individual hooks': ({ Resident }) =>
        Resident.update(changes(), { where, individualHooks: true }),
      'a scope': ({ Resident }) =>
        Resident.scope({ method: ['byCard', card(1)] }).update(changes(), { where }),
      updateOnDuplicate: ({ Resident }) =>
        Resident.bulkCreate([{ ...where, ...changes() }, person(5)], {
          updateOnDuplicate: ['idCard'],
        }),
      'the query interface': ({ sequelize }) =>
        sequelize.getQueryInterface().bulkUpdate('residents', { id_card: card(9) }, where),
      'a transaction': ({ sequelize, Resident }) =>
        sequelize.transaction((transaction) =>
          Resident.upsert({ ...where, ...changes() }, { transaction }),
        ),
    }),
  )('writes through %s', async (_, write) => {
    await seed();
    await write(it.app);
    expect((await it.stored())[0]).toMatchObject({ ...person(1), ...changes() });
  });

  test('every way to insert leaves its instances in clear and unchanged', async () => {
    const { Resident, Unit, sequelize } = it.app;
    const include = [{ association: 'residents' }];
    const created = [
      await Resident.create(person(1), { hooks: false }),
      ...(await Resident.bulkCreate([person(2)], { validate: true })),
      ...(await Resident.bulkCreate([person(3)], { individualHooks: true })),
      ...(await Unit.create({ residents: [person(4)] }, { include })).residents,
      ...(await Unit.bulkCreate([{ residents: [person(5)] }], { include }))[0].residents,
      (await Resident.findOrCreate({ where: { idCard: card(6) }, defaults: person(6) }))[0],
      (await Resident.findCreateFind({ where: { idCard: card(7) }, defaults: person(7) }))[0],
      await (await Unit.create()).createResident(person(8)),
    ];
    const people = created.map((_, at) => person(at + 1));
    expect(plain(created)).toMatchObject(people);
    expect(created.map((one) => [one.changed(), one.idCardIndex])).toEqual(
      people.map(() => [false, undefined]),
    );
    expect((await Resident.findOrCreate({ where: { idCard: card(6) } }))[1]).toBe(false);
    await sequelize.getQueryInterface().bulkInsert('residents', [{ id: 'r9', id_card: card(9) }]);
    expect(await it.stored()).toMatchObject([...people, changes()]);
  });

  test('what a write returns is in clear', async () => {
    const { Resident } = it.app;
    await it.app.add({ ...person(1), born: BORN });
    const [before] = await it.dump();
    const resident = await first();
    await resident.set({ name: 'new' }).save({ returning: true, fields: ['name', 'notes'] });
    await resident.increment('score');
    expect([resident.notes, resident.born, resident.changed()]).toEqual([
      person(1).notes,
      BORN,
      false,
    ]);
    expect((await it.dump())[0].notes).toBe(before.notes);
    const [upserted] = await Resident.upsert({ ...where, ...changes() });
    expect([upserted.idCard, (await resident.reload()).idCard]).toEqual([card(9), card(9)]);
    if (it.dialect !== 'postgres') return;
    const [, updated] = await Resident.update({ name: 'newer' }, { where, returning: true });
    const again = await Resident.bulkCreate([{ ...where }], { updateOnDuplicate: ['name'] });
    for (const one of [upserted, ...updated, ...again]) expect(one.born).toEqual(BORN);
  });

  test('a failed save leaves the instance in clear, and it can be saved again', async () => {
    const resident = it.app.Resident.build({ ...person(1), unitId: 404 });
    await it.refuses(() => resident.save(), /ForeignKeyConstraintError/);
    await resident.set({ unitId: null }).save();
    expect(await it.stored()).toMatchObject([person(1)]);
  });

  test('opens and finds in includes, through models and aliases', async () => {
    const { Resident, Unit, Visit } = it.app;
    const { Op, col, fn } = it.orm.library;
    const unit = await Unit.create({ residents: [person(1), person(2)] }, { include: 'residents' });
    await unit.addVisitor('r2', { through: { reason: 's3cr3t why' } });
    const residents = { association: 'residents', where: { idCard: card(2) } };
    for (const options of [
      { include: [residents] },
      { include: [residents], limit: 1 },
      { include: [{ ...residents, separate: true }] },
      { include: [{ ...residents, limit: 1 }] },
      { include: 'residents', where: { '$residents.id_card$': card(2) } },
      { include: [{ model: Resident.scope({ method: ['byCard', card(2)] }), as: 'residents' }] },
    ]) {
      const [found] = await Unit.findAll(options);
      expect(plain(found.residents)).toMatchObject([person(2)]);
      expect(found.residents[0].changed()).toBe(false);
    }
    const through = { where: { reason: 's3cr3t why' } };
    const deep = { association: 'unit', include: [{ association: 'visitors', through }] };
    const { count, rows } = await Resident.findAndCountAll({
      where: { idCard: card(1) },
      include: [deep],
    });
    const visitors = [{ ...person(2), Visit: through.where }];
    expect([count, plain(rows)]).toMatchObject([1, [{ ...person(1), unit: { visitors } }]]);
    expect(plain(await unit.getVisitors({ through }))).toMatchObject(visitors);
    expect(await Visit.count({ where: { reason: ['s3cr3t why'] } })).toBe(1);

    const aliased = await Resident.findOne({
      where,
      attributes: ['id', ['id_card', 'a'], [col('notes'), 'b']],
    });
    expect(plain(aliased)).toEqual({ id: 'r1', a: card(1), b: person(1).notes });
    const found = async (where) => ids(await it.app.find(where));
    expect(await found({ [Op.or]: { idCard: card(1), name: 'n2' } })).toEqual(['r1', 'r2']);
    expect(await found({ idCard: { [Op.or]: [card(1), null] }, [Op.not]: { name: 'n2' } })).toEqual(
      ['r1'],
    );
    const tails = { [Op.or]: [{ idCardTail: '0002' }, { name: 'nobody' }] };
    expect(await found(await it.app.sealed.where(Resident, tails))).toEqual(['r2']);
    const groups = await Resident.findAll({
      attributes: [[fn('count', col('notes')), 'n']],
      group: 'id_card_index',
      raw: true,
    });
    expect(groups.map(({ n }) => Number(n))).toEqual([1, 1]);
    expect(JSON.stringify(await Resident.findAll({ raw: true }))).not.toMatch(SECRET);
  });

  test('soft deletes and increments find their rows', async () => {
    const { Resident } = it.app;
    await seed();
    await Resident.destroy({ where: { idCard: [card(1), card(2)] } });
    await Resident.restore({ where: { idCard: card(2) } });
    await Resident.increment({ score: 2 }, { where: { idCard: card(3) } });
    expect(plain(await it.app.find())).toMatchObject([person(2), { ...person(3), score: 2 }]);
  });

  const ONLY = /can only be equality/;
  const CIPHERTEXT = /sees only ciphertext/;
  test.each<[string, (app, library) => unknown, RegExp]>([
    ['Op.ne', ({ remove }, { Op }) => remove({ notes: { [Op.ne]: 's3cr3t' } }), ONLY],
    [
      'Op.notIn',
      ({ Resident }, { Op }) => Resident.destroy({ where: { idCard: { [Op.notIn]: [card(1)] } } }),
      ONLY,
    ],
    ['Op.not around it', ({ remove }, { Op }) => remove({ [Op.not]: [{ idCard: card(1) }] }), ONLY],
    ['a name in capitals', ({ remove }, { Op }) => remove({ NOTES: { [Op.ne]: 's3cr3t' } }), ONLY],
    [
      'a write to a name in capitals',
      ({ sequelize }) =>
        sequelize.getQueryInterface().bulkUpdate('RESIDENTS', { NOTES: 's3cr3t' }, where),
      /spell it notes/,
    ],
    [
      'Op.like',
      ({ Resident }, { Op }) => Resident.count({ where: { idCard: { [Op.like]: 'S3CR3T%' } } }),
      ONLY,
    ],
    [
      'a range in an include',
      ({ Unit }, { Op }) =>
        Unit.findAll({
          include: { association: 'residents', on: { idCard: { [Op.gt]: card(1) } } },
        }),
      ONLY,
    ],
    [
      'where()',
      ({ remove }, { col, fn, where }) => remove(where(fn('lower', col('id_card')), '!=', card(1))),
      CIPHERTEXT,
    ],
    [
      'where() of an attribute',
      ({ find, Resident }, { where }) => find(where(Resident.rawAttributes.idCard, card(1))),
      CIPHERTEXT,
    ],
    [
      'a comparison of columns',
      ({ find }, { Op }) => find({ name: { [Op.col]: 'Resident.notes' } }),
      CIPHERTEXT,
    ],
    [
      'a condition in a function',
      ({ Resident }, { cast, fn }) =>
        Resident.findAll({ attributes: [[fn('sum', cast({ notes: 's3cr3t' }, 'int')), 'n']] }),
      CIPHERTEXT,
    ],
    ['order', ({ Resident }) => Resident.findAll({ order: [['born', 'DESC']] }), CIPHERTEXT],
    [
      'order in an include',
      ({ Unit }) => Unit.findAll({ include: 'residents', order: [['residents', 'idCard', 'ASC']] }),
      CIPHERTEXT,
    ],
    [
      'order by an alias',
      ({ Resident }) => Resident.findAll({ attributes: ['id', ['born', 'b']], order: ['b'] }),
      CIPHERTEXT,
    ],
    [
      'an id beside OR',
      ({ update }, { literal }) => update([where, literal('1 = 1 or 2 = 2')], changes()),
      /must name one id/,
    ],
    ['group', ({ Resident }) => Resident.count({ group: ['id_card'] }), CIPHERTEXT],
    ['max', ({ Resident }) => Resident.max('idCard'), CIPHERTEXT],
    [
      'a distinct count',
      ({ Resident }) => Resident.count({ col: 'notes', distinct: true }),
      CIPHERTEXT,
    ],
    ['increment', async () => (await first()).increment('idCard'), CIPHERTEXT],
    [
      'an expression',
      ({ update }, { fn }) => update(where, { notes: fn('lower', 'S3CR3T') }),
      /not SQL/,
    ],
    [
      'a select without the id',
      ({ Resident }) => Resident.findAll({ attributes: ['notes'] }),
      /row id "id" is missing/,
    ],
    [
      'an invalid value, without quoting it',
      ({ add }) => add({ id: 'r9', idCard: card(1).repeat(3) }),
      /Validation len/,
    ],
    [
      'invalid rows, likewise',
      ({ Resident }) =>
        Resident.bulkCreate([{ id: 'r9', idCard: card(1).repeat(3) }], { validate: true }),
      /AggregateError/,
    ],
    [
      'an invalid update, likewise',
      ({ update }) => update(where, { idCard: card(1).repeat(3) }),
      /Validation len/,
    ],
    ['a duplicate, likewise', ({ add }) => add(person(1)), /UniqueConstraintError/],
    [
      'a stale version, likewise',
      async ({ Ticket }) => {
        const ticket = await Ticket.create({ code: card(1) });
        await (await Ticket.findOne()).update({ code: card(2) });
        await ticket.update({ code: card(3) });
      },
      /OptimisticLockError/,
    ],
  ])('refuses %s', async (_, call, reason) => {
    await seed();
    await it.refuses(() => call(it.app, it.orm.library), reason);
  });

  test('a literal may name a sealed column only in a null test', async () => {
    const { Resident, Unit, remove, find, sequelize } = it.app;
    const { literal, Op, where } = it.orm.library;
    const quoted = (name) => sequelize.getQueryInterface().quoteIdentifier(name);
    await it.app.addMany([person(1), { id: 'r2', name: 'notes' }]);
    const text = literal("LOWER(notes) <> 's3cr3t'");
    const inner = literal("1 NOT IN (SELECT 1 FROM residents p WHERE p.notes = 's3cr3t')");
    const nested = literal(`${quoted('unit->visitors')}.id_card <> 's3cr3t'`);
    for (const call of [
      () => remove(text),
      () => remove({ [Op.or]: [{ name: 'n1' }, text] }),
      () => remove(where(literal('id_card'), '!=', card(1))),
      () => remove({ name: { [Op.ne]: literal('residents.notes') } }),
      () => Resident.update({ name: 'new' }, { where: text }),
      () => Resident.count({ group: ['id'], having: text }),
      () => Resident.findAll({ order: literal('born DESC') }),
      () =>
        Resident.findAll({
          include: { association: 'unit', include: ['visitors'] },
          where: nested,
        }),
      () => Unit.findAll({ include: { association: 'residents', on: text } }),
      () => Unit.findAll({ where: inner }),
      () => Unit.update({ title: 'new' }, { where: inner }),
      () => Unit.destroy({ where: inner }),
    ]) {
      await it.refuses(call, /SQL text/);
    }
    expect(ids(await find(literal(`${quoted('Resident')}.notes IS NOT NULL`)))).toEqual(['r1']);
    expect(ids(await find(literal("name = 'notes'")))).toEqual(['r2']);
  });

  test('findOrCreate that loses a race finds the winner by its index', async () => {
    const { Ticket } = await it.service();
    let winner;
    Ticket.beforeCreate(async () => void (winner = await it.app.addTicket({ code: card(1) })));
    // SQLite lets nobody write beside the transaction of findOrCreate.
    const method = it.dialect === 'sqlite' ? 'findCreateFind' : 'findOrCreate';
    const [found, created] = await Ticket[method]({ where: { code: card(1) } });
    expect([found.id, found.code, created]).toEqual([winner.id, card(1), false]);
  });

  test('a model in another schema is sealed and resealed there, and sync can alter it', async () => {
    const { sequelize, sealed, Ticket } = await it.service({ url: await it.createDatabase() });
    if (it.dialect === 'postgres') await sequelize.createSchema('tenant');
    const Tenant = Ticket.schema('tenant', '_');
    await Tenant.sync();
    await (await Ticket.sync()).sync({ alter: true });
    await (await Tenant.create({ code: card(1) })).update({ code: card(2) });
    expect(await Tenant.findAll({ raw: true })).toMatchObject([
      { code: expect.stringMatching(/^fv1\./) },
    ]);
    expect(await Tenant.count({ where: { code: card(2) } })).toBe(1);
    expect(await sealed.reseal(Tenant)).toMatchObject({ checked: 1, settled: true });
  });

  if (it.dialect !== 'sqlite') return;

  function noteModel(sequelize, attributes, marks, options = {}) {
    class Note extends it.orm.library.Model {}
    mark(Note, marks);
    return (Note as any).init(attributes, { sequelize, tableName: 'notes', ...options });
  }

  function inMemory(options = {}) {
    const sequelize = new it.orm.library.Sequelize('sqlite::memory:', {
      logging: false,
      ...options,
    });
    onTestFinished(() => sequelize.close());
    return sequelize;
  }

  const indexed = { body: { indexes: { bodyIndex: 'exact' } } };
  test.each([
    [{ body: 'TEXT' }, {}, /no entity has a @Sealed member/],
    [{}, { body: {} }, /notes\.body: it is @Sealed, so declare it as a column/],
    [{ body: 'TEXT' }, indexed, /notes\.bodyIndex: it is an index of body/],
    [{ body: 'DATETIME' }, { body: {} }, /Declare it as text/],
    [{ body: { type: 'TEXT', defaultValue: '' } }, { body: {} }, /default in clear/],
    [{ body: { type: 'TEXT', unique: true } }, { body: {} }, /index unique instead/],
  ])('start-up refuses the attributes %j with the marks %j', async (attributes, marks, reason) => {
    const sequelize = inMemory();
    noteModel(sequelize, attributes, marks);
    await expect(useVault(sequelize, vault)).rejects.toThrow(reason);
  });

  test('seals a model that comes late, and refuses a second one that would write in clear', async () => {
    const { sequelize } = await it.service({ url: await it.createDatabase() });
    const attributes = { body: { type: 'TEXT', defaultValue: () => 's3cr3t' } };
    const Note = await noteModel(sequelize, attributes, { body: {} }).sync();
    await Note.create();
    expect((await Note.findOne()).body).toBe('s3cr3t');
    const Other = sequelize.define('Other', { body: 'TEXT' }, { tableName: 'notes' });
    await expect(Other.create({ body: 's3cr3t' })).rejects.toThrow(/mark it @Sealed in Other too/);
  });

  test('under omitNull and operator aliases, an index still follows its column', async () => {
    const sequelize = inMemory({ omitNull: true, operatorsAliases: { $or: it.orm.library.Op.or } });
    const attributes = { body: 'TEXT', bodyIndex: 'TEXT', taxId: 'TEXT', taxIndex: 'TEXT' };
    const Note = noteModel(sequelize, attributes, {
      ...indexed,
      taxId: { indexes: { taxIndex: 'exact' } },
    });
    const sealed = await useVault(sequelize, vault);
    await (await Note.sync()).create({ body: 'a', taxId: 'b' });
    await Note.update({ body: null, taxId: null }, { where: { $or: [{ body: 'a' }] } });
    expect(plain(await Note.findAll())).toMatchObject([{ body: 'a', taxId: null }]);
    expect(await sealed.reseal(Note)).toMatchObject({ settled: true });
  });

  test('reseals by a primary key of two columns, and stops at ids that are rounded', async () => {
    const sequelize = inMemory({ define: { timestamps: false } });
    const key = { type: 'BIGINT', primaryKey: true };
    const Note = noteModel(sequelize, { a: { ...key }, b: { ...key }, body: 'TEXT' }, { body: {} });
    const sealed = await useVault(sequelize, vault, { notes: { legacy: 'plaintext' } });
    await Note.sync();
    await sequelize.query("insert into notes values (1, 1, 'x'), (1, 2, 'y'), (2, 1, 'z')");
    expect(await sealed.reseal(Note, { batchSize: 1 })).toMatchObject({
      changed: 3,
      lastId: [2, 1],
    });
    await sequelize.query("insert into notes values (9007199254740993, 1, 'x')");
    await expect(sealed.reseal(Note)).rejects.toThrow(/ids that the driver rounds/);
  });
}

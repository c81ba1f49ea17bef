import { useVault } from 'koa-field-crypt/sequelize';
import { Sealed } from 'koa-field-crypt/vault';
import { ID_CARD } from './harness.js';

export function sequelizeApp(library, _: string, dialect: string) {
  const { DataTypes, Model, Op, Sequelize } = library;
  const { INTEGER, STRING, TEXT, UUID, UUIDV4 } = DataTypes;

  async function connect(url: string, log, more = {}) {
    const settings = {
      logging: (sql) => log(sql),
      logQueryParameters: true,
      define: { underscored: true, timestamps: false },
      ...more,
    };
    const sequelize =
      dialect === 'sqlite'
        ? new Sequelize({ dialect, storage: url, ...settings })
        : new Sequelize(url, settings);

    class Unit extends Model {}
    Unit.init({ title: STRING }, { sequelize, tableName: 'units' });

    class Resident extends Model {}
    mark(Resident, {
      idCard: ID_CARD,
      notes: {},
      born: { type: 'date' },
      profile: { type: 'json' },
      pay: { type: 'number', indexes: { payIndex: 'exact' } },
      insured: { type: 'boolean' },
    });
    Resident.init(
      {
        id: { type: STRING(36), primaryKey: true },
        name: STRING,
        idCard: { type: STRING, validate: { len: [0, 20] } },
        idCardIndex: STRING,
        idCardTail: STRING,
        notes: STRING,
        born: STRING,
        profile: TEXT,
        pay: STRING,
        payIndex: STRING,
        insured: STRING,
        score: { type: INTEGER, defaultValue: 0 },
      },
      {
        sequelize,
        tableName: 'residents',
        timestamps: true,
        createdAt: false,
        updatedAt: false,
        paranoid: true,
        scopes: { byCard: (idCard) => ({ where: { idCard } }) },
        hooks: {
          beforeCreate(resident) {
            if (resident.name === 'hooked') resident.idCard += '9';
          },
          afterFind(found) {
            for (const it of [found ?? []].flat()) it.seenOnLoad = it.idCard;
          },
        },
      },
    );

    class Visit extends Model {}
    mark(Visit, { reason: { indexes: { reasonIndex: 'exact' } } });
    Visit.init({ reason: STRING, reasonIndex: STRING }, { sequelize, tableName: 'visits' });

    class Ticket extends Model {}
    mark(Ticket, { code: { indexes: { codeIndex: 'exact' } } });
    Ticket.init(
      {
        id: { type: UUID, primaryKey: true, defaultValue: UUIDV4 },
        code: STRING,
        codeIndex: { type: STRING, unique: true, allowNull: false },
      },
      { sequelize, tableName: 'tickets', version: true },
    );

    Unit.hasMany(Resident, { as: 'residents', foreignKey: 'unitId' });
    Resident.belongsTo(Unit, { as: 'unit', foreignKey: 'unitId' });
    Unit.belongsToMany(Resident, { as: 'visitors', through: Visit, foreignKey: 'unitId' });

    return {
      sequelize,
      Unit,
      Resident,
      Visit,
      Ticket,
      useVault: (vault, options) =>
        useVault(sequelize, vault, { tickets: { rowId: 'id' }, ...options }),
      sync: () => sequelize.sync(),
      close: () => sequelize.close(),
      sql: (sql: string) => sequelize.query(sql, { type: /^select/.test(sql) ? 'SELECT' : 'RAW' }),
      add: (row) => Resident.create(row),
      addMany: (rows) => Resident.bulkCreate(rows),
      addTicket: (row) => Ticket.create(row),
      find: (where = {}) => Resident.findAll({ where, order: ['id'] }),
      findTickets: (where = {}) => Ticket.findAll({ where }),
      save: (resident) => resident.save(),
      update: (where, values) => Resident.update(values, { where }),
      upsert: (row) => Resident.upsert(row),
      upsertTicket: (row, by) =>
        Ticket.upsert(row, { conflictFields: [Ticket.rawAttributes[by].field] }),
      remove: (where) => Resident.destroy({ where, force: true }),
      oneOf: (values) => ({ [Op.in]: values }),
      isNull: null,
      notNull: { [Op.ne]: null },
    };
  }
  return { library, connect };
}

/** As `@Sealed(…) declare name` does. */
export function mark(model, columns: Record<string, any>) {
  for (const [name, options] of Object.entries(columns))
    (Sealed(options) as any)(model.prototype, name);
}

import { useVault } from 'koa-field-crypt/typeorm';
import { Sealed } from 'koa-field-crypt/vault';
import { ID_CARD } from './harness.js';

export function typeormApp(typeorm, name: string, dialect: string) {
  // Both versions keep their decorators' marks in one global.
  delete (globalThis as any).typeormMetadataArgsStorage;
  const { Column, Entity, ManyToOne, OneToMany, PrimaryColumn, PrimaryGeneratedColumn } = typeorm;
  const text = (name?: string, more = {}) => Column('varchar', { name, nullable: true, ...more });

  class Contact {
    @text() city;
    @text() @Sealed({ indexes: { phoneIndex: 'exact', phoneTail: { last: 4 } } }) phone;
    @text() phoneIndex;
    @text() phoneTail;
  }

  @Entity('units')
  class Unit {
    @PrimaryGeneratedColumn() id;
    @text() title;
    @Column(() => Contact) contact;
    @OneToMany(() => Resident, (resident) => resident.unit, { cascade: true }) residents;
  }

  @Entity('residents')
  class Resident {
    @PrimaryColumn('varchar', { length: 36 }) id;
    @text() name;
    @text('id_card') @Sealed(ID_CARD) idCard;
    @text('id_card_index') idCardIndex;
    @text('id_card_tail') idCardTail;
    // With a default, even null, TypeORM reads the column back after an insert.
    @text('notes', { default: null }) @Sealed() notes;
    @text() @Sealed({ type: 'date' }) born;
    @Column('text', { nullable: true }) @Sealed({ type: 'json' }) profile;
    @text() @Sealed({ type: 'number', indexes: { payIndex: 'exact' } }) pay;
    @text() payIndex;
    @text() @Sealed({ type: 'boolean' }) insured;
    @Column('int', { default: 0 }) score;
    @typeorm.DeleteDateColumn({ name: 'deleted_at' }) deletedAt;
    @ManyToOne(() => Unit, (unit) => unit.residents) unit;
    @OneToMany(() => Visit, (visit) => visit.resident, { lazy: true }) visits;

    seenOnLoad;
    @typeorm.AfterLoad() loaded() {
      this.seenOnLoad = this.idCard;
    }
    @typeorm.BeforeInsert() inserting() {
      if (this.name === 'hooked') this.idCard += '9';
    }
  }

  @Entity('visits')
  @typeorm.TableInheritance({ column: { type: 'varchar', name: 'kind' } })
  class Visit {
    @PrimaryGeneratedColumn() id;
    @text() @Sealed() reason;
    @ManyToOne(() => Resident, (resident) => resident.visits) resident;
  }

  @typeorm.ChildEntity()
  class HomeVisit extends Visit {
    @text() @Sealed({ indexes: { addressIndex: 'exact' } }) address;
    @text() addressIndex;
  }

  @Entity('tickets')
  class Ticket {
    @PrimaryGeneratedColumn('uuid') id;
    @text() @Sealed({ indexes: { codeIndex: 'exact' } }) code;
    @Column('varchar', { name: 'code_index', unique: true }) codeIndex;
    @typeorm.VersionColumn() version;
  }

  const entities = { Unit, Resident, Visit, HomeVisit, Ticket };
  // TypeORM 1 has no driver for sqlite3. sql.js is in memory, so its services share one handle.
  const handles = new Map();

  async function connect(url: string, log, more = {}) {
    const sqlite = name === 'typeorm' ? { type: 'sqljs' } : { type: 'sqlite', database: url };
    const logger = {
      logQuery: (sql, values) => log(sql, values),
      logQueryError: (error, sql, values) => log(error, sql, values),
      logQuerySlow: () => {},
      logSchemaBuild() {},
      logMigration() {},
      log,
    };
    const source = new typeorm.DataSource({
      ...(dialect === 'sqlite' ? sqlite : { type: dialect, url }),
      entities: Object.values(entities),
      logger,
      cache: true,
      ...more,
    });
    await source.initialize();
    const own = source.driver.databaseConnection;
    if (source.options.type === 'sqljs') {
      if (!handles.has(url)) handles.set(url, own);
      source.driver.databaseConnection = handles.get(url);
    }
    const [residents, tickets] = [source.getRepository(Resident), source.getRepository(Ticket)];
    return {
      ...entities,
      source,
      residents,
      tickets,
      useVault: (vault, options) =>
        useVault(source, vault, { tickets: { rowId: 'id' }, ...options }),
      sync: () => source.synchronize(),
      close() {
        source.driver.databaseConnection = own;
        return source.destroy();
      },
      sql: (sql: string) => source.query(sql),
      add: (row) => residents.save(residents.create(row)),
      addMany: (rows) => residents.insert(rows.map((row) => ({ ...row }))),
      addTicket: (row) => tickets.save(tickets.create(row)),
      find: (where = {}) => residents.find({ where, order: { id: 'ASC' } }),
      findTickets: (where = {}) => tickets.findBy(where),
      save: (resident) => residents.save(resident),
      update: (where, values) => residents.update(where, values),
      upsert: (row) => residents.upsert(row, ['id']),
      upsertTicket: (row, by) => tickets.upsert(row, [by]),
      remove: (where) => residents.delete(where),
      oneOf: typeorm.In,
      isNull: typeorm.IsNull(),
      notNull: typeorm.Not(typeorm.IsNull()),
    };
  }
  return { typeorm, connect };
}

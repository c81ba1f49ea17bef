import { type ColumnDefinitionBuilder, type Kysely, type Migration, sql } from 'kysely';
import type { Engine } from '../tables.js';

const TEXT = 'varchar(255)';

const notNull = (column: ColumnDefinitionBuilder) => column.notNull();

/**
 * The audit trail, the age and history of passwords, and recovery codes. It needs no key.
 * MySQL and SQLite keep the steps of a run that was cut off, so each step can run again.
 */
export function auditTrail(engine: Engine): Migration {
  async function up(db: Kysely<{ users: { password_changed_at: string | null } }>): Promise<void> {
    function create(name: string) {
      const table = db.schema.createTable(name).ifNotExists();
      if (engine !== 'mysql') return table;
      return table.modifyEnd(sql`default charset utf8mb4 collate utf8mb4_bin`);
    }

    const tables = engine === 'postgres' ? [] : await db.introspection.getTables();
    async function add(table: string, column: string, type: 'text' | 'integer' | 'varchar(24)') {
      const columns = tables.find(({ name }) => name === table)?.columns ?? [];
      if (columns.some(({ name }) => name === column)) return;
      await db.schema.alterTable(table).addColumn(column, type).execute();
    }

    await add('residents', 'changed_in', 'text');
    // Null in the rows that are there, so that `vault/open.ts` adds their contacts to the index.
    await add('residents', 'indexed', 'integer');
    await add('users', 'previous_hashes', 'text');
    await add('users', 'password_changed_at', 'varchar(24)');
    // Their age is unknown, and an upgrade must lock nobody out.
    await db.updateTable('users').set({ password_changed_at: new Date().toISOString() }).execute();

    await create('recovery_codes')
      .addColumn('user_id', 'varchar(36)', notNull)
      .addColumn('digest', 'varchar(80)', notNull)
      .addPrimaryKeyConstraint('recovery_codes_key', ['user_id', 'digest'])
      .addForeignKeyConstraint('recovery_codes_user', ['user_id'], 'users', ['id'], (it) =>
        it.onDelete('cascade'),
      )
      .execute();
    const idType = ({ sqlite: 'integer', mysql: 'bigint', postgres: 'bigserial' } as const)[engine];
    await create('audit')
      .addColumn('id', idType, (it) =>
        (engine === 'postgres' ? it : it.autoIncrement()).primaryKey(),
      )
      .addColumn('chain', 'varchar(32)', notNull)
      .addColumn('seq', 'bigint', notNull)
      .addColumn('time', 'bigint', notNull)
      .addColumn('realm', TEXT)
      .addColumn('user_id', TEXT)
      .addColumn('peer', TEXT)
      .addColumn('ip', TEXT)
      .addColumn('route', TEXT)
      .addColumn('action', TEXT, notNull)
      .addColumn('detail', 'text', notNull)
      .addColumn('previous_time', 'bigint')
      .addColumn('previous_tag', TEXT)
      .addColumn('tag', TEXT, notNull)
      // An index, in the one form that every engine takes in `create table`.
      .addUniqueConstraint('audit_time', ['time', 'id'])
      .execute();
  }

  return { up };
}

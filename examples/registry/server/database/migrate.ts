import { type Migration, Migrator } from 'kysely';
import { firstTables } from './migrations/001-first-tables.js';
import { sealedColumns } from './migrations/002-sealed-columns.js';
import { auditTrail } from './migrations/003-audit-trail.js';
import type { Database, Engine } from './tables.js';

/** Runs the migrations that the database has not had. Add new ones; never edit a released one. */
export async function migrate(db: Database, engine: Engine): Promise<void> {
  const migrations: Record<string, Migration> = {
    '001-first-tables': firstTables({ isMysql: engine === 'mysql' }),
    '002-sealed-columns': sealedColumns(engine),
    '003-audit-trail': auditTrail(engine),
  };
  const provider = { getMigrations: async () => migrations };
  const { error } = await new Migrator({ db: db.withoutPlugins(), provider }).migrateToLatest();
  if (error) throw error;
}

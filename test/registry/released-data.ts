// Databases and key files as earlier releases left them.
import { randomBytes, randomUUID } from 'node:crypto';
import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Kysely, Migrator, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import { createPool } from 'mysql2';
import pg from 'pg';
import { firstTables } from '../../examples/registry/server/database/migrations/001-first-tables.js';
import { sealedColumns } from '../../examples/registry/server/database/migrations/002-sealed-columns.js';
import { searchResidents } from '../../examples/registry/server/residents/search.js';
import { readSettings } from '../../examples/registry/server/settings.js';
import { openVault } from '../../examples/registry/server/vault/open.js';
import { engineOf, openDatabase } from '../../examples/registry/server/database/open.js';
import { loadKeys } from '../../examples/registry/server/keys.js';
import driver from 'node-sqlite3-wasm';
import { openSqlite } from '../../examples/registry/server/database/sqlite.js';
import { tempFolder } from './harness.js';

type Variables = { DATA_DIR: string; DATABASE_URL?: string };

/** Runs `work` on the database as it is, with no migration and no opening of values. */
export async function inDatabase<T>(
  { DATA_DIR, DATABASE_URL: url }: Variables,
  work: (db: Kysely<any>) => Promise<T>,
) {
  const dialect = {
    sqlite: () => new SqliteDialect({ database: openSqlite(join(DATA_DIR, 'registry.sqlite')) }),
    mysql: () => new MysqlDialect({ pool: createPool({ uri: url, charset: 'utf8mb4' }) }),
    postgres: () => new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
  }[engineOf(url)]();
  const db = new Kysely<any>({ dialect });
  return work(db).finally(() => db.destroy());
}

export const newKey = () => randomBytes(16).toString('hex');
export const newVaultKeys = () => ({ VAULT_KEY: newKey(), VAULT_INDEX_KEY: newKey() });

export const frozen = (name: string) => readFileSync(new URL(name, import.meta.url), 'utf8');

export function writeSqlite(dataDir: string, statements: string) {
  const file = new driver.Database(join(dataDir, 'registry.sqlite'));
  file.exec(statements);
  file.close();
}

/** The vault's two keys, and then what else the sample's second line lists. */
export const secretsOf = (sample: string) =>
  /^-- Keys.*: (.*)$/m.exec(sample)?.[1].split(' ') ?? [];

/** A frozen sample's rows, in the tables that its migrations make, and its release's key file. */
export async function releasedInstallation(DATABASE_URL?: string, name = 'database-0.1.0.sql') {
  const variables = { DATA_DIR: tempFolder(), DATABASE_URL };
  const sample = frozen(name);
  const [VAULT_KEY, VAULT_INDEX_KEY] = secretsOf(sample);
  const keys = { ...loadKeys(tempFolder(), {}), VAULT_KEY, VAULT_INDEX_KEY };
  writeFileSync(join(variables.DATA_DIR, 'keys.json'), JSON.stringify(keys));
  if (!DATABASE_URL) {
    writeSqlite(variables.DATA_DIR, sample);
    return variables;
  }
  await inDatabase(variables, async (db) => {
    const engine = engineOf(DATABASE_URL);
    const migrations = {
      '001-first-tables': firstTables({ isMysql: engine === 'mysql' }),
      ...(VAULT_KEY && { '002-sealed-columns': sealedColumns(engine) }),
    };
    await new Migrator({
      db,
      provider: { getMigrations: async () => migrations },
    }).migrateToLatest();
    if (VAULT_KEY) await db.deleteFrom('keys_in_use').execute();
    for (const [, table, values] of sample.matchAll(/^INSERT INTO "(\w+)" (.*);$/gm)) {
      if (/^kysely|admin_lock/.test(table)) continue;
      await sql.raw(`insert into ${table} ${values}`).execute(db);
    }
  });
  return variables;
}

/** Adds residents in clear, older than the sample's, and gives them in the order of a list. */
export async function addInClear(variables: Variables, count: number) {
  const residents = Array.from({ length: count }, (_, index) => {
    const digits = String(index).padStart(6, '0');
    // The widest values that the release takes, and ones that look sealed.
    const [address, name] = [
      ['𠮷'.repeat(200), '𠮷'.repeat(50)],
      ['fv1.k1.Sample Road', 'fv1.Relative'],
      [`fv1.k1.${'A'.repeat(64)}`, 'Sample Relative'],
    ][index] ?? [`${index} Sample Road`, `Sample Relative ${index}`];
    return {
      id: randomUUID(),
      version: 3,
      name: `Sample Resident ${digits}`,
      idCard: `000000198001${digits}`,
      phone: index ? `10011${digits}` : '+100110000000000',
      address,
      contacts: [{ id: randomUUID(), name, relation: 'child', phone: `10022${digits}` }],
    };
  }).sort((a, b) => (a.id < b.id ? 1 : -1));
  await inDatabase(variables, async (db) => {
    for (let at = 0; at < count; at += 500) {
      const some = residents.slice(at, at + 500);
      const rows = some.map(({ id, version, name, idCard, phone, address }) => ({
        id,
        version,
        name,
        id_card: idCard,
        phone,
        address,
        created_at: '2020-01-01T00:00:00.000Z',
      }));
      const contacts = some.map((it) => ({ ...it.contacts[0], resident_id: it.id, position: 0 }));
      await db.insertInto('residents').values(rows).execute();
      await db.insertInto('contacts').values(contacts).execute();
    }
  });
  return residents;
}

/** Whole, from the database of a registry that has stopped: its lists have only masks. */
export async function everyResident(variables, search?: string) {
  const db = await openDatabase(variables.DATABASE_URL, variables.DATA_DIR);
  try {
    const sealing = await openVault(db, readSettings(variables));
    const searcher = { seesAll: true, isWaiting: () => true };
    return (await searchResidents(db, sealing, { search, page: 1, size: 2000 }, searcher)).records;
  } finally {
    await db.destroy();
  }
}

const IN_CLEAR =
  /000000(19|20)\d{9}[\dX]|100(1234|5678|9999|7777|1100|2200|1111)\d{4}|Sample Road|Invented|Relative/;

/** A sample ID number, phone, address or contact that stands in the text. */
export const inClear = (text: string) => IN_CLEAR.exec(text)?.[0];

/** The bytes of every file in the folder. */
export function bytesIn(folder: string) {
  return readdirSync(folder)
    .map((name) => join(folder, name))
    .filter((path) => statSync(path).isFile())
    .map((path) => readFileSync(path, 'latin1'))
    .join('\n');
}

/** Every row of every table, as text. */
export function dumpOf(variables: Variables) {
  return inDatabase(variables, async (db) => {
    const rows: unknown[] = [];
    for (const { name } of await db.introspection.getTables()) {
      rows.push(await db.selectFrom(name).selectAll().execute());
    }
    return JSON.stringify(rows);
  });
}

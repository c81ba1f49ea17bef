// Moves a table in, or over to new keys, while the service runs.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FieldCryptError, type VaultTable } from 'koa-field-crypt';
import { type Kysely, type RawBuilder, sql } from 'kysely';

type Row = Record<string, unknown>;
type AnyDatabase = Kysely<Record<string, Row>>;

// A column's own collation may take 'abc' and 'ABC ' for equal, and so miss an edit.
const SAME_BYTES = {
  sqlite: (column, value) => sql`${column} = ${value} collate binary`,
  mysql: (column, value) => sql`cast(convert(${column} using utf8mb4) as binary) = ${value}`,
  postgres: (column, value) => sql`concat(${column}) collate "C" = ${value}`,
} satisfies Record<string, (column: RawBuilder<unknown>, value: unknown) => RawBuilder<boolean>>;

export interface ResealOptions {
  dialect: keyof typeof SAME_BYTES;
  /** The table's name in SQL. Its primary key is `id`. */
  name: string;
  table: Pick<VaultTable, 'reseal'>;
  /** Every sealed column. Each is of a text type. */
  columns: string[];
  /** An earlier run's `lastId`, to carry on from there. */
  after?: unknown;
  batchSize?: number;
  signal?: AbortSignal;
  onBatch?: (report: Readonly<ResealReport>) => void;
}

export interface ResealReport {
  lastId: unknown;
  checked: number;
  changed: number;
  /** Rows that someone else edited meanwhile. They are left to the next run. */
  raced: number;
  failed: number;
  /** The first hundred. */
  failures: { id: unknown; reason: string }[];
  /** The run read the whole table and found nothing to do: old keys and `legacy` can go. */
  settled: boolean;
}

export async function resealTable<Tables>(
  database: Kysely<Tables>,
  options: ResealOptions,
): Promise<ResealReport> {
  const db = database as unknown as AnyDatabase;
  const { name, table, after, signal } = options;
  const report: ResealReport = {
    lastId: after,
    checked: 0,
    changed: 0,
    raced: 0,
    failed: 0,
    failures: [],
    settled: false,
  };
  while (!signal?.aborted) {
    const rows = await readBatch(db, options, report.lastId);
    if (rows.length === 0) {
      report.settled = after === undefined && report.changed + report.raced + report.failed === 0;
      break;
    }
    // `reseal` skips a column that a row lacks, so the run would call the table settled.
    const unknown = options.columns.find((column) => !(column in rows[0]!));
    if (unknown) throw new Error(`${name} has no column ${unknown}`);
    // Paging by a rounded id would skip rows, or read the same ones for ever.
    if (rows.some(({ id }) => typeof id === 'number' && Math.abs(id) > Number.MAX_SAFE_INTEGER)) {
      throw new Error(
        `The driver rounds ${name}.id. Have it give text (mysql2: supportBigNumbers)`,
      );
    }
    const results = await table.reseal(rows);
    for (const [at, row] of rows.entries()) {
      try {
        const { changes, error } = results[at]!;
        if (error) throw error;
        if (changes) report[(await swap(db, options, row, changes)) ? 'changed' : 'raced']++;
      } catch (error) {
        const reason = rowFault(name, error);
        if (report.failed++ < 100) report.failures.push({ id: row.id, reason });
      }
      report.checked++;
      report.lastId = row.id;
      // A synchronous driver, such as SQLite's, would otherwise keep requests waiting.
      await nextTurn();
    }
    options.onBatch?.(report);
  }
  return report;
}

async function readBatch(db: AnyDatabase, options: ResealOptions, after: unknown): Promise<Row[]> {
  const { dialect, name, batchSize = 500 } = options;
  const read = (from: AnyDatabase) => {
    const query = from.selectFrom(name).selectAll().orderBy('id').limit(batchSize);
    return (after === undefined ? query : query.where('id', '>', after)).execute();
  };
  if (dialect !== 'postgres') return read(db);
  try {
    return await db.transaction().execute(async (transaction) => {
      // A policy that would hide rows now raises an error, so that they cannot pass for settled.
      await sql`set local row_security = off`.execute(transaction);
      return read(transaction);
    });
  } catch (cause) {
    if ((cause as { code?: string }).code !== '42501') throw cause;
    const mend = 'Run the pass as a role that may read it, and that bypasses row-level security';
    throw new Error(`This role may not see every row of ${name}. ${mend}`, { cause });
  }
}

/** Writes the changes only if the sealed and the changing columns still hold what was read. */
function swap(db: AnyDatabase, options: ResealOptions, row: Row, changes: Row): Promise<boolean> {
  const { dialect, name, columns } = options;
  return db.transaction().execute(async (transaction) => {
    let update = transaction.updateTable(name).set(changes).where('id', '=', row.id);
    for (const column of new Set([...columns, ...Object.keys(changes)])) {
      update =
        row[column] === null
          ? update.where(column, 'is', null)
          : update.where(SAME_BYTES[dialect](sql.ref(column), row[column]));
    }
    if ((await update.executeTakeFirst()).numUpdatedRows === 0n) return false;

    // MySQL outside strict mode cuts a value to its column's width without an error.
    const written = await transaction
      .selectFrom(name)
      .selectAll()
      .where('id', '=', row.id)
      .executeTakeFirstOrThrow();
    for (const [column, value] of Object.entries(changes)) {
      if (String(written[column]).trimEnd() !== String(value)) throw new TooNarrow(column);
    }
    return true;
  });
}

class TooNarrow extends Error {}

/** Why one row failed. Throws for a fault that every further row would meet too. */
function rowFault(name: string, error: unknown): string {
  if (error instanceof FieldCryptError) return error.message;
  if (error instanceof TooNarrow) throw new Error(`${name}.${error.message} is too narrow`);
  const { code = 'no code', message } = error as { code?: string; message: string };
  if (['23505', 'ER_DUP_ENTRY'].includes(code) || message.startsWith('UNIQUE constraint')) {
    return 'another row has the same value in a unique index';
  }
  if (['22001', 'ER_DATA_TOO_LONG'].includes(code)) {
    throw new Error(`The database refused a value: a column of ${name} is too narrow (${code})`);
  }
  // The driver's own error can quote the statement, and with it the plaintext.
  throw new Error(`The database refused an update of ${name} (${code})`);
}

// Moves a table in, or over to new keys, while the service runs.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { checkOptions, checkPositiveInteger, configError, FieldCryptError } from '../errors.js';
import { type Connection, type Database, statement } from './database.js';
import type { Column, SealedTable } from './sealed-table.js';
import type { ResealOptions, ResealReport, Row } from './types.js';

const MAX_FAILURES = 100;

// A column's own collation may take 'abc' and 'ABC ' for equal, and so miss an edit.
const SAME_BYTES = {
  sqlite: (column: string, value: string) => `${column} = ${value} collate binary`,
  mysql: (column: string, value: string) =>
    `cast(convert(${column} using utf8mb4) as binary) = ${value}`,
  postgres: (column: string, value: string) => `concat(${column}) collate "C" = ${value}`,
};

export async function reseal(
  table: SealedTable,
  database: Database,
  options: ResealOptions = {},
): Promise<ResealReport> {
  checkOptions('useVault reseal', options, ['after', 'batchSize', 'signal', 'onBatch']);
  const { after, batchSize = 500, signal, onBatch } = options;
  checkPositiveInteger('useVault reseal batchSize', batchSize);
  const rows = new StoredRows(table, database);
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
    const batch = await rows.readAfter(report.lastId, batchSize);
    if (batch.length === 0) {
      report.settled = after === undefined && report.changed + report.raced + report.failed === 0;
      break;
    }
    const results = await table.vaultTable.reseal(batch);
    for (const [at, row] of batch.entries()) {
      const { changes, error } = results[at]!;
      const outcome = error?.message ?? (changes && (await rows.swap(row, changes)));
      const id = (report.lastId = rows.idOf(row));
      if (outcome === 'changed' || outcome === 'raced') report[outcome]++;
      else if (outcome && report.failed++ < MAX_FAILURES) {
        report.failures.push({ id, reason: outcome });
      }
      report.checked++;
      // A synchronous driver would otherwise keep requests waiting.
      await nextTurn();
    }
    await onBatch?.({ ...report, failures: [...report.failures] });
  }
  return report;
}

/** A table's rows by property name, with no scope, soft delete, hook or timestamp in between. */
class StoredRows {
  readonly #table: SealedTable;
  readonly #database: Database;
  readonly #columns: Column[];

  constructor(table: SealedTable, database: Database) {
    this.#table = table;
    if (table.primaryKey.length === 0) throw this.#stop('has no primary key to go by');
    this.#database = database;
    this.#columns = [...table.identity, ...table.sealed, ...table.indexes];
  }

  idOf(row: Row): unknown {
    const parts = this.#table.primaryKey.map(({ name }) => row[name]);
    return parts.length === 1 ? parts[0] : parts;
  }

  async readAfter(id: unknown, limit: number): Promise<Row[]> {
    const [database, { values, bind }] = [this.#database, statement(this.#database)];
    const key = this.#table.primaryKey.map(({ field }) => database.quote(field)).join(', ');
    const where = id === undefined ? '' : `where (${key}) > (${[id].flat().map(bind).join(', ')})`;
    const read = (connection: Connection) =>
      this.#select(connection, `${where} order by ${key} limit ${limit}`, values);
    const readEveryRow = async (connection: Connection) => {
      // A policy that would hide rows now raises an error, so that they cannot pass for settled.
      await connection.change('set local row_security = off', []);
      return read(connection);
    };
    const reading =
      database.dialect === 'postgres' ? database.transaction(readEveryRow) : read(database);
    const rows = await reading.catch((error: unknown) => {
      if (driverFault(error).code !== '42501') throw error;
      throw this.#stop(
        'has rows that this role may not see. Run the pass as a role that may read it, and that ' +
          'bypasses row-level security',
      );
    });
    // Paging by such an id would skip rows, or read the same ones for ever.
    if (rows.flatMap((row) => this.idOf(row)).some(isRounded)) {
      throw this.#stop('has ids that the driver rounds. Have it give them as text');
    }
    return rows;
  }

  /** Writes only if the columns still hold what was read. Gives that outcome, or a row's fault. */
  async swap(row: Row, changes: Row): Promise<string> {
    const database = this.#database;
    try {
      // SQLite cuts no value, and TypeORM shares its one connection with the service.
      if (database.dialect === 'sqlite') return await this.#update(database, row, changes);
      return await database.transaction(async (connection) => {
        const outcome = await this.#update(connection, row, changes);
        if (outcome === 'changed') await this.#checkWritten(connection, row, changes);
        return outcome;
      });
    } catch (error) {
      if (error instanceof FieldCryptError) throw error;
      const { code = 'no code', message = '' } = driverFault(error);
      if (['23505', 'ER_DUP_ENTRY'].includes(code) || message.includes('UNIQUE constraint')) {
        return 'another row has the same value in a unique index';
      }
      const isNarrow = ['22001', 'ER_DATA_TOO_LONG'].includes(code);
      // The driver's own error can quote the statement, and with it the plaintext.
      throw this.#stop(
        `${isNarrow ? 'has a column that is too narrow' : 'refused an update'} (${code})`,
      );
    }
  }

  async #update(connection: Connection, row: Row, changes: Row): Promise<'changed' | 'raced'> {
    const [database, { values, bind }] = [this.#database, statement(this.#database)];

    const changing = this.#columns.filter(({ name }) => name in changes);
    const set = changing.map(
      ({ name, field }) => `${database.quote(field)} = ${bind(changes[name])}`,
    );
    const key = this.#byKey(row, bind);
    const same = [...new Set([...this.#table.sealed, ...changing])].map(({ name, field }) =>
      row[name] === null
        ? `${database.quote(field)} is null`
        : SAME_BYTES[database.dialect](database.quote(field), bind(row[name])),
    );
    // TypeORM's driver for sqlite3 counts the rows only after a capital UPDATE.
    const sql = `UPDATE ${database.table} set ${set.join(', ')} where ${[key, ...same].join(' and ')}`;
    return (await connection.change(sql, values)) > 0 ? 'changed' : 'raced';
  }

  /** MySQL outside strict mode cuts a value to its column's width without an error. */
  async #checkWritten(connection: Connection, row: Row, changes: Row): Promise<void> {
    const { values, bind } = statement(this.#database);
    const [written] = await this.#select(connection, `where ${this.#byKey(row, bind)}`, values);
    for (const [name, value] of Object.entries(changes)) {
      if (String(written?.[name]).trimEnd() !== String(value)) {
        throw this.#table.refusal({ name }, 'the column is too narrow');
      }
    }
  }

  #byKey(row: Row, bind: (value: unknown) => string): string {
    return this.#table.primaryKey
      .map(({ name, field }) => `${this.#database.quote(field)} = ${bind(row[name])}`)
      .join(' and ');
  }

  async #select(connection: Connection, rest: string, values: unknown[]): Promise<Row[]> {
    // Without `t.`, SQLite takes the name of a missing column for a string.
    const list = this.#columns.map(
      ({ field }, at) => `t.${this.#database.quote(field)} as c_${at}`,
    );
    const sql = `select ${list.join(', ')} from ${this.#database.table} t ${rest}`;
    return (await connection.select(sql, values)).map((stored) =>
      Object.fromEntries(this.#columns.map(({ name }, at) => [name, stored[`c_${at}`]])),
    );
  }

  #stop(cause: string): FieldCryptError {
    return configError(`useVault reseal: ${this.#table.name} ${cause}`);
  }
}

const isRounded = (id: unknown): boolean =>
  id instanceof Date || (typeof id === 'number' && Math.abs(id) > Number.MAX_SAFE_INTEGER);

function driverFault(error: unknown): { code?: string; message?: string } {
  const { driverError, parent } = error as { driverError?: Error; parent?: Error };
  return driverError ?? parent ?? (error as Error);
}

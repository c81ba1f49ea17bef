// Seals copies of the values on their way to a statement. They go by their names in SQL.
import type { Untyped } from '../attach.js';
import { isPlain } from '../conditions.js';
import type { Database } from '../database.js';
import { checkId, checkStoredIds, MAY_WIDEN } from '../row-ids.js';
import type { SealedTable } from '../sealed-table.js';
import type { Row } from '../types.js';
import { type Instance, type Model, Op } from './internals.js';
import { isSameName } from './models.js';

/** The sealed values of one statement. */
export class Write {
  readonly table: SealedTable;
  readonly #model: Model;
  readonly database: Database;
  /** What each ciphertext was made from, so that RETURNING need not be opened. */
  readonly #clear = new Map<unknown, unknown>();

  constructor(table: SealedTable, model: Model, database: Database) {
    this.table = table;
    this.#model = model;
    this.database = database;
  }

  insertedId = (record: Row): unknown => {
    const { name, field } = this.table.rowId!;
    // MySQL counts on from a 0.
    const isCounted = this.#model.rawAttributes[name]!.autoIncrement && Number(record[field]) === 0;
    return isCounted ? undefined : record[field];
  };

  /** `mayExist` says that the statement can meet a stored row. */
  async seal(records: Row[], idOf: (record: Row) => unknown, mayExist: boolean): Promise<Row[]> {
    const { table } = this;
    const ids: unknown[] = [];
    const rows = records.map((record) => {
      this.#checkSpelling(record);
      const row: Row = {};
      for (const column of table.sealed) {
        const value = record[column.field];
        if (isExpression(this.#model, value)) {
          throw table.refusal(column, 'it takes a value, and not SQL');
        }
        if (column.field in record) row[column.name] = value ?? null;
      }
      if (table.rowId && Object.values(row).some((value) => value !== null)) {
        checkId(table, (row[table.rowId.name] = idOf(record)));
        ids.push(row[table.rowId.name]);
      }
      return row;
    });
    if (table.rowId && mayExist) await checkStoredIds(table, this.database, this.database, ids);
    const sealed: Row[] = await table.vaultTable.seal(rows);
    return records.map((record, at) => {
      const copy = { ...record };
      for (const { name, field } of [...table.sealed, ...table.indexes]) {
        if (sealed[at]![name] !== undefined) copy[field] = sealed[at]![name];
        else delete copy[field];
      }
      for (const { name } of table.sealed) this.#clear.set(sealed[at]![name], rows[at]![name]);
      return copy;
    });
  }

  #checkSpelling(record: Row): void {
    for (const key of Object.keys(record)) {
      if (Object.hasOwn(this.#model.fieldRawAttributesMap, key)) continue;
      const column = [...this.table.sealed, ...this.table.indexes].find(({ field }) =>
        isSameName(field, key),
      );
      if (column) throw this.table.refusal(column, `spell it ${column.field}`);
    }
  }

  /** Runs a statement whose RETURNING Sequelize copies into the instance. */
  async keepingClear<T>(instance: Instance | undefined, run: () => Promise<T>): Promise<T> {
    if (!instance) return run();
    const before = { ...instance.dataValues };
    const result = await run();
    const returned = { ...instance.dataValues };
    const { sealed, indexes } = this.table;
    const changed = sealed.filter(({ name }) => returned[name] !== before[name]);
    for (const { name } of [...changed, ...indexes]) {
      if (name in before) instance.dataValues[name] = before[name];
      else delete instance.dataValues[name];
    }
    const [opened] = await this.openReturned([returned], 'name', changed);
    for (const { name } of changed) instance.dataValues[name] = opened![name];
    return result;
  }

  /** Copies of returned rows, in clear and without indexes. */
  async openReturned(
    rows: Row[],
    key: 'name' | 'field',
    columns = this.table.sealed,
  ): Promise<Row[]> {
    const { identity, indexes } = this.table;
    const stored = rows.map((row) => {
      const unknown = columns.filter((column) => !this.#clear.has(row[column[key]]));
      return Object.fromEntries([...identity, ...unknown].map((it) => [it.name, row[it[key]]]));
    });
    const opened = await this.table.open(stored);
    return rows.map((row, at) => {
      const copy = { ...row };
      for (const { name, [key]: member } of columns) {
        if (!(member in row)) continue;
        copy[member] = name in stored[at]! ? opened[at]![name] : this.#clear.get(row[member]);
      }
      for (const index of indexes) delete copy[index[key]];
      return copy;
    });
  }
}

const isExpression = (model: Untyped, value: unknown): boolean =>
  value instanceof model.sequelize.Sequelize.Utils.SequelizeMethod;

/** The one value that a `where` leaves for this column, if it plainly does. */
export function namedId(where: unknown, field: string): unknown {
  if (Array.isArray(where)) {
    // Sequelize puts no brackets around a literal.
    if (where.some((part) => MAY_WIDEN.test(part?.val))) return undefined;
    return where.map((part) => namedId(part, field)).find((id) => id !== undefined);
  }
  if (!isPlain(where)) return undefined;
  let id = where[field];
  if (isPlain(id) && Reflect.ownKeys(id).length === 1)
    id = Reflect.get(id, Op.eq) ?? Reflect.get(id, Op.in);
  if (Array.isArray(id) && id.length === 1) [id] = id;
  const isOne = ['string', 'number', 'bigint'].includes(typeof id);
  return isOne ? id : namedId(Reflect.get(where, Op.and), field);
}

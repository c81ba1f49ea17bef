// Reads rows as drivers and ORMs hand them over.
import { isObject, setMember } from '../dto/members.js';
import { configError } from '../errors.js';
import { invalidValue } from './faults.js';
import type { Column, TableSettings } from './settings.js';
import { STAND_INS } from './stand-ins.js';

export type Row = Record<string, unknown>;

export function checkRow(table: TableSettings, row: unknown): asserts row is Row {
  const kind = kindOf(row);
  if (kind !== 'Object') throw configError(`vault ${table.name}: expected a row, got ${kind}`);
}

function kindOf(row: unknown): string {
  const kind = Object.prototype.toString.call(row).slice('[object '.length, -1);
  if (!isObject(row) || kind === 'Promise') return kind;
  // A copy of either would still run, and hand its rows on as they are stored.
  if (typeof row.then === 'function') return 'a query. Await it first';
  if (Symbol.asyncIterator in row) return 'a cursor or a stream. Pass the rows that it gives';
  return kind;
}

/** A copy without the index columns. It keeps the row's class, which carries its field marks. */
export function copyRow(table: TableSettings, row: Row): Row {
  const copy: Row = {};
  for (const name of Object.keys(row)) {
    if (!table.indexNames.has(name)) setMember(copy, name, row[name]);
  }
  for (const symbol of Object.getOwnPropertySymbols(row)) {
    if (symbol === STAND_INS || !Object.prototype.propertyIsEnumerable.call(row, symbol)) continue;
    Reflect.set(copy, symbol, Reflect.get(row, symbol));
  }
  const prototype: object | null = Object.getPrototypeOf(row);
  return prototype === Object.prototype ? copy : Object.setPrototypeOf(copy, prototype);
}

const looseName = (name: string): string => name.replaceAll('_', '').toLowerCase();

/** A column's value in a row's copy. Refuses a row that holds it where it would be passed over. */
export function columnValue(row: Row, copy: Row, column: Column): unknown {
  if (Object.hasOwn(copy, column.name)) return copy[column.name];
  if (column.name in row) {
    throw invalidValue(
      column,
      'the row keeps it behind a getter, or hidden. Pass plain data, such as ' +
        'row.get({ plain: true }) or row.toObject()',
    );
  }
  if (holdsPath(copy, column.name)) {
    throw invalidValue(
      column,
      "the row has it nested, and a column's name is no path. Seal the whole outer member, or " +
        'give the inner object a table of its own',
    );
  }
  const wanted = looseName(column.name);
  const respelt = Object.keys(copy).find((name) => looseName(name) === wanted);
  if (respelt === undefined) return undefined;
  throw invalidValue(column, `the row spells it "${respelt}". Use one name in both places`);
}

function holdsPath(holder: unknown, path: string): boolean {
  if (Array.isArray(holder)) return holder.some((item) => holdsPath(item, path));
  if (!isObject(holder)) return false;
  const dot = path.indexOf('.');
  return dot < 0 ? path in holder : holdsPath(holder[path.slice(0, dot)], path.slice(dot + 1));
}

/** The row's id as a tag covers it. Drivers give one id as 42, '42' or 42n. */
export function rowIdText(table: TableSettings, row: Row): string | undefined {
  if (table.rowId === undefined) return '';
  const id = row[table.rowId];
  if (typeof id === 'string' && id !== '') return id;
  if (isObjectId(id)) return id.toHexString();
  return typeof id === 'bigint' || Number.isSafeInteger(id) ? String(id) : undefined;
}

// By shape, because an app may hold several copies of bson.
function isObjectId(id: unknown): id is { toHexString(): string } {
  return isObject(id) && id._bsontype === 'ObjectId' && typeof id.toHexString === 'function';
}

export function rowIdOf(table: TableSettings, row: Row, column: Column): string {
  const text = rowIdText(table, row);
  if (text !== undefined) return text;
  const id = row[table.rowId!];
  throw invalidValue(
    column,
    id === undefined || id === null
      ? `the row id "${table.rowId}" is missing. Select it to open, and choose it before sealing`
      : `the row id "${table.rowId}" must be text that is not empty, a bigint, a safe integer or ` +
          'an ObjectId. Have the driver give a larger number, or bytes, as text',
  );
}

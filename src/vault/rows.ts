// Reads rows as drivers and ORMs hand them over.
import { foldName } from '../dto/fold-name.js';
import { isObject, setMember } from '../dto/members.js';
import { configError } from '../errors.js';
import { type Blame, invalidValue, refusal, refusedInput } from './faults.js';
import type { Column, TableSettings } from './settings.js';
import { STAND_INS } from './stand-ins.js';

export type Row = Record<string, unknown>;

const JSON_KINDS = ['Array', 'Boolean', 'Null', 'Number', 'String'];

export function checkRow(table: TableSettings, row: unknown, blame: Blame): asserts row is Row {
  const kind = kindOf(row);
  if (kind === 'Object') return;
  const fault = blame === refusedInput && JSON_KINDS.includes(kind) ? refusal : configError;
  throw fault(`vault ${table.name}: expected a row, got ${kind}`);
}

function kindOf(row: unknown): string {
  const tag = Object.prototype.toString.call(row);
  const kind = tag === '[object Object]' ? 'Object' : tag.slice('[object '.length, -1);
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

/** A column's value in a row's copy. Refuses a row that holds it where it would be passed over. */
export function columnValue(row: Row, copy: Row, column: Column, blame: Blame): unknown {
  if (Object.hasOwn(copy, column.name)) return copy[column.name];
  if (column.name in row) {
    throw invalidValue(
      column,
      'the row keeps it behind a getter, or hidden. Pass plain data, such as ' +
        'row.get({ plain: true }) or row.toObject()',
    );
  }
  if (holdsPath(copy, column.name)) {
    throw blame(
      column,
      "the row has it nested, and a column's name is no path. Seal the whole outer member, or " +
        'give the inner object a table of its own',
    );
  }
  const wanted = foldName(column.name);
  const respelt = Object.keys(copy).find((name) => foldName(name) === wanted);
  if (respelt === undefined) return undefined;
  throw blame(column, `the row spells it "${respelt.slice(0, 100)}". Use one name in both places`);
}

function holdsPath(row: Row, path: string): boolean {
  if (!path.includes('.')) return false;
  let holders = new Set<unknown>([row]);
  for (const step of path.split('.')) {
    const members = new Set<unknown>();
    // The set grows as it is read, so that lists in lists need no recursion.
    for (const holder of holders) {
      if (Array.isArray(holder)) for (const item of holder) holders.add(item);
      else if (isObject(holder) && step in holder) members.add(holder[step]);
    }
    holders = members;
  }
  return holders.size > 0;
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

export function rowIdOf(table: TableSettings, row: Row, column: Column, blame: Blame): string {
  const text = rowIdText(table, row);
  if (text !== undefined) return text;
  const id = row[table.rowId!];
  // A row without the member is the app's mistake: no id was chosen or selected.
  throw (id === undefined ? invalidValue : blame)(
    column,
    id === undefined || id === null
      ? `the row id "${table.rowId}" is missing. Select it to open, and choose it before sealing`
      : `the row id "${table.rowId}" must be text that is not empty, a bigint, a safe integer or ` +
          'an ObjectId. Have the driver give a larger number, or bytes, as text',
  );
}

// How a sealed column is searched. Each ORM puts the result into its own terms.
import { isObject, objectFrom } from '../dto/members.js';
import { configError, FieldCryptError } from '../errors.js';
import { type IndexColumn, isIndex, type SealedColumn, type SealedTable } from './sealed-table.js';
import type { Row } from './types.js';

const DIGEST = /^[0-9a-f]{32}$/;

/** What `where` puts under an index column. The values are private, so no log or error shows them. */
export class Search {
  readonly #values: unknown[];

  constructor(values: unknown[]) {
    this.#values = values;
  }

  values(): unknown[] {
    return this.#values;
  }
}

export function searchConditions(table: SealedTable, conditions: Row, prefix = ''): Row {
  if (!isObject(conditions) || Array.isArray(conditions)) {
    throw configError("useVault where: expected conditions second, as in { phoneTail: '0001' }");
  }
  const converted = Object.entries(conditions).map(([key, value]): [string, unknown] => {
    const path = prefix + key;
    if (table.indexes.some(({ name }) => name === path)) {
      return [key, new Search(Array.isArray(value) ? [...value] : [value])];
    }
    const isEmbedded =
      isObject(value) && table.indexes.some((it) => it.name.startsWith(`${path}.`));
    return [key, isEmbedded ? searchConditions(table, value, `${path}.`) : value];
  });
  const result = objectFrom(converted);
  // Sequelize's operators.
  for (const operator of Object.getOwnPropertySymbols(conditions)) {
    const inner: unknown = Reflect.get(conditions, operator);
    const convert = (it: unknown) => (isPlain(it) ? searchConditions(table, it, prefix) : it);
    Reflect.set(result, operator, Array.isArray(inner) ? inner.map(convert) : convert(inner));
  }
  return result;
}

export function isPlain(value: unknown): value is Row {
  if (!isObject(value)) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

export interface Match {
  index: IndexColumn;
  values: unknown[];
  /** While moving in: what the column itself holds in a row that has no index yet. */
  clear?: { whole: string[]; endings: string[] };
}

/**
 * How to find the rows in which `column` is one of `values`. Undefined means that the condition
 * is right as it stands: digests for an index column.
 */
export function matchOf(
  table: SealedTable,
  column: SealedColumn | IndexColumn,
  values: unknown[],
  negated: boolean,
): Match | undefined {
  // Under a wrong index key it would match every row.
  if (negated) throw refusedCondition(table, column);
  if (!isIndex(column)) {
    const exact = column.indexes.find((index) => index.last === undefined);
    if (exact) return withLegacy(table, exact, values);
    throw table.refusal(column, "to be found by its value, it needs an 'exact' index");
  }
  if (values.length === 1 && values[0] instanceof Search) {
    return withLegacy(table, column, values[0].values());
  }
  if (values.every((value) => typeof value === 'string' && DIGEST.test(value))) return undefined;
  throw table.refusal(column, 'it holds digests. Make the condition with where() of useVault');
}

function withLegacy(table: SealedTable, index: IndexColumn, values: unknown[]): Match {
  const { legacy } = table.options;
  if (legacy === undefined) return { index, values };
  // Only text has one spelling: 1200.5 may be stored as '1200.50', and true as '1'.
  const { type = 'string' } = index.of;
  if (legacy !== 'plaintext' || type !== 'string' || values.some((it) => it instanceof Date)) {
    throw table.refusal(index.of, 'a row that has not moved in cannot be found. Reseal it first');
  }
  const clear = { whole: [] as string[], endings: [] as string[] };
  for (const value of values) {
    if (!['string', 'number', 'bigint', 'boolean'].includes(typeof value)) throw notSearchable();
    const [text, { last }] = [String(value), index];
    const tail = last === undefined ? [] : [...text.slice(-2 * last)].slice(-last);
    if (tail.length !== last) clear.whole.push(text);
    // The databases do not agree on how LIKE escapes these.
    else if (tail.some((character) => '%_\\'.includes(character))) throw notSearchable();
    else clear.endings.push(`%${tail.join('')}`);
  }
  return { index, values, clear };
}

const notSearchable = (): FieldCryptError =>
  new FieldCryptError('VAULT_VALUE_INVALID', {
    status: 400,
    message: 'A field holds a value that is not allowed',
  });

export function digestsOf(table: SealedTable, { index, values }: Match): Promise<string[]> {
  return table.vaultTable.lookup(index.name, values as string[]);
}

export const refusedCondition = (table: SealedTable, column: { name: string }): FieldCryptError =>
  table.refusal(column, 'a condition on it can only be equality, a list of values or a null test');

export const refusedUse = (table: SealedTable, column: { name: string }): FieldCryptError =>
  table.refusal(
    column,
    'the database sees only ciphertext, and cannot order, group, compare or compute with it',
  );

// Under `rowId`, a value opens only with the id that it was sealed for, exactly as that is spelt.
import { type Connection, type Database, statement } from './database.js';
import type { SealedTable } from './sealed-table.js';

const AS_STORED = {
  integer: /^(0|-?[1-9]\d*)$/,
  uuid: /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/,
  text: /[^ ]$/,
  other: /(?:)/,
};

/** SQL text that could let further rows in beside the id. */
export const MAY_WIDEN = /\bx?or\b|\|\|/i;

const MEND = 'Give the id as the database stores it, or the value would not open';

export function checkId(table: SealedTable, id: unknown): void {
  const column = table.rowId!;
  if (id === undefined || id === null) {
    throw table.refusal(
      column,
      'a write of a sealed column must name one id, which is known before an insert',
    );
  }
  if (!AS_STORED[column.kind].test(String(id))) throw table.refusal(column, MEND);
}

/** A collation may find a row by an id in another letter case. */
export async function checkStoredIds(
  table: SealedTable,
  database: Database,
  connection: Connection,
  ids: unknown[],
): Promise<void> {
  const column = table.rowId!;
  if (column.kind === 'integer' || column.kind === 'uuid' || ids.length === 0) return;
  const [{ values, bind }, field] = [statement(database), database.quote(column.field)];
  const given = new Set(ids.map(String));
  const list = ids.map(bind).join(', ');
  const sql = `select ${field} as id from ${database.table} where ${field} in (${list})`;
  const rows = await connection.select(sql, values);
  if (rows.some(({ id }) => !given.has(String(id)))) throw table.refusal(column, MEND);
}

export function refuseNewId(table: SealedTable): never {
  throw table.refusal(table.rowId!, 'sealed values are tied to it, so it must never change');
}

/** `conflict` and `overwrite` are names in SQL. */
export function checkUpsert(
  table: SealedTable,
  { dialect }: Database,
  conflict: unknown,
  overwrite: string[],
): void {
  const { rowId } = table;
  const sealedKey = table.sealed.find(({ field }) => [conflict].flat().includes(field));
  if (sealedKey)
    throw table.refusal(sealedKey, "ciphertext never conflicts. Name its 'exact' index");
  if (!rowId || !overwrite.some((field) => field === rowId.field || table.column(field))) return;
  if (dialect === 'mysql') {
    if (!table.hasOtherKey) return;
    throw table.refusal(
      rowId,
      'MySQL upserts on any unique key, and could write into a row with another id. Insert or update',
    );
  }
  if (Array.isArray(conflict) && conflict.length === 1 && conflict[0] === rowId.field) return;
  throw table.refusal(rowId, 'an upsert must conflict on it, and on nothing else');
}

/** The columns that an upsert overwrites, with each index exactly when its column is among them. */
export function withIndexes(table: SealedTable, fields: string[]): string[] {
  return fields.flatMap((field) => {
    const column = table.column(field);
    if (!column) return [field];
    return 'indexes' in column ? [field, ...column.indexes.map((index) => index.field)] : [];
  });
}

// What several features ask of the database, in a form that all three dialects take.
import { type SelectQueryBuilder, sql } from 'kysely';
import type { Page, PageQuery } from '../../shared/paging.js';
import type { Database, Tables } from './tables.js';

/**
 * Changes users, roles or menus, one change at a time across all instances. So what a change has
 * checked, such as that another administrator remains, still holds when it commits.
 */
export function administer<T>(db: Database, change: (trx: Database) => Promise<T>): Promise<T> {
  return db.transaction().execute(async (trx) => {
    await trx.updateTable('adminLock').set({ id: 1 }).execute();
    return change(trx);
  });
}

export async function pageOf<Table extends keyof Tables, Row>(
  rows: SelectQueryBuilder<Tables, Table, Row>,
  { page, size }: PageQuery,
  offset = (page - 1) * size,
): Promise<Page<Row>> {
  const counting = rows
    .clearSelect()
    .clearOrderBy()
    .select(sql<number>`count(*)`.as('total'));
  const { total } = await counting.$castTo<{ total: number }>().executeTakeFirstOrThrow();
  const records = await rows.limit(size).offset(offset).execute();
  return { total: Number(total), records: records as Row[] };
}

/** For `catch`: throws `refusal` in place of a unique constraint's error. */
export function onDuplicate(refusal: () => Error): (error: Error & { code?: string }) => never {
  return (error) => {
    const isDuplicate =
      error.code === 'ER_DUP_ENTRY' ||
      error.code === '23505' ||
      error.message.startsWith('UNIQUE constraint failed');
    throw isDuplicate ? refusal() : error;
  };
}

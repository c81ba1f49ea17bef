import type { Untyped } from '../attach.js';
import { type Connection, type Database, dialectOf } from '../database.js';
import type { Query, TableName } from './internals.js';

/** `within` is a call whose transaction the statements join. */
export function databaseOf(
  sequelize: Untyped,
  table: TableName,
  within: Query = { transaction: null },
): Database {
  const connectionOf = ({ transaction, searchPath }: Query): Connection => {
    const always = { transaction, searchPath, logging: false, useMaster: true, plain: false };
    const run = (type: string) => (sql: string, values: unknown[]) =>
      sequelize.query(sql, { ...always, type, bind: values.length > 0 ? values : undefined });
    return { select: run('SELECT'), change: run('BULKUPDATE') };
  };
  return {
    ...connectionOf(within),
    dialect: dialectOf(sequelize.getDialect()),
    table: sequelize.getQueryInterface().queryGenerator.quoteTable(table),
    quote: (name) => sequelize.getQueryInterface().quoteIdentifier(name),
    placeholder: (position) => `$${position}`,
    transaction: (work) =>
      sequelize.transaction({ logging: false }, (transaction: unknown) =>
        work(connectionOf({ transaction })),
      ),
  };
}

import { type Untyped, wrap } from '../attach.js';
import { type Connection, type Database, dialectOf } from '../database.js';
import type { Metadata } from './internals.js';

/** The values of the plug-in's own statements. */
const unlogged = new WeakSet<object>();

export function connectionOf(runner: Untyped): Connection {
  const run = (sql: string, values: unknown[]) => {
    const { logger } = runner.dataSource ?? runner.connection;
    for (const method of ['logQuery', 'logQueryError', 'logQuerySlow'].filter((it) => logger[it])) {
      wrap(
        logger,
        method,
        (_, log, ...args) => args.some((it) => unlogged.has(it)) || log(...args),
      );
    }
    unlogged.add(values);
    return runner.query(sql, values, true);
  };
  return {
    select: async (sql, values) => (await run(sql, values)).records,
    change: async (sql, values) => (await run(sql, values)).affected,
  };
}

export function databaseOf(dataSource: Untyped, { tablePath }: Metadata): Database {
  const dialect = dialectOf(dataSource.options.type);
  async function alone<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    const runner = dataSource.createQueryRunner('master');
    try {
      return await work(connectionOf(runner));
    } finally {
      await runner.release();
    }
  }
  const quote = (name: string): string => dataSource.driver.escape(name);
  return {
    dialect,
    table: tablePath.split('.').map(quote).join('.'),
    quote,
    placeholder: (position) => (dialect === 'postgres' ? `$${position}` : '?'),
    select: (sql, values) => alone((connection) => connection.select(sql, values)),
    change: (sql, values) => alone((connection) => connection.change(sql, values)),
    transaction: (work) =>
      dataSource.transaction((manager: Untyped) => work(connectionOf(manager.queryRunner))),
  };
}

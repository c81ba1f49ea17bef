// The little SQL that the plug-ins write themselves.
import { configError } from '../errors.js';
import type { Row } from './types.js';

export type Dialect = 'sqlite' | 'postgres' | 'mysql';

/** Runs statements without the ORM's log, since a value that is moving in is still in clear. */
export interface Connection {
  select(sql: string, values: unknown[]): Promise<Row[]>;
  /** Gives the number of rows that it changed. */
  change(sql: string, values: unknown[]): Promise<number>;
}

/** The way to one table. */
export interface Database extends Connection {
  dialect: Dialect;
  /** With its schema, ready for a statement. */
  table: string;
  quote(name: string): string;
  /** `position` counts from 1. */
  placeholder(position: number): string;
  transaction<T>(work: (connection: Connection) => Promise<T>): Promise<T>;
}

const DIALECTS: Record<string, Dialect> = {
  sqlite: 'sqlite',
  'better-sqlite3': 'sqlite',
  sqljs: 'sqlite',
  postgres: 'postgres',
  mysql: 'mysql',
  mariadb: 'mysql',
};

export function dialectOf(driver: string): Dialect {
  const dialect = DIALECTS[driver];
  if (dialect) return dialect;
  throw configError(`useVault: expected SQLite, PostgreSQL or MySQL, got ${driver}`);
}

/** Collects a statement's values. `bind` must be called in the order of the text. */
export function statement(database: Database): { values: unknown[]; bind(value: unknown): string } {
  const values: unknown[] = [];
  return { values, bind: (value) => database.placeholder(values.push(value)) };
}

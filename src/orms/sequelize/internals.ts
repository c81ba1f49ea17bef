// The parts of Sequelize 6 that the plug-in reads.
import type { Untyped } from '../attach.js';
import type { Row } from '../types.js';

export interface Attribute {
  field: string;
  type: Untyped;
  primaryKey?: boolean;
  autoIncrement?: boolean;
  defaultValue?: unknown;
}

export interface Model {
  name: string;
  tableName: string;
  prototype: object;
  rawAttributes: Record<string, Attribute>;
  tableAttributes: Record<string, Attribute>;
  fieldRawAttributesMap: Record<string, Attribute>;
  associations: Record<string, { target: Model }>;
  uniqueKeys: Record<string, { fields: string[] }>;
  _indexes: { unique?: boolean; fields?: Untyped[] }[];
  getTableName(): TableName;
}

export type TableName = string | { tableName: string; schema?: string };

export interface Instance {
  dataValues: Row;
  _previousDataValues: Row;
  changed(name: string): boolean;
}

/** The options of a query, or of one of its includes. */
export interface Query {
  model?: Model;
  as?: string;
  include?: Query[];
  [other: string]: Untyped;
}

/** Sequelize's operators are registered symbols. */
export const Op = {
  and: Symbol.for('and'),
  or: Symbol.for('or'),
  not: Symbol.for('not'),
  eq: Symbol.for('eq'),
  ne: Symbol.for('ne'),
  is: Symbol.for('is'),
  in: Symbol.for('in'),
  like: Symbol.for('like'),
  notLike: Symbol.for('notLike'),
  col: Symbol.for('col'),
};

/** The includes that are part of this statement. A separate one is a query of its own. */
export const joined = (query: Query): Query[] => query.include?.filter((it) => !it.separate) ?? [];

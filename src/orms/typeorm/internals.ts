// The parts of TypeORM 0.3 and 1 that the plug-in reads.
import type { Untyped } from '../attach.js';
import type { Row } from '../types.js';

export interface OrmColumn {
  propertyName: string;
  propertyPath: string;
  databaseName: string;
  type: unknown;
  default?: unknown;
  transformer?: unknown;
  isPrimary: boolean;
  isArray: boolean;
  isInsert: boolean;
  isUpdate: boolean;
  isGenerated: boolean;
  generationStrategy?: string;
  getEntityValue(entity: object, transform?: boolean): unknown;
  setEntityValue(entity: object, value: unknown): void;
}

export interface Metadata {
  target: unknown;
  tableName: string;
  tablePath: string;
  columns: OrmColumn[];
  allEmbeddeds: { type: unknown; propertyPath: string }[];
  uniques: { columns: OrmColumn[] }[];
  indices: { isUnique: boolean; columns: OrmColumn[] }[];
  findColumnsWithPropertyPath(path: string): OrmColumn[];
  findColumnWithDatabaseName(name: string): OrmColumn | undefined;
}

export interface Alias {
  name: string;
  tablePath?: string;
  hasMetadata: boolean;
  metadata: Metadata;
}

export interface Clause {
  type: 'simple' | 'and' | 'or';
  condition: Condition;
}

export type Condition =
  string | Clause[] | { operator: string; parameters?: string[]; condition?: Condition };

export interface FindOperator {
  type: string;
  value: unknown;
  child?: FindOperator;
}

export interface Builder {
  /** TypeORM 0.3 calls it `connection`. */
  dataSource?: Untyped;
  connection: Untyped;
  parentQueryBuilder?: Builder;
  /** The joins of find options, before they get their aliases. */
  joins?: { alias: string; relationMetadata: { inverseEntityMetadata: Metadata } }[];
  expressionMap: {
    mainAlias?: Alias;
    aliases: Alias[];
    joinAttributes: { alias: Alias; condition?: string }[];
    aliasNamePrefixingEnabled: boolean;
    wheres: Clause[];
    [other: string]: Untyped;
  };
  escape(name: string): string;
  createParameter(value: unknown): string;
  createWhereClausesExpression(clauses: Clause[]): string;
  getParameters(): Row;
  createPropertyPath(metadata: Metadata, values: object): string[];
  getValueSets(): Row[];
  getInsertedColumns(): OrmColumn[];
  buildEscapedEntityColumnSelects(
    alias: string,
    metadata: Metadata,
  ): { selection: string; aliasName: string }[];
}

/** TypeORM's own way to tell its classes apart, which holds across copies. */
export const isA = (value: unknown, name: string): boolean =>
  (value as Row | null | undefined)?.['@instanceof'] === Symbol.for(name);

import type { Key } from '../ciphers/keys.js';
import type { ColumnOptions, IndexKind } from '../dto/marks/marks.js';

/** Options of `createVault`. Every secret is 16 bytes: `npx koa-field-crypt keygen --vault`. */
export interface VaultOptions {
  /** The first key seals, and all open. An id is stored with each value. */
  keys: readonly { id: string; secret: Key }[];
  /** For tables with indexes. The first key writes them, and `lookup` uses all. */
  indexKeys?: readonly Key[];
}

export type { ColumnOptions, IndexKind };

export type Columns = Readonly<Record<string, ColumnOptions>>;

/** Options of `vault.table`. */
export interface VaultTableOptions<C extends Columns = Columns> {
  /** The member that holds a row's id. With it, a value opens only in the row it was sealed for. */
  rowId?: string;
  /** The sealed columns, by their names in a row object. */
  columns: C;
  /** Only while moving in: how to read a value that is not sealed yet. Synchronous. */
  legacy?: 'plaintext' | ((stored: string, column: string) => unknown);
}

type IndexesOf<Column> = Column extends { indexes?: infer Indexes }
  ? keyof NonNullable<Indexes> & string
  : never;
type IndexName<C> = IndexesOf<C[keyof C]>;
type Stored<Value> = string | Extract<Value, null | undefined>;

type Sealed<Row, C> = {
  [Name in keyof Row as Exclude<Name, IndexName<C>>]: Name extends keyof C
    ? Stored<Row[Name]>
    : Row[Name];
} & { [Name in keyof Row as Name extends keyof C ? IndexesOf<C[Name]> : never]: Stored<Row[Name]> };

type Opened<Row, C> = Row extends object
  ? string extends IndexName<C>
    ? Row
    : Omit<Row, IndexName<C>>
  : Row;

type Searchable = string | number | bigint | boolean;

/** Seals, opens and finds the rows of one table. It runs no query itself. */
export interface VaultTable<C extends Columns = Columns> {
  /** Copies, with ciphertext and index columns. A partial row suits an UPDATE. */
  seal<Row extends object>(rows: readonly Row[]): Promise<Sealed<Row, C>[]>;
  seal<Row extends object>(row: Row): Promise<Sealed<Row, C>>;
  /** Copies, in clear and without the index columns. A query's "no row" passes through. */
  open<Row extends object>(rows: readonly Row[]): Promise<Opened<Row, C>[]>;
  open<Row extends object | null | undefined>(row: Row): Promise<Opened<Row, C>>;
  /** A digest for each value and index key, for `WHERE index IN (…)`. */
  lookup(index: IndexName<C>, values: Searchable | readonly Searchable[]): Promise<string[]>;
  /** The columns of a stored row that change under the first keys, or undefined if none does. */
  reseal(row: object): Promise<Partial<Record<keyof C | IndexName<C>, string | null>> | undefined>;
  /** Synchronous, for an ORM's column. The table has no `rowId`, and the column no indexes. */
  transformer(column: keyof C & string): {
    to(value: unknown): string | null | undefined;
    from(stored: unknown): unknown;
  };
}

/** The keys of a database's sealed columns. */
export interface Vault {
  /** `name` is part of every value's tag and index, so it must never change. */
  table<C extends Columns>(name: string, options: VaultTableOptions<C>): VaultTable<C>;
}

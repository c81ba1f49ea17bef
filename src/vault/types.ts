import type { Key } from '../ciphers/keys.js';
import type { Dto } from '../dto/marks/decorator-sites.js';
import type { ColumnOptions, IndexKind } from '../dto/marks/marks.js';
import type { FieldCryptError } from '../errors.js';

/**
 * Holds one key, and computes with it. Each method gives one answer for each input, in order.
 * The library pads, frames and compares.
 */
export interface VaultDevice {
  /** SM4-CBC on whole blocks under encKey, with no padding. */
  encrypt(inputs: { iv: Buffer; data: Buffer }[]): Promise<readonly Uint8Array[]>;
  decrypt(inputs: { iv: Buffer; data: Buffer }[]): Promise<readonly Uint8Array[]>;
  /** All 32 bytes of HMAC-SM3 under macKey, or under indexKey. */
  mac(inputs: Buffer[]): Promise<readonly Uint8Array[]>;
}

/** Options of `createVault`. Every secret is 16 bytes: `npx koa-field-crypt keygen --vault`. */
export interface VaultOptions {
  /** The first key seals, and all open. An id is stored with each value. */
  keys: readonly (
    | { id: string; secret: Key; device?: never }
    | { id: string; device: VaultDevice; secret?: never }
  )[];
  /** For tables with indexes. The first key writes them, and `lookup` uses all. */
  indexKeys?: readonly (Key | { device: Pick<VaultDevice, 'mac'> })[];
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

/** Options of `vault.table`, with the `@Sealed` members of a class in place of `columns`. */
export interface DtoTableOptions<T extends object = object> extends Omit<
  VaultTableOptions,
  'columns'
> {
  dto: Dto<T>;
}

export interface OpenOptions<Row> {
  /** Gives what stands in for a damaged value. `row` is as it is stored. Synchronous. */
  unreadable?: (error: FieldCryptError, row: Row, column: string) => unknown;
}

/** A row of a list that `reseal` took: what to write, or why it failed, or neither. */
export interface Resealed<Changes> {
  changes?: Changes;
  error?: FieldCryptError;
}

type IndexesOf<Column> = Column extends { indexes?: infer Indexes }
  ? keyof NonNullable<Indexes> & string
  : never;
type IndexName<C> = IndexesOf<C[keyof C]>;
type Absent<Value> = Extract<Value, null | undefined>;
type Stored<Value> = string | Absent<Value>;

type Sealed<Row, C> = {
  [Name in keyof Row as Exclude<Name, IndexName<C>>]: Name extends keyof C
    ? Stored<Row[Name]>
    : Row[Name];
} & { [Name in keyof Row as Name extends keyof C ? IndexesOf<C[Name]> : never]: Stored<Row[Name]> };

type DateName<C> = { [Name in keyof C]: C[Name] extends { type: 'date' } ? Name : never }[keyof C];

type WithDates<Row, Names> = [Names] extends [never]
  ? Row
  : { [Name in keyof Row]: Name extends Names ? Date | Absent<Row[Name]> : Row[Name] };

type Opened<Row, C> = Row extends object
  ? WithDates<string extends IndexName<C> ? Row : Omit<Row, IndexName<C>>, DateName<C>>
  : Row;

type Searchable = string | number | bigint | boolean | Date;

interface TableMethods<ColumnName extends string, Index extends string> {
  /** A digest for each value and index key, for `WHERE index IN (…)`. */
  lookup(index: Index, values: Searchable | readonly Searchable[]): Promise<string[]>;
  /** For each stored row, its changes or its error. One bad row does not fail the others. */
  reseal(rows: readonly object[]): Promise<Resealed<Changes<ColumnName | Index>>[]>;
  /** The columns of a stored row that change under the first keys, or undefined if none does. */
  reseal(row: object): Promise<Changes<ColumnName | Index> | undefined>;
  /** Synchronous, for an ORM's column. The table has no `rowId`, and the column no indexes. */
  transformer(column: ColumnName): {
    to(value: unknown): string | null | undefined;
    from(stored: unknown): unknown;
  };
}

type Changes<Name extends string> = Partial<Record<Name, string | null>>;

/** Seals, opens and finds the rows of one table. It runs no query itself. */
export interface VaultTable<C extends Columns = Columns> extends TableMethods<
  keyof C & string,
  IndexName<C>
> {
  /** Copies, with ciphertext and index columns. A partial row suits an UPDATE. */
  seal<Row extends object>(rows: readonly Row[]): Promise<Sealed<Row, C>[]>;
  seal<Row extends object>(row: Row): Promise<Sealed<Row, C>>;
  /** Copies, in clear and without the index columns. A query's "no row" passes through. */
  open<Row extends object>(
    rows: readonly Row[],
    options?: OpenOptions<Row>,
  ): Promise<Opened<Row, C>[]>;
  open<Row extends object | null | undefined>(
    row: Row,
    options?: OpenOptions<NonNullable<Row>>,
  ): Promise<Opened<Row, C>>;
}

// TypeScript does not see decorators. So which members are sealed, and what the indexes are called,
// is known only from the type of the stored row. Without that, only text is sure to stay text.
// eslint-disable-next-line @typescript-eslint/no-explicit-any
type Unchecked = any;

type LooselySealed<Row, T> = {
  [Name in keyof Row]: Name extends keyof T
    ? NonNullable<Row[Name]> extends string
      ? Row[Name]
      : Unchecked
    : Row[Name];
} & Record<string, Unchecked>;

type TextName<Row> = { [Name in keyof Row]-?: string extends Row[Name] ? Name : never }[keyof Row];

type SealedAs<Row, T, Table> = unknown extends Table
  ? LooselySealed<Row, T>
  : {
      [Name in keyof Row]: Name extends TextName<Table> & keyof T ? Stored<Row[Name]> : Row[Name];
    } & Pick<Table, Exclude<TextName<Table>, keyof T | keyof Row>>;

type OpenedAs<Row, T> = Row extends T | null | undefined
  ? Row
  : {
      [Name in keyof Row]: Name extends keyof T
        ? unknown extends Row[Name]
          ? T[Name]
          : string extends Row[Name]
            ? NonNullable<T[Name]> | Absent<Row[Name]>
            : Row[Name]
        : Row[Name];
    };

/** A table that a class declares. `Table` is the stored row, as the query builder types it. */
export interface DtoTable<T extends object, Table = unknown> extends TableMethods<
  keyof T & string,
  unknown extends Table ? string : TextName<Table> & string
> {
  /** Copies, with ciphertext and index columns. A partial row suits an UPDATE. */
  seal<Row extends object>(rows: readonly Row[]): Promise<SealedAs<Row, T, Table>[]>;
  seal<Row extends object>(row: Row): Promise<SealedAs<Row, T, Table>>;
  /** Copies, in clear and without the index columns. A query's "no row" passes through. */
  open<Row extends object>(
    rows: readonly Row[],
    options?: OpenOptions<Row>,
  ): Promise<OpenedAs<Row, T>[]>;
  open<Row extends object | null | undefined>(
    row: Row,
    options?: OpenOptions<NonNullable<Row>>,
  ): Promise<OpenedAs<Row, T>>;
}

/** The keys of a database's sealed columns. */
export interface Vault {
  /** `name` is part of every value's tag and index, so it must never change. */
  table<T extends object, Table = unknown>(
    name: string,
    options: DtoTableOptions<T>,
  ): DtoTable<T, Table>;
  table<C extends Columns>(name: string, options: VaultTableOptions<C>): VaultTable<C>;
}

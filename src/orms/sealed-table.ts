// One table's sealed columns, as both ORMs see them.
import type { ColumnOptions } from '../dto/marks/marks.js';
import { checkOptions, configError, type FieldCryptError } from '../errors.js';
import type { Vault, VaultTable } from '../vault/types.js';
import type { Row, SealedTableOptions, UseVaultOptions } from './types.js';

/** What an ORM declares of a column. */
export interface Column {
  /** The property, or the path to it in an embedded entity. */
  name: string;
  /** The name in SQL. */
  field: string;
  /** A `'uuid'` is the database's own type, which it spells in lower case. */
  kind: 'text' | 'uuid' | 'integer' | 'other';
  primary: boolean;
  /** Whether a unique key, other than the primary one, includes it. */
  unique: boolean;
  hasDefault: boolean;
}

export interface SealedColumn extends Column {
  type: ColumnOptions['type'];
  indexes: IndexColumn[];
}

export interface IndexColumn extends Column {
  of: SealedColumn;
  last: number | undefined;
}

export interface TableDeclaration {
  /** The name in SQL. */
  name: string;

  columns: Column[];
  sealed: Record<string, ColumnOptions>;
}

export class SealedTable {
  readonly name: string;

  readonly options: SealedTableOptions;
  readonly vaultTable: VaultTable;
  readonly sealed: SealedColumn[] = [];
  readonly indexes: IndexColumn[] = [];
  readonly primaryKey: Column[];
  readonly rowId: Column | undefined;
  /** The columns that say which row a value is in. */
  readonly identity: Column[];
  /** Whether a row can collide with another one whose `rowId` differs. */
  readonly hasOtherKey: boolean;
  readonly #byField = new Map<string, SealedColumn | IndexColumn>();
  readonly #columns: Column[];

  constructor(vault: Vault, declared: TableDeclaration, byTable: UseVaultOptions) {
    this.name = declared.name;
    this.#columns = declared.columns;
    this.options = Object.hasOwn(byTable, this.name) ? byTable[this.name]! : {};
    const { name = this.name, rowId, legacy } = this.options;
    this.vaultTable = vault.table(name, { columns: declared.sealed, rowId, legacy });

    const find = (property: string, role: string): Column => {
      const column = declared.columns.find((candidate) => candidate.name === property);
      if (column) return column;
      throw this.refusal({ name: property }, `it is ${role}, so declare it as a column`);
    };
    for (const [property, { type, indexes = {} }] of Object.entries(declared.sealed)) {
      const of: SealedColumn = { ...find(property, '@Sealed'), type, indexes: [] };
      for (const [index, kind] of Object.entries(indexes)) {
        const last = kind === 'exact' ? undefined : kind.last;
        of.indexes.push({ ...find(index, `an index of ${property}`), of, last });
      }
      this.sealed.push(of);
      this.indexes.push(...of.indexes);
    }
    for (const column of [...this.sealed, ...this.indexes]) {
      this.#check(column);
      this.#byField.set(column.field, column);
    }
    this.primaryKey = declared.columns.filter((column) => column.primary);
    this.rowId = rowId === undefined ? undefined : find(rowId, 'the rowId');
    this.identity = [...new Set([...this.primaryKey, this.rowId ?? []].flat())];
    this.hasOtherKey = declared.columns.some(
      (it) => it !== this.rowId && (it.unique || it.primary),
    );
  }

  #check(column: SealedColumn | IndexColumn): void {
    if (column.kind !== 'text') {
      throw this.refusal(column, 'it holds text whatever the value. Declare it as text or varchar');
    }
    if (column.primary) throw this.refusal(column, 'it changes with the keys, so it is no key');
    if (column.hasDefault) {
      throw this.refusal(column, 'the database would store its default in clear. Remove that');
    }
    if (column.unique && !isIndex(column) && !this.options.legacy) {
      throw this.refusal(column, "ciphertext never repeats. Make its 'exact' index unique instead");
    }
  }

  /** The sealed column or the index with this name in SQL. */
  column(field: string): SealedColumn | IndexColumn | undefined {
    return this.#byField.get(field);
  }

  /** The sealed column that a name in SQL text stands for, as a property or in the database. */
  sealedNamed(text: string): SealedColumn | undefined {
    const lower = text.toLowerCase();
    const named =
      this.#columns.find(({ name }) => name === text) ??
      this.#columns.find(({ field }) => field.toLowerCase() === lower) ??
      // TypeORM also knows an embedded member without its path.
      this.sealed.find(({ name }) => `.${name.toLowerCase()}`.endsWith(`.${lower}`));
    return this.sealed.find(({ field }) => field === named?.field);
  }

  /** Rows by property name. They must hold the `identity` that was selected. */
  open(rows: Row[]): Promise<Row[]> {
    return this.vaultTable.open(rows, { unreadable: this.options.unreadable });
  }

  refusal(column: { name: string }, cause: string): FieldCryptError {
    return configError(`useVault ${this.name}.${column.name}: ${cause}`);
  }
}

export const isIndex = (column: Column): column is IndexColumn => 'of' in column;

export function checkArguments(vault: Vault, options: UseVaultOptions): void {
  if (typeof vault?.table !== 'function') {
    throw configError('useVault: expected the result of createVault second');
  }
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw configError("useVault: expected options by table, as in { residents: { rowId: 'id' } }");
  }
  for (const [name, table] of Object.entries(options)) {
    checkOptions(`useVault ${name}`, table, ['rowId', 'legacy', 'name', 'unreadable']);
    if (table.unreadable !== undefined && typeof table.unreadable !== 'function') {
      throw configError(`useVault ${name} unreadable: expected (error, row, column) => value`);
    }
  }
}

/** Refuses a set-up that would protect less than it seems to. */
export function checkTables(tables: SealedTable[], options: UseVaultOptions): void {
  if (tables.length === 0) {
    throw configError('useVault: no entity has a @Sealed member. Register the entities first');
  }
  const names = [...new Set(tables.map((table) => table.name))];
  checkOptions('useVault, by the names of tables with @Sealed columns', options, names);
}

export function requireTable(method: string, table: SealedTable | undefined): SealedTable {
  if (table) return table;
  throw configError(`useVault ${method}: expected a registered entity with a @Sealed member first`);
}

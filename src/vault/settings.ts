import { checkDto } from '../dto/marks/decorator-sites.js';
import { FIELD_TYPES } from '../dto/marks/marks.js';
import { sealedColumns } from '../dto/marks/sealed.js';
import { checkChoice, checkOptions, checkPositiveInteger, configError } from '../errors.js';
import { frame } from './format/frame.js';
import { KEYGEN, type VaultKeys } from './keys.js';
import type {
  ColumnOptions,
  Columns,
  DtoTableOptions,
  IndexKind,
  VaultTableOptions,
} from './types.js';

export interface Index {
  name: string;
  /** How many code points count, from the end. */
  last: number | undefined;
  /** The start of what its digests cover. */
  frame: Buffer;
}

export interface Column {
  table: string;
  name: string;
  indexes: Index[];
  normalize: ColumnOptions['normalize'];
  type: ColumnOptions['type'];
  /** The frames that its tags cover, by key id. Each is made on first use. */
  frames: Map<string, { start: Buffer; withoutRowId: Buffer }>;
}

export interface TableSettings {
  name: string;
  keys: VaultKeys;
  rowId: string | undefined;
  columns: Column[];
  indexNames: ReadonlySet<string>;
  legacy: VaultTableOptions['legacy'];
}

/** Checks the arguments of `vault.table`. */
export function tableSettings(
  name: string,
  options: VaultTableOptions | DtoTableOptions,
  keys: VaultKeys,
): TableSettings {
  if (typeof name !== 'string' || name === '') {
    throw configError("vault.table: expected the table's name first");
  }
  const owner = `vault.table ${name}`;
  checkOptions(owner, options, ['dto', 'columns', 'rowId', 'legacy']);
  const { rowId, legacy } = options;
  if (legacy !== undefined && legacy !== 'plaintext' && typeof legacy !== 'function') {
    throw configError(`${owner} legacy: expected 'plaintext' or (stored, column) => value`);
  }
  const columns = entriesOf(
    `${owner} columns`,
    declaredColumns(owner, options),
    '{ address: {} }',
  ).map(([column, settings]) => readColumn(name, column, settings));
  const indexNames = columns.flatMap(({ indexes }) => indexes.map((index) => index.name));
  if (indexNames.length > 0 && keys.indexKeys.length === 0) {
    throw configError(`${owner}: indexes need createVault's indexKeys. Make one with: ${KEYGEN}`);
  }
  const members = [...columns.map((column) => column.name), ...indexNames];
  checkMemberNames(owner, rowId === undefined ? members : [...members, rowId]);
  return { name, keys, rowId, columns, indexNames: new Set(indexNames), legacy };
}

function declaredColumns(
  owner: string,
  options: Partial<VaultTableOptions & DtoTableOptions>,
): Columns {
  const { dto, columns } = options;
  if (!('dto' in options) || (dto === undefined && columns)) return columns!;
  if (columns !== undefined) throw configError(`${owner}: give dto or columns, not both`);
  checkDto(`${owner} dto`, dto);
  const sealed = sealedColumns(dto);
  if (Object.keys(sealed).length > 0) return sealed;
  throw configError(`${owner} dto: ${dto.name} has no member with @Sealed()`);
}

function entriesOf<T>(setting: string, byName: Record<string, T>, example: string): [string, T][] {
  const isRecord = typeof byName === 'object' && byName !== null && !Array.isArray(byName);
  const entries = isRecord ? Object.entries(byName) : [];
  if (entries.length > 0) return entries;
  throw configError(`${setting}: expected at least one by name, such as ${example}`);
}

function readColumn(table: string, name: string, options: ColumnOptions): Column {
  const owner = `vault.table ${table}.${name}`;
  checkOptions(owner, options, ['indexes', 'normalize', 'type']);
  const { normalize, type } = options;
  if (type !== undefined) checkChoice(`${owner} type`, type, FIELD_TYPES);
  if (normalize !== undefined && typeof normalize !== 'function') {
    throw configError(`${owner} normalize: expected (text) => text`);
  }
  const indexes =
    options.indexes === undefined
      ? []
      : entriesOf(`${owner} indexes`, options.indexes, `{ ${name}Index: 'exact' }`);
  return {
    table,
    name,
    normalize,
    type,
    frames: new Map(),
    indexes: indexes.map(([index, kind]) => ({
      name: index,
      frame: frame(table, index),
      last: lastOf(`${owner} index ${index}`, kind),
    })),
  };
}

function lastOf(setting: string, kind: IndexKind): number | undefined {
  if (kind === 'exact') return undefined;
  if (typeof kind !== 'object') throw configError(`${setting}: expected 'exact' or { last: 4 }`);
  checkOptions(setting, kind, ['last']);
  checkPositiveInteger(`${setting} last`, kind.last);
  return kind.last;
}

function checkMemberNames(owner: string, names: unknown[]): void {
  for (const [position, name] of names.entries()) {
    if (typeof name !== 'string' || name === '' || name in Object.prototype) {
      throw configError(`${owner}: "${String(name)}" cannot name a member of a row`);
    }
    if (names.indexOf(name) !== position) {
      throw configError(`${owner}: "${name}" is used twice among rowId, columns and indexes`);
    }
  }
}

// Which tables of a data source are sealed. The builders' classes serve other data sources too.
import type { Dto } from '../../dto/marks/decorator-sites.js';
import type { ColumnOptions } from '../../dto/marks/marks.js';
import { sealedColumns } from '../../dto/marks/sealed.js';
import type { Vault } from '../../vault/types.js';
import type { Untyped } from '../attach.js';
import { type Database, type Dialect, dialectOf } from '../database.js';
import { checkTables, type Column, isIndex, SealedTable } from '../sealed-table.js';
import type { UseVaultOptions } from '../types.js';
import { attachColumn, attachReturning } from './columns.js';
import { databaseOf } from './database.js';
import type { Builder, Metadata, OrmColumn } from './internals.js';

export interface Source {
  dialect: Dialect;
  tables: SealedTable[];
  /** How many digests a searched value has. */
  indexKeys: number;
  tableOf(metadata: Metadata): SealedTable | undefined;
  databaseOf(metadata: Metadata): Database;
}

const sources = new WeakMap<object, Source>();

export const sourceOf = (dataSource: object): Source | undefined => sources.get(dataSource);

export const sourceOfBuilder = (builder: Builder): Source | undefined =>
  sources.get(builder.dataSource ?? builder.connection);

export async function bindSource(
  dataSource: Untyped,
  vault: Vault,
  options: UseVaultOptions,
): Promise<void> {
  const all: Metadata[] = dataSource.entityMetadatas;
  // By table, since inheritance and second entities give one table several descriptions.
  const byPath = new Map<string, SealedTable>();
  for (const path of new Set(all.map(({ tablePath }) => tablePath))) {
    const sharing = all.filter(({ tablePath }) => tablePath === path);
    const sealed = Object.assign({}, ...sharing.map(marksOf));
    if (Object.keys(sealed).length === 0) continue;
    const name = sharing[0]!.tableName;

    const columns = columnsOf(dataSource.driver, databaseOf(dataSource, sharing[0]!), sharing);
    const table = new SealedTable(vault, { name, columns, sealed }, options);
    for (const metadata of sharing) checkEntity(table, metadata, sealed);
    byPath.set(path, table);
  }
  const tables = [...byPath.values()];
  checkTables(tables, options);
  const indexKeys = tables.some(({ indexes }) => indexes.length > 0) ? await countKeys(vault) : 0;
  const tableOf = (metadata: Metadata) => byPath.get(metadata.tablePath);

  attachReturning(dataSource.driver, (metadata) => sources.get(dataSource)?.tableOf(metadata));
  for (const metadata of all) {
    const table = tableOf(metadata);
    for (const column of metadata.columns) {
      const ours = table?.column(column.databaseName);
      if (ours) attachColumn(column, ours);
    }
  }
  sources.set(dataSource, {
    dialect: dialectOf(dataSource.options.type),
    tables,
    indexKeys,
    tableOf,
    databaseOf: (it) => databaseOf(dataSource, it),
  });
}

async function countKeys(vault: Vault): Promise<number> {
  const probe = vault.table('probe', { columns: { text: { indexes: { digest: 'exact' } } } });
  return (await probe.lookup('digest', '')).length;
}

/** An embedded entity's members and indexes go by their paths. */
function marksOf({ target, allEmbeddeds }: Metadata): Record<string, ColumnOptions> {
  const marks: Record<string, ColumnOptions> = {};
  for (const { type, propertyPath } of [{ type: target, propertyPath: '' }, ...allEmbeddeds]) {
    if (typeof type !== 'function') continue;
    const prefix = propertyPath && `${propertyPath}.`;
    for (const [name, { indexes, ...rest }] of Object.entries(sealedColumns(type as Dto))) {
      const byPath = Object.entries(indexes ?? {}).map(([index, kind]) => [prefix + index, kind]);
      marks[prefix + name] = indexes ? { ...rest, indexes: Object.fromEntries(byPath) } : rest;
    }
  }
  return marks;
}

function columnsOf(driver: Untyped, { dialect }: Database, sharing: Metadata[]): Column[] {
  const unique = new Set(
    sharing
      .flatMap(({ uniques, indices }) => [...uniques, ...indices.filter((it) => it.isUnique)])
      .flatMap(({ columns }) => columns.map(({ databaseName }) => databaseName)),
  );
  const kindOf = (column: OrmColumn): Column['kind'] => {
    const type: string = column.isArray ? '' : driver.normalizeType(column);
    if (type === 'uuid') return dialect === 'sqlite' ? 'text' : 'uuid';
    if (/^(tiny|small|medium|big)?int(eger|\d)?$/.test(type)) return 'integer';
    // 'simple-json' and its like are text in SQL, but TypeORM converts them.
    return /char|text/.test(type) && !String(column.type).startsWith('simple-') ? 'text' : 'other';
  };
  const byName = new Map<string, Column>();
  for (const column of sharing.flatMap(({ columns }) => columns)) {
    // Another entity of the table may have its own name for the primary key.
    const isKnownKey = [...byName.values()].some((it) => it.field === column.databaseName);
    if (column.isPrimary && isKnownKey) continue;
    byName.set(column.propertyPath, {
      name: column.propertyPath,
      field: column.databaseName,
      kind: kindOf(column),
      primary: column.isPrimary,
      unique: unique.has(column.databaseName),
      hasDefault: column.default !== undefined && column.default !== null,
    });
  }
  return [...byName.values()];
}

function checkEntity(
  table: SealedTable,
  metadata: Metadata,
  sealed: Record<string, ColumnOptions>,
): void {
  for (const [name, { indexes, type }] of Object.entries(marksOf(metadata))) {
    const [column] = metadata.findColumnsWithPropertyPath(name);
    const ours = column && table.column(column.databaseName);
    const same =
      JSON.stringify([indexes, type]) ===
      JSON.stringify([sealed[name]!.indexes, sealed[name]!.type]);
    if (ours?.name !== name || !same) {
      throw table.refusal({ name }, "the table's entities must declare it as the same column");
    }
  }
  for (const column of metadata.columns) {
    const ours = table.column(column.databaseName);
    if (ours && column.transformer) throw table.refusal(ours, 'remove its transformer');
    if (!ours || isIndex(ours)) continue;
    for (const index of ours.indexes) {
      const found = metadata.findColumnWithDatabaseName(index.field);
      if (found?.isInsert === column.isInsert && found.isUpdate === column.isUpdate) continue;
      throw table.refusal(index, `declare it beside ${ours.name}, with the same insert and update`);
    }
  }
}

// Every insert and update gets its text from one of two builders, after the listeners have run.
import { randomUUID } from 'node:crypto';
import { holdsStandIn, keepStandIns } from '../../vault/stand-ins.js';
import { requireMethod, type Untyped, wrap } from '../attach.js';
import { checkId, checkStoredIds, checkUpsert, refuseNewId, withIndexes } from '../row-ids.js';
import { isIndex, type SealedColumn, type SealedTable } from '../sealed-table.js';
import { tableNamed } from '../sql-text.js';
import type { Row } from '../types.js';
import { heldValue, withValues } from './columns.js';
import { connectionOf } from './database.js';
import { Deferred } from './deferred.js';
import type { Builder, Metadata, OrmColumn } from './internals.js';
import { namedId } from './named-id.js';
import { type Source, sourceOfBuilder } from './source.js';

interface Write {
  builder: Builder;
  source: Source;
  table: SealedTable;
  metadata: Metadata;
}

export function attachWrites(insert: object, update: object): void {
  for (const name of ['getValueSets', 'getInsertedColumns', 'createPropertyPath']) {
    requireMethod(insert, name);
  }
  attach(insert, 'createInsertExpression', sealedInsert);
  attach(update, 'createUpdateExpression', sealedUpdate);
}

function attach(
  builderClass: object,
  method: string,
  around: (write: Write, build: () => string) => string,
): void {
  wrap<Builder>(builderClass, method, (builder, build) => {
    const [source, map] = [sourceOfBuilder(builder), builder.expressionMap];
    const metadata = map.mainAlias?.hasMetadata ? map.mainAlias.metadata : undefined;
    const table = metadata && source?.tableOf(metadata);
    if (source && !metadata) refuseOtherSpelling(source, map.mainAlias?.tablePath);
    if (!table) return build();
    const { insertColumns, onUpdate, valuesSet } = map;
    try {
      return around({ builder, source: source!, table, metadata }, build);
    } finally {
      Object.assign(map, { insertColumns, onUpdate, valuesSet });
    }
  });
}

/** TypeORM does not know 'public.residents' for the entity's table, but the database does. */
function refuseOtherSpelling({ tables }: Source, path = ''): void {
  const table = tableNamed(tables, path);
  if (table) throw table.refusal(table.sealed[0]!, 'to write to this table, name its entity');
}

function sealedInsert(write: Write, build: () => string): string {
  const { builder, source, table, metadata } = write;
  const map = builder.expressionMap;
  const fieldsOf = () => builder.getInsertedColumns().map((column) => column.databaseName);
  if (map.insertColumns.length > 0) {
    const fields = withIndexes(table, fieldsOf());
    map.insertColumns = fields.map((it) => metadata.findColumnWithDatabaseName(it)!.propertyPath);
  }
  const columns = sealedAmong(table, builder.getInsertedColumns());
  if (map.insertFromSelect && columns.length > 0) {
    throw table.refusal(columns[0]![1], 'it takes a value, and not the result of a query');
  }
  const { overwrite, conflict, columns: fromParameters } = map.onUpdate ?? {};
  // Both are TypeORM 0.3's, and set a column to what is not among the values.
  if (fromParameters?.some((it: string) => table.column(it)) || /update/i.test(map.onConflict)) {
    throw table.refusal(table.sealed[0]!, 'name the columns to overwrite: orUpdate([…], […])');
  }
  if (overwrite) {
    const fields = withIndexes(table, overwrite);
    checkUpsert(table, source.databaseOf(metadata), conflict, fields);
    // A copy, because TypeORM 0.3 adds conditions of its own to the list.
    const overwriteCondition = map.onUpdate.overwriteCondition?.slice();
    map.onUpdate = { ...map.onUpdate, overwrite: fields, overwriteCondition };
  }

  const valueSets = builder.getValueSets();
  const rows = valueSets.map((values) => clearRow(table, columns, values));
  if (table.rowId) {
    const { name, field } = table.rowId;
    const column = builder.getInsertedColumns().find((it) => it.databaseName === field);
    for (const [at, row] of rows.entries()) {
      if (hasValues(row)) checkId(table, (row[name] = column && insertedId(builder, column, at)));
    }
  }
  const sealed = deferredRows(write, rows, overwrite !== undefined);
  const byValues = new Map<object, Row>(valueSets.map((values, at) => [values, sealed[at]!]));
  return withValues((values, field) => byValues.get(values)?.[field], build);
}

function insertedId(builder: Builder, column: OrmColumn, at: number): unknown {
  const values = builder.getValueSets()[at]!;
  // TypeORM or the database would make it only later.
  if (column.generationStrategy === 'uuid' && column.getEntityValue(values) === undefined) {
    const id = randomUUID();
    column.setEntityValue(values, id);
    column.setEntityValue((builder.expressionMap.locallyGenerated[at] ??= {}), id);
  }
  const id = column.getEntityValue(values, true);
  // MySQL counts on from a 0.
  return column.generationStrategy === 'increment' && Number(id) === 0 ? undefined : id;
}

function sealedUpdate(write: Write, build: () => string): string {
  const { builder, table, metadata } = write;
  const map = builder.expressionMap;
  if (typeof map.valuesSet !== 'object') return build();
  const values: Row = {};
  for (const key in map.valuesSet) {
    if (map.valuesSet[key] !== undefined) values[key] = map.valuesSet[key];
  }
  keepStandIns(map.valuesSet, values);
  const updated = builder
    .createPropertyPath(metadata, values)
    .flatMap((path) => metadata.findColumnsWithPropertyPath(path))
    .filter((column) => column.isUpdate);
  const columns = sealedAmong(table, updated);
  const row = clearRow(table, columns, values);
  if (table.rowId) {
    const column = metadata.findColumnWithDatabaseName(table.rowId.field);
    const id = column && namedId(builder, column);
    const newId = column && updated.includes(column) && { is: column.getEntityValue(values, true) };
    if (newId && (id === undefined || String(newId.is) !== String(id))) refuseNewId(table);
    if (hasValues(row)) checkId(table, (row[table.rowId.name] = id));
  }
  const [sealed] = deferredRows(write, [row], true);
  // A path as a key makes TypeORM write that column, and ask for its value below.
  for (const { field } of columns.flatMap(([, ours]) => ours.indexes)) {
    values[metadata.findColumnWithDatabaseName(field)!.propertyPath] = true;
  }
  map.valuesSet = values;
  const unchanged = (field: string) => () => builder.escape(field);
  return withValues((_, field) => sealed![field] ?? unchanged(field), build);
}

function sealedAmong(table: SealedTable, columns: OrmColumn[]): [OrmColumn, SealedColumn][] {
  return columns.flatMap((column) => {
    const ours = table.column(column.databaseName);
    return ours && !isIndex(ours) ? [[column, ours] as [OrmColumn, SealedColumn]] : [];
  });
}

function clearRow(table: SealedTable, columns: [OrmColumn, SealedColumn][], values: Row): Row {
  const row: Row = {};
  for (const [column, ours] of columns) {
    // TypeORM takes a path as a key for its column, but would write null.
    const value = Object.hasOwn(values, column.propertyPath)
      ? values[column.propertyPath]
      : heldValue(column, values);
    if (typeof value === 'function') throw table.refusal(ours, 'it takes a value, and not SQL');
    // An upsert would write null for an absent value, so the vault must see this one and refuse it.
    if (value !== undefined || holdsStandIn(values, ours.name)) row[ours.name] = value;
  }
  keepStandIns(values, row);
  return row;
}

const hasValues = (row: Row): boolean => Object.values(row).some((value) => value !== null);

/** For each row, a placeholder for each column that it writes, by the name in SQL. */
function deferredRows({ source, table, metadata }: Write, rows: Row[], mayExist: boolean): Row[] {
  const cells: [at: number, name: string][] = [];
  const work = async (runner: Untyped): Promise<unknown[]> => {
    if (table.rowId && mayExist) {
      const ids = rows.flatMap((row) => row[table.rowId!.name] ?? []);
      await checkStoredIds(table, source.databaseOf(metadata), connectionOf(runner), ids);
    }
    const sealed: Row[] = await table.vaultTable.seal(rows);
    return cells.map(([at, name]) => sealed[at]![name]);
  };
  return rows.map((row, at) => {
    const written = table.sealed.filter(({ name }) => name in row);
    return Object.fromEntries(
      written
        .flatMap((column) => [column, ...column.indexes])
        .map(({ name, field }) => [field, new Deferred(work, cells.push([at, name]) - 1)]),
    );
  });
}

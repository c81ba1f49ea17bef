// Every read and write of a model ends in one of the query interface's methods, below all hooks.
import { type Untyped, wrap } from '../attach.js';
import { refusedUse } from '../conditions.js';
import { checkUpsert, refuseNewId, withIndexes } from '../row-ids.js';
import type { SealedTable } from '../sealed-table.js';
import type { Row } from '../types.js';
import { rewrite } from './conditions.js';
import { databaseOf } from './database.js';
import { type Instance, joined, type Model, type Query, type TableName } from './internals.js';
import type { Models } from './models.js';
import { Names } from './names.js';
import { openFound } from './reads.js';
import { namedId, Write } from './writes.js';

export function attachQueries(queries: Untyped, models: Models): void {
  const modelOf = (given: Untyped, table: TableName): Model | undefined =>
    given?.rawAttributes ? given : models.byTableName(table);

  function writeOf(given: unknown, name: TableName, options: Query = {}): Write | undefined {
    const model = modelOf(given, name);
    const table = model && models.tableOf(model);
    return table && new Write(table, model, databaseOf(models.sequelize, name, options));
  }

  async function conditions(names: Names, model: Model, where: unknown): Promise<unknown> {
    if (!names.anySealed) {
      // A literal's subquery can still reach a sealed table.
      names.check(model, where);
      return where;
    }
    const aliases = queries.queryGenerator.OperatorsAliasMap;
    return rewrite({ names, model, aliases, negated: false }, where);
  }

  async function whereOf(given: unknown, table: TableName, where: unknown): Promise<unknown> {
    const model = modelOf(given, table);
    return model ? conditions(new Names(models, model, {}), model, where) : where;
  }

  /** `send` writes its SQL at once. Includes point to each other, so they are changed in place. */
  async function search(model: Model | undefined, query: Query, send: () => unknown) {
    const names = model && new Names(models, model, query);
    if (!names) return send();
    const swaps: [holder: Query, key: string, given: unknown, rewritten: unknown][] = [];
    async function visit(part: Query, owner: Model): Promise<void> {
      for (const attribute of [part.attributes ?? []].flat()) {
        const [source] = [attribute].flat();
        // A column by itself is selected, and not computed with.
        if (source?.col === undefined) names!.check(owner, source);
      }
      for (const key of ['where', 'on', 'having']) {
        if (part[key])
          swaps.push([part, key, part[key], await conditions(names!, owner, part[key])]);
      }
      for (const include of joined(part)) await visit(include, include.model!);
    }
    names.checkTerms(model!, query.order);
    names.checkTerms(model!, query.group);
    await visit(query, model!);
    const { through, on } = query.groupedLimit ?? {};
    if (through && on.through) await visit(through, on.through.model);
    for (const [holder, key, , rewritten] of swaps) holder[key] = rewritten;
    try {
      return send();
    } finally {
      for (const [holder, key, given] of swaps) holder[key] = given;
    }
  }

  wrap(queries, 'select', async (_, select, given, table, options: Query = {}) => {
    const model = modelOf(given, table);
    const found = await search(model, options, () => select(given, table, options));
    if (model) await openFound(models, model, options, found);
    return found;
  });

  wrap(queries, 'rawSelect', (_, select, table, options, selector, given) =>
    search(modelOf(given, table), options ?? {}, () => select(table, options, selector, given)),
  );

  wrap(queries, 'insert', async (_, insert, instance, table, values, options) => {
    const write = writeOf(instance?.constructor, table, options);
    if (!write) return insert(instance, table, values, options);
    const [[sealed], settings] = await sealInserts(write, table, [values], options);
    return write.keepingClear(instance, () => insert(instance, table, sealed, settings));
  });

  wrap(queries, 'bulkInsert', async (_, insert, table, records, options, attributes) => {
    const write = writeOf(options?.model, table, options);
    if (!write) return insert(table, records, options, attributes);
    const returned = await insert(
      table,
      ...(await sealInserts(write, table, records, options)),
      attributes,
    );
    return Array.isArray(returned) ? write.openReturned(returned, 'field') : returned;
  });

  async function sealInserts(write: Write, name: TableName, records: Row[], options: Query = {}) {
    const settings = { ...options };
    if (options.updateOnDuplicate) {
      settings.updateOnDuplicate = withIndexes(write.table, options.updateOnDuplicate);
      checkUpsert(write.table, write.database, options.upsertKeys, settings.updateOnDuplicate);
    }
    if (options.conflictWhere) {
      settings.conflictWhere = await whereOf(options.model, name, options.conflictWhere);
    }
    const sealed = await write.seal(records, write.insertedId, Boolean(options.updateOnDuplicate));
    return [sealed, settings] as const;
  }

  wrap(queries, 'upsert', async (_, upsert, table, inserted, updated, where, options) => {
    const write = writeOf(options?.model, table, options);
    if (!write) return upsert(table, inserted, updated, where, options);
    // Sequelize goes by the primary key if that is among the values.
    const keys = write.table.primaryKey.map(({ field }) => field);
    const byDefault = keys.some((field) => field in updated) ? keys : undefined;
    const upsertKeys = options.conflictFields?.length ? options.conflictFields : byDefault;
    const asInsert = { ...options, upsertKeys, updateOnDuplicate: Object.keys(updated) };
    const [[sealed], settings] = await sealInserts(write, table, [inserted], asInsert);
    const overwritten = Object.fromEntries(
      settings.updateOnDuplicate.map((field: string) => [field, sealed![field]]),
    );
    return write.keepingClear(options.instance, () =>
      upsert(table, sealed, overwritten, where, settings),
    );
  });

  async function sealUpdate(write: Write, values: Row, where: unknown, options: Query = {}) {
    const { rowId, sealed, indexes } = write.table;
    const id = rowId && namedId(where, rowId.field);
    if (rowId && rowId.field in values && String(values[rowId.field]) !== String(id)) {
      refuseNewId(write.table);
    }
    // `omitNull` decides for a sealed column, and its indexes must follow.
    const { omitNull = models.sequelize.options.omitNull, allowNull = [] } = options;
    const kept = { ...values };
    for (const { field } of sealed) {
      const isOmitted = omitNull && !field.endsWith('Id') && !allowNull.includes(field);
      if (isOmitted && (kept[field] ?? null) === null) delete kept[field];
    }
    const [changes] = await write.seal([kept], () => id, true);
    const settings = { ...options, allowNull: [...allowNull, ...indexes.map((it) => it.field)] };
    return Object.keys(changes!).length > 0 ? { changes, settings } : undefined;
  }

  wrap(queries, 'update', async (_, update, instance, table, values, where, options) => {
    const write = writeOf(instance?.constructor, table, options);
    if (!write) return update(instance, table, values, where, options);
    const it = await sealUpdate(
      write,
      changedValues(write.table, instance, values),
      where,
      options,
    );
    if (!it) return [instance, 0];
    const found = await whereOf(instance.constructor, table, where);
    return write.keepingClear(instance, () =>
      update(instance, table, it.changes, found, it.settings),
    );
  });

  wrap(queries, 'bulkUpdate', async (_, update, table, values, where, options, attributes) => {
    const write = writeOf(options?.model, table, options);
    const found = await whereOf(options?.model, table, where);
    if (!write) return update(table, values, found, options, attributes);
    const it = await sealUpdate(write, values, where, options);
    if (!it) return options?.returning ? [] : 0;
    const result = await update(table, it.changes, found, it.settings, attributes);
    await openFound(models, modelOf(options?.model, table)!, {}, result);
    return result;
  });

  wrap(queries, 'delete', async (_, remove, instance, table, where, options) =>
    remove(instance, table, await whereOf(instance?.constructor, table, where), options),
  );

  wrap(queries, 'bulkDelete', async (_, remove, table, where, options, model) =>
    remove(table, await whereOf(model, table, where), options, model),
  );

  for (const method of ['increment', 'decrement']) {
    wrap(queries, method, async (_, add, model, table, where, amounts, others, options) => {
      const write = writeOf(model, table, options);
      const found = await whereOf(model, table, where);
      if (!write) return add(model, table, found, amounts, others, options);
      for (const field of Object.keys({ ...amounts, ...others })) {
        if (field === write.table.rowId?.field) refuseNewId(write.table);
        const column = write.table.column(field);
        if (column) throw refusedUse(write.table, column);
      }
      return write.keepingClear(options?.instance, () =>
        add(model, table, found, amounts, others, options),
      );
    });
  }
}

/** `save({ fields })` also writes what has not changed. An object may have changed unnoticed. */
function changedValues(table: SealedTable, instance: Instance, values: Row): Row {
  const copy = { ...values };
  for (const { name, field } of table.sealed) {
    const value = copy[field];
    const isKnown = value === instance._previousDataValues[name] && !instance.changed(name);
    if (isKnown && (typeof value !== 'object' || value === null)) delete copy[field];
  }
  return copy;
}

// Opens instances in place, without marking them as changed.
import type { Untyped } from '../attach.js';
import type { SealedTable } from '../sealed-table.js';
import type { Row } from '../types.js';
import { type Instance, joined, type Model, type Query } from './internals.js';
import type { Models } from './models.js';

/** Opens what a query found, and what it included: one call of the vault for each model. */
export async function openFound(
  models: Models,
  model: Model,
  query: Query,
  found: unknown,
): Promise<void> {
  const instances = [found].flat().filter((it: Untyped): it is Instance => it?.dataValues);
  if (instances.length === 0) return;
  const table = models.tableOf(model);
  if (table) await openInstances(table, instances, aliasesOf(models, model, query));
  for (const include of joined(query)) {
    const related = instances.flatMap(({ dataValues }) => dataValues[include.as!]);
    await openFound(models, include.model!, include, related);
  }
}

/** The sealed columns that are selected under other names, as `[attribute, key]`. */
function aliasesOf(models: Models, model: Model, { attributes }: Query): [string, string][] {
  return [attributes ?? []].flat().flatMap((attribute: Untyped): [string, string][] => {
    if (!Array.isArray(attribute)) return [];
    const [source, key] = attribute;
    const name: unknown = source?.col?.split?.('.').at(-1) ?? source;
    const column = typeof name === 'string' ? models.columnOf(model, name) : undefined;
    return column && 'indexes' in column && key !== column.name ? [[column.name, key]] : [];
  });
}

async function openInstances(
  table: SealedTable,
  instances: Instance[],
  aliases: [name: string, key: string][],
): Promise<void> {
  const underOwnNames = table.sealed
    .map(({ name }): [string, string] => [name, name])
    .filter(([name]) => !aliases.some(([, key]) => key === name));
  for (const keys of [underOwnNames, ...aliases.map((alias) => [alias])]) {
    const stored = instances.map(({ dataValues }) => {
      const row: Row = {};
      for (const { name } of table.identity) row[name] = dataValues[name];
      for (const [name, key] of keys) row[name] = dataValues[key];
      return row;
    });
    const opened = await table.open(stored);
    for (const [at, { dataValues, _previousDataValues: previous }] of instances.entries()) {
      for (const [name, key] of keys) {
        if (key in dataValues) dataValues[key] = previous[key] = opened[at]![name];
      }
    }
  }
  for (const instance of instances) dropIndexes(table, instance);
}

export function dropIndexes(table: SealedTable, instance: Instance): void {
  // From the last, because V8 keeps an object fast only when its last member goes.
  for (let at = table.indexes.length - 1; at >= 0; at--) {
    delete instance.dataValues[table.indexes[at]!.name];
  }
}

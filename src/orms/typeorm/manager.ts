// The entity manager's calls that quote a searched value, or name a column in SQL text.
import { isObject } from '../../dto/members.js';
import { type Untyped, wrap } from '../attach.js';
import { refusedUse } from '../conditions.js';
import type { Metadata } from './internals.js';
import { sourceOf } from './source.js';

const dataSourceOf = (manager: Untyped): Untyped => manager.dataSource ?? manager.connection;

export function attachManager(managerClass: object): void {
  for (const method of ['findOneOrFail', 'findOneByOrFail']) {
    wrap(managerClass, method, (manager, find, entity, criteria) =>
      find(entity, criteria).catch((error: Untyped) => {
        const tables = sourceOf(dataSourceOf(manager))?.tables;
        if (!tables || error?.name !== 'EntityNotFoundError') throw error;
        const paths = tables.flatMap(({ sealed }) => sealed.map(({ name }) => name));
        const hidden = new Set(paths.map((path) => path.split('.').at(-1)!));
        throw new error.constructor(entity, without(hidden, criteria));
      }),
    );
  }
  wrap(managerClass, 'callAggregateFun', async (manager, call, entity, name, path, ...rest) => {
    const dataSource = dataSourceOf(manager);
    const metadata: Metadata = dataSource.getMetadata(entity);
    const table = sourceOf(dataSource)?.tableOf(metadata);
    const column = table?.column(metadata.findColumnsWithPropertyPath(path)[0]?.databaseName ?? '');
    if (column) throw refusedUse(table!, column);
    return call(entity, name, path, ...rest);
  });
}

function without(hidden: Set<string>, criteria: unknown, above: unknown[] = []): unknown {
  if (above.includes(criteria)) return '[circular]';
  const inner = (value: unknown) => without(hidden, value, [...above, criteria]);
  if (Array.isArray(criteria)) return criteria.map(inner);
  if (!isObject(criteria) || criteria instanceof Date || ArrayBuffer.isView(criteria)) {
    return criteria;
  }
  return Object.fromEntries(
    Object.entries(criteria).map(([key, it]) => [key, hidden.has(key) ? '[hidden]' : inner(it)]),
  );
}

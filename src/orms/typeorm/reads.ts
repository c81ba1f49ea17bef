// Opens the raw rows of a query for entities: after the result cache, and before any listener.
import { holdsStandIn } from '../../vault/stand-ins.js';
import { requireMethod, wrap } from '../attach.js';
import type { Column, SealedTable } from '../sealed-table.js';
import type { Row } from '../types.js';
import { StandIn } from './columns.js';
import { Deferred } from './deferred.js';
import type { Alias, Builder } from './internals.js';
import { sourceOfBuilder } from './source.js';

export function attachReads(select: object): void {
  requireMethod(select, 'buildEscapedEntityColumnSelects');
  wrap<Builder>(select, 'loadRawResults', async (builder, load, runner) => {
    const source = sourceOfBuilder(builder);
    if (!source) return load(runner);
    // The cache is asked before the runner is, and must tell two searches apart.
    await Deferred.fill(Object.values(builder.getParameters()).flat(), runner);
    const raw: Row[] = await load(runner);
    const { queryEntity, extraAppendedAndWhereCondition: isPage, aliases } = builder.expressionMap;
    if (!queryEntity && !isPage) return raw;
    for (const alias of aliases) {
      const table = alias.hasMetadata && source.tableOf(alias.metadata);
      if (table && raw.length > 0) await openAlias(builder, alias, table, raw);
    }
    return raw;
  });
}

async function openAlias(
  builder: Builder,
  alias: Alias,
  table: SealedTable,
  raw: Row[],
): Promise<void> {
  const selects = builder.buildEscapedEntityColumnSelects(alias.name, alias.metadata);
  const keysOf = (columns: Column[]): [name: string, key: string][] =>
    columns.flatMap(({ name, field }) => {
      const selection = `${builder.escape(alias.name)}.${builder.escape(field)}`;
      return selects
        .filter((select) => select.selection === selection)
        .map(({ aliasName }): [string, string] => [name, aliasName]);
    });
  const sealed = keysOf(table.sealed);
  if (sealed.length === 0) return;

  const wanted = [...keysOf(table.identity), ...sealed];
  const stored: Row[] = [];
  // A join repeats a row, which is opened once.
  const positions = raw.map((row, at) => {
    if (at === 0 || wanted.some(([, key]) => row[key] !== raw[at - 1]![key])) {
      const copy: Row = {};
      for (const [name, key] of wanted) copy[name] = row[key];
      stored.push(copy);
    }
    return stored.length - 1;
  });
  const opened = await table.open(stored);
  for (const [at, row] of raw.entries()) {
    const clear = opened[positions[at]!]!;
    const isRepeat = positions[at] === positions[at - 1];
    for (const [name, key] of sealed) {
      const value = clear[name];
      if (holdsStandIn(clear, name)) row[key] = new StandIn(value);
      // Two entities must not share one object.
      else row[key] = isRepeat && typeof value === 'object' ? structuredClone(value) : value;
    }
  }
}

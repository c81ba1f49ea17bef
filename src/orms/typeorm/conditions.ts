// Every condition that is given as an object passes getWherePredicateCondition, column by column.
import { PREFIX } from '../../vault/format/sealed-values.js';
import { requireMethod, wrap } from '../attach.js';
import { digestsOf, type Match, matchOf, refusedCondition, refusedUse } from '../conditions.js';
import type { IndexColumn, SealedColumn, SealedTable } from '../sealed-table.js';
import {
  type Aliased,
  checkSqlText,
  OWN_NAME,
  sealedIn,
  type Statement,
  tableNamed,
} from '../sql-text.js';
import { Deferred } from './deferred.js';
import {
  type Builder,
  type Condition,
  type FindOperator,
  isA,
  type Metadata,
} from './internals.js';
import { sourceOfBuilder } from './source.js';

interface Place {
  table: SealedTable;
  column: SealedColumn | IndexColumn;
  /** The table's alias, or '' where the statement has none. */
  alias: string;
}

/** How many NotBrackets are open. TypeORM builds them synchronously. */
let negations = 0;

export function attachConditions(select: object, insert: object, writers: object[]): void {
  const base: object = Object.getPrototypeOf(select);
  for (const name of ['createParameter', 'createWhereClausesExpression']) requireMethod(base, name);
  wrap<Builder>(base, 'getWherePredicateCondition', (builder, original, path, value) => {
    const place = placeOf(builder, path);
    return (place && conditionOn(builder, place, value)) ?? original(path, value);
  });
  wrap<Builder>(base, 'getWhereCondition', (_, original, where) => {
    const depth = isA(where, 'NotBrackets') ? 1 : 0;
    negations += depth;
    try {
      return original(where);
    } finally {
      negations -= depth;
    }
  });
  // In find options, TypeORM 0.3 skips a null by default, and so finds every row.
  wrap<Builder>(select, 'buildWhere', (builder, original, where, metadata, alias, embedded) => {
    const { options } = builder.dataSource ?? builder.connection;
    if (options.invalidWhereValuesBehavior?.null === undefined) {
      for (const key in where) {
        const place =
          where[key] === null && placeOf(builder, [alias, embedded ?? [], key].flat().join('.'));
        if (place) throw refusedNull(place);
      }
    }
    return original(where, metadata, alias, embedded);
  });
  for (const builderClass of [select, insert, ...writers]) {
    wrap<Builder>(builderClass, 'getQuery', (builder, original) => {
      const sql: string = original();
      if (!sourceOfBuilder(builder)) return sql;
      const statement = statementOf(builder);
      if (builderClass !== insert) checkOrder(builder, statement);
      for (const text of conditionsOf(builder)) checkSqlText(text, statement);
      return sql;
    });
  }
}

/** The aliases that a builder's conditions can name. */
function aliasesOf(builder: Builder): [name: string, metadata: Metadata][] {
  const { mainAlias, aliases, joinAttributes } = builder.expressionMap;
  const known = [mainAlias, ...aliases, ...joinAttributes.map(({ alias }) => alias)];
  return [
    ...known.flatMap((it): [string, Metadata][] =>
      it?.hasMetadata ? [[it.name, it.metadata]] : [],
    ),
    ...(builder.joins ?? []).map((it): [string, Metadata] => [
      it.alias,
      it.relationMetadata.inverseEntityMetadata,
    ]),
  ];
}

/** The sealed column or index that `alias.property`, or a property alone, stands for. */
function placeOf(builder: Builder, path: string): Place | undefined {
  const source = sourceOfBuilder(builder);
  if (!source) return undefined;
  const aliases = aliasesOf(builder);
  const find = (metadata: Metadata, alias: string, name: string): Place[] => {
    const table = source.tableOf(metadata);
    const field = table && (metadata.findColumnsWithPropertyPath(name)[0]?.databaseName ?? name);
    const column = table?.column(field!);
    return column ? [{ table: table!, column, alias }] : [];
  };
  const prefixed = aliases.filter(([alias]) => path.startsWith(`${alias}.`));
  return [
    ...prefixed.flatMap(([alias, it]) => find(it, alias, path.slice(alias.length + 1))),
    ...aliases.slice(0, 1).flatMap(([, metadata]) => {
      const isBare = prefixed.length === 0 || !builder.expressionMap.aliasNamePrefixingEnabled;
      return isBare ? find(metadata, '', path) : [];
    }),
  ][0];
}

/** Undefined where TypeORM's own condition is right. */
function conditionOn(builder: Builder, place: Place, value: unknown): Condition | undefined {
  const { table, column } = place;
  let values = [value];
  if (isA(value, 'FindOperator') || isA(value, 'EqualOperator')) {
    const { type, child, value: operand } = value as FindOperator;
    if (type === 'isNull' || (type === 'not' && child?.type === 'isNull')) return undefined;
    // TypeORM asks again for each of their parts.
    if (type === 'and' || type === 'or') return undefined;
    if (child || (type !== 'in' && type !== 'equal')) throw refusedCondition(table, column);
    values = type === 'in' ? [...(operand as unknown[])] : [operand];
  } else if (value === null || value === undefined) {
    throw refusedNull(place);
  }
  const match = matchOf(table, column, values, negations > 0);
  return match && { operator: 'brackets', condition: [clause(sqlOf(builder, place, match))] };
}

const refusedNull = ({ table, column }: Place): Error =>
  table.refusal(column, 'nothing equals null or undefined. Write IsNull()');

const clause = (condition: string) => ({ type: 'simple' as const, condition });

function sqlOf(builder: Builder, { table, alias }: Place, match: Match): string {
  const { index, values, clear } = match;
  if (values.length === 0) return '0=1';
  const nameOf = ({ field }: { field: string }): string =>
    `${alias && `${builder.escape(alias)}.`}${builder.escape(field)}`;
  const listOf = (items: unknown[]) => `(:...${builder.createParameter(items).slice(1)})`;

  const length = values.length * sourceOfBuilder(builder)!.indexKeys;
  const work = async (): Promise<string[]> => {
    const digests = await digestsOf(table, match);
    // Values that normalise alike have one digest.
    return Array.from({ length }, (_, at) => digests[at] ?? digests[0]!);
  };
  const byIndex = `${nameOf(index)} IN ${listOf(Array.from({ length }, (_, at) => new Deferred(work, at)))}`;
  if (!clear) return byIndex;

  const column = OWN_NAME + nameOf(index.of);
  const inClear = clear.endings.map((it) => `${column} LIKE ${builder.createParameter(it)}`);
  if (clear.whole.length > 0) inClear.push(`${column} IN ${listOf(clear.whole)}`);
  const isSealed = `${column} LIKE '${PREFIX}%'`;
  return `${isSealed} AND ${byIndex} OR NOT (${isSealed}) AND (${inClear.join(' OR ')})`;
}

function statementOf(builder: Builder): Statement {
  const { dialect, tables, tableOf } = sourceOfBuilder(builder)!;
  const { aliases: all, selects, onUpdate } = builder.expressionMap;
  const aliases = [
    ...aliasesOf(builder).map(([alias, metadata]): Aliased => [alias, tableOf(metadata)]),
    ...all
      .filter((it) => !it.hasMetadata)
      .map((it): Aliased => [it.name ?? '', tableNamed(tables, it.tablePath ?? '')]),
  ];
  if (onUpdate) aliases.push(['excluded', aliases[0]?.[1]]);
  function selected(name: string): string | undefined {
    const given = selects.find((select: { aliasName?: string }) => select.aliasName === name);
    if (given) return given.selection;
    // The names under which TypeORM selects an entity's columns.
    for (const [alias, table] of aliases) {
      const column = table?.sealed.find(({ field }) => name === `${alias}_${field}`);
      if (column) return `${builder.escape(alias)}.${builder.escape(column.field)}`;
    }
    return undefined;
  }
  return { dialect, tables, aliases, selected };
}

function checkOrder(builder: Builder, statement: Statement): void {
  const { allOrderBys, groupBys, selectDistinctOn } = builder.expressionMap;
  for (const term of [...Object.keys(allOrderBys), ...groupBys, ...selectDistinctOn]) {
    const found = sealedIn(statement.selected!(term) ?? term, statement);
    if (found) throw refusedUse(found.table, found.column);
  }
}

/** As text, which is all that is left of find options, and of Raw() on another column. */
function conditionsOf(builder: Builder): string[] {
  const { wheres, havings, joinAttributes, onUpdate } = builder.expressionMap;
  return [
    ...[wheres, havings, onUpdate?.overwriteCondition ?? []].map((clauses) =>
      builder.createWhereClausesExpression(clauses),
    ),
    ...joinAttributes.map(({ condition }) => condition ?? ''),
  ].filter(Boolean);
}

// What TypeORM sees when it reads or sets a sealed column, or an index, on an object.
import { isDeepStrictEqual } from 'node:util';
import { isObject } from '../../dto/members.js';
import { STAND_INS } from '../../vault/stand-ins.js';
import { wrap } from '../attach.js';
import { type IndexColumn, isIndex, type SealedColumn, type SealedTable } from '../sealed-table.js';
import type { Row } from '../types.js';
import type { Metadata, OrmColumn } from './internals.js';

type Marked = Row & { [STAND_INS]?: ReadonlyMap<string, unknown> };
type Substitute = (values: object, field: string) => unknown;

/** Carries a damaged value's stand-in from the raw row to its entity. */
export class StandIn {
  constructor(readonly value: unknown) {}
}

let substitute: Substitute | undefined;
const readers = new WeakMap<OrmColumn, (entity: object) => unknown>();

/** While `build` writes a statement, sealed columns and indexes read as `values` says. */
export function withValues<T>(values: Substitute, build: () => T): T {
  const outer = substitute;
  substitute = values;
  try {
    return build();
  } finally {
    substitute = outer;
  }
}

/** What the object really holds. */
export const heldValue = (column: OrmColumn, entity: object): unknown =>
  readers.get(column)!(entity);

export function attachColumn(column: OrmColumn, ours: SealedColumn | IndexColumn): void {
  if (readers.has(column)) return;
  const { getEntityValue: get, setEntityValue: set } = column;
  readers.set(column, (entity) => get.call(column, entity));
  const holdsStandIn = (entity: Marked): boolean =>
    entity?.[STAND_INS]?.has(ours.name) === true &&
    Object.is(entity[STAND_INS].get(ours.name), get.call(column, entity));
  let lastRead: WeakRef<object> | undefined;
  /** The entity whose stand-in the latest read passed off as absent. */
  let lastHidden: WeakRef<object> | undefined;

  // `transform` is set for a condition, and for the stored side of the comparison in save().
  column.getEntityValue = (entity, transform) => {
    if (substitute && !transform) return substitute(entity, ours.field);
    const value = get.call(column, entity, transform);
    lastHidden = undefined;
    if (transform) {
      // A damaged value equals nothing, or a save of null would look like no change.
      if (holdsStandIn(entity as Marked)) return new StandIn(value);
      // save() compares by identity, and would rewrite every date and object.
      const earlier = lastRead?.deref();
      return earlier && isDeepStrictEqual(earlier, value) ? earlier : value;
    }
    if (isIndex(ours)) return undefined;
    if (holdsStandIn(entity as Marked)) return void (lastHidden = new WeakRef(entity));
    if (typeof value === 'object' && value !== null) lastRead = new WeakRef(value);
    return value;
  };

  column.setEntityValue = (entity: Marked, value) => {
    if (isIndex(ours)) return;
    if (value instanceof StandIn) {
      entity[STAND_INS] = new Map(entity[STAND_INS]).set(ours.name, value.value);
      return set.call(column, entity, value.value);
    }
    if (value === null && holdsStandIn(entity)) {
      // After a save, TypeORM sets each column that it has just found absent to null.
      if (lastHidden?.deref() === entity) return;
      // This null comes from merge() or preload(), and is meant.
      entity[STAND_INS] = new Map([...entity[STAND_INS]!].filter(([name]) => name !== ours.name));
    }
    set.call(column, entity, value);
  };
}

/** Keeps what RETURNING gives for these columns from being merged into the saved object. */
export function attachReturning(
  driver: object,
  tableOf: (metadata: Metadata) => SealedTable | undefined,
): void {
  wrap(driver, 'createGeneratedMap', (_, create, metadata: Metadata, returned, ...rest) => {
    const table = tableOf(metadata);
    if (!table || !isObject(returned)) return create(metadata, returned, ...rest);
    const others = Object.entries(returned).filter(([field]) => !table.column(field));
    return create(metadata, Object.fromEntries(others), ...rest);
  });
}

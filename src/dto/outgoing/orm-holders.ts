// How ORMs hold a row's values and relations. They are known by their shape: none is imported.
import { isA, isObject, type Members } from '../members.js';

/** A member's value by its name. Sequelize has no accessor for an attribute that a query aliased. */
export function readMember(row: Members, name: string): unknown {
  const value = row[name];
  if (value !== undefined || !isObject(row.dataValues)) return value;
  return typeof row.get === 'function' && name in row.dataValues ? row.get(name) : undefined;
}

/** As `readMember`, where it may be a relation. TypeORM's getter of a lazy one runs a query. */
export function readRelation(row: Members, name: string): unknown {
  return isLazyRelation(row, name) ? row[`__${name}__`] : readMember(row, name);
}

const lazyGetters = new WeakMap<object, boolean>();

export function isLazyRelation(holder: object | null, name: string): boolean {
  if (holder === null) return false;
  const descriptor = Object.getOwnPropertyDescriptor(holder, name);
  if (!descriptor) return isLazyRelation(Object.getPrototypeOf(holder) as object | null, name);
  const { get, set } = descriptor;
  // A getter that a class declares is named `get <name>`.
  if (!set || get?.name !== 'get') return false;
  if (!lazyGetters.has(get)) lazyGetters.set(get, firstRead(get) === `__has_${name}__`);
  return lazyGetters.get(get)!;
}

const TRIPWIRE = new Proxy({}, { get(_, name): never { throw name; } }); // prettier-ignore

/** The first member of `this` that a getter reads. It is stopped there, before it can do anything. */
function firstRead(getter: () => unknown): unknown {
  try {
    getter.call(TRIPWIRE);
  } catch (name) {
    return name;
  }
  return undefined;
}

interface MikroOrmValue {
  isInitialized?(): boolean;
  unwrap?(): unknown;
  getItems?(): unknown[];
  __helper?: { __initialized?: boolean };
}

function isHolder(value: MikroOrmValue): value is MikroOrmValue & { isInitialized(): boolean } {
  return typeof value.isInitialized === 'function' && ('unwrap' in value || 'getItems' in value);
}

/** What stands behind MikroORM's `Reference` or `Collection`; undefined if it is not loaded. */
export function loaded(value: unknown): unknown {
  if (!isObject(value)) return value;
  const holder = value as MikroOrmValue;
  if (isHolder(holder)) {
    return holder.isInitialized() ? (holder.unwrap ? holder.unwrap() : value) : undefined;
  }
  return holder.__helper?.__initialized === false ? undefined : value;
}

/** Whether a relation lacks any of its rows. A list with gaps would pass for the whole list. */
export function lacksRows(relation: unknown, isMap: boolean): boolean {
  if (!isObject(relation) || isStandIn(relation)) return isStandIn(relation);
  if (Array.isArray(relation)) return relation.some(isStandIn);
  if (isA(relation, Map)) return [...relation.values()].some(isStandIn);
  if (isMap) return Object.values(relation).some(isStandIn);
  return isHolder(relation) && (relation.getItems?.().some(isStandIn) ?? false);
}

/** Whether this stands for a row that is not loaded: a key, an ObjectId, or a bare reference. */
export function isStandIn(value: unknown): boolean {
  if (isObject(value)) return typeof value._bsontype === 'string' || loaded(value) === undefined;
  // A JSON column that the driver has not parsed is no key.
  if (typeof value === 'string') return !/^\s*[{[]/.test(value);
  return typeof value === 'number' || typeof value === 'bigint';
}

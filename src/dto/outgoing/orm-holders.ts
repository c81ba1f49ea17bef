// How ORMs hold a row's values and relations. They are known by their shape: none is imported.
import { isObject, type Members } from '../members.js';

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
  __helper?: { __initialized?: boolean };
}

/** What stands behind MikroORM's `Reference` or `Collection`; undefined if it is not loaded. */
export function loaded(value: unknown): unknown {
  if (!isObject(value)) return value;
  const holder = value as MikroOrmValue;
  if (typeof holder.isInitialized === 'function' && ('unwrap' in value || 'getItems' in value)) {
    return holder.isInitialized() ? (holder.unwrap ? holder.unwrap() : value) : undefined;
  }
  return holder.__helper?.__initialized === false ? undefined : value;
}

/** Whether this is the key that stands for a row which is not loaded, such as an ObjectId. */
export function isKey(value: unknown): boolean {
  if (isObject(value)) return typeof value._bsontype === 'string';
  // A JSON column that the driver has not parsed is no key.
  if (typeof value === 'string') return !/^\s*[{[]/.test(value);
  return typeof value === 'number' || typeof value === 'bigint';
}

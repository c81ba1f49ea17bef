// Copies for a log. They are read from property descriptors, since a getter may start a query.
import type { Dto } from './marks/decorator-sites.js';
import { allMarks, registry } from './marks/marks.js';
import { classOf, isA, isObject, type Members, setMember } from './members.js';
import { loaded } from './outgoing/orm-holders.js';
import { serverPlan } from './plans/class-plans.js';
import { everyMarkedName, MarkedNames } from './plans/marked-names.js';

const MOST_VALUES = 20_000;
const MOST_DEPTH = 32;
const HIDDEN = '[hidden]';
const CUT = '[cut]';
const ERROR_MEMBERS = ['name', 'message', 'stack', 'code'];
/** Members that MongoDB's values, decimals, dates of a library and URLs have. */
const SIGNS_OF_A_VALUE = ['_bsontype', 'toFixed', 'toISOString', 'toISO', 'searchParams'];

/**
 * A copy for a log, with `'[hidden]'` for each encrypted, masked, sealed or excluded member. An
 * instance goes by its class, and a plain object by the marked names of every class. Never throws.
 */
export function redacted(value: unknown): unknown {
  return new Redaction(false).copy(value);
}

/**
 * For what can never be erased. An entity's marks may be on a separate DTO, so an instance goes by
 * the marked names of every class too, but for the members that it declares as plain.
 */
export function redactedByEveryName(value: unknown): unknown {
  return new Redaction(true).copy(value);
}

class Redaction {
  private left = MOST_VALUES;
  private readonly ancestors: object[] = [];

  constructor(private readonly doubtsClasses: boolean) {}

  /** `declared` is the class that `@Nested` names for this place. */
  copy(value: unknown, declared?: Dto): unknown {
    this.left--;
    if (typeof value === 'bigint') return String(value);
    // A logger would call a `toJSON`.
    if (typeof value === 'function') return '[function]';
    if (!isObject(value)) return value;
    if (this.ancestors.includes(value)) return '[circular]';
    if (this.ancestors.length >= MOST_DEPTH) return CUT;
    this.ancestors.push(value);
    const copy = orElse(() => this.object(value, declared), '[unreadable]');
    this.ancestors.pop();
    return copy;
  }

  private object(value: Members, declared: Dto | undefined): unknown {
    if (ArrayBuffer.isView(value)) return `[${value.byteLength} bytes]`;
    if (isA(value, Date)) return new Date(value.getTime());
    if (Array.isArray(value) || isA(value, Set)) return this.list(value, declared);
    if (isA(value, Map)) return this.map(value, declared);
    const own = classOf(value);
    const row = own && storedRow(value);
    const names = [own, declared].flatMap((dto) => (dto ? namesOf(dto) : []));
    const isMarked = names.some(({ exact }) => exact.size > 0);
    const isError = isA(value, Error);
    if (own && !row && !isError && namesOf(own).exact.size === 0) {
      const content = contentOf(value);
      if (content !== value) return this.copy(content, declared);
    }
    const byEveryName = !own || isError || (row && !isMarked);
    if (byEveryName) names.push(everyName());
    // A query's alias, such as `u_idCard`, counts where no class has chosen the names.
    const hides = (key: string): boolean =>
      names.some((some) => (byEveryName || row ? some.atEndOf(key) : some.has(key))) ||
      (this.doubtsClasses &&
        everyName().atEndOf(key) !== undefined &&
        !isPlain(key, own, declared));
    return isError ? this.error(value, hides) : this.members(row ?? value, hides, own ?? declared);
  }

  private list(items: Iterable<unknown>, declared: Dto | undefined): unknown[] {
    const list: unknown[] = [];
    for (const item of items) {
      if (this.left <= 0) return [...list, CUT];
      list.push(this.copy(item, declared));
    }
    return list;
  }

  /** As an object, since JSON shows nothing of a Map. */
  private map(map: Map<unknown, unknown>, declared: Dto | undefined): Members {
    const copy: Members = {};
    let place = 0;
    for (const [key, item] of map) {
      if (this.left-- <= 0) return Object.assign(copy, { [CUT]: true });
      const name = Object(key) === key ? `[key ${place++}]` : String(key);
      setMember(copy, name, everyName().atEndOf(name) ? hidden(item) : this.copy(item, declared));
    }
    return copy;
  }

  private members(
    source: object,
    hides: (key: string) => boolean,
    dto?: Dto,
    keys = Object.keys(source),
  ): Members {
    const copy: Members = {};
    for (const [place, key] of keys.entries()) {
      if (this.left <= 0) {
        this.left -= keys.length - place;
        return Object.assign(copy, { [CUT]: true });
      }
      const value = memberOf(source, key);
      const nested = dto && isObject(value) ? nestedClass(dto, key, source) : undefined;
      setMember(copy, key, this.copy(hides(key) ? hidden(value) : value, nested));
    }
    return copy;
  }

  /** Still an `Error` to a logger that asks, with members that JSON shows too. */
  private error(error: Members, hides: (key: string) => boolean): Members {
    const copy = Object.create(Error.prototype) as Members;
    const own = namesOf(classOf(error) ?? Error);
    for (const key of ERROR_MEMBERS) {
      const value = orElse(() => error[key], undefined);
      if (value !== undefined) copy[key] = own.has(key) ? HIDDEN : this.copy(value);
    }
    const causes = ['cause', 'errors'].filter((key) => Object.hasOwn(error, key));
    const keys = [...new Set([...Object.keys(error), ...causes])];
    const rest = keys.filter((key) => !ERROR_MEMBERS.includes(key));
    for (const [key, value] of Object.entries(this.members(error, hides, undefined, rest))) {
      setMember(copy, key, value);
    }
    return copy;
  }
}

function orElse<T, U>(read: () => T, fallback: U): T | U {
  try {
    return read();
  } catch {
    return fallback;
  }
}

function hidden(value: unknown): unknown {
  return value === null || value === undefined ? value : HIDDEN;
}

function memberOf(source: object, key: string): unknown {
  const descriptor = Object.getOwnPropertyDescriptor(source, key);
  if (!descriptor?.get) return descriptor?.value;
  // MikroORM keeps a relation behind a getter.
  const data = '__helper' in source && (source.__helper as Members | undefined)?.__data;
  return isObject(data) && Object.hasOwn(data, key) ? data[key] : '[getter]';
}

/** The values of a Sequelize or Mongoose model, whose other members hold them again. */
function storedRow(model: Members): object | undefined {
  const key = '_previousDataValues' in model ? 'dataValues' : '$__' in model ? '_doc' : undefined;
  const row = key && memberOf(model, key);
  return isObject(row) ? row : undefined;
}

/** What an unmarked holder or value stands for: MikroORM's relations, a decimal, an id, a URL. */
function contentOf(value: Members): unknown {
  // Not any `toJSON`: an entity's may read a lazy relation.
  if (typeof value.toJSON === 'function' && SIGNS_OF_A_VALUE.some((name) => name in value)) {
    return value.toJSON();
  }
  if (!('isInitialized' in value)) return value;
  const content = loaded(value) ?? '[not loaded]';
  return content === value && 'getItems' in value ? Array.from(content as never) : content;
}

function isPlain(key: string, ...classes: (Dto | undefined)[]): boolean {
  return classes.some((dto) => dto && allMarks(dto).get(key)?.plain);
}

function nestedClass(dto: Dto, key: string, owner: object): Dto | undefined {
  return orElse(() => serverPlan(dto).byProperty.get(key)?.target?.(owner).plan?.dto, undefined);
}

let known = {
  version: -1,
  byClass: new WeakMap<Dto, MarkedNames>(),
  all: new MarkedNames(new Set()),
};

function current(): typeof known {
  if (known.version === registry.version) return known;
  const { version, encryptedNames, maskedNames, sealedNames } = registry;
  const properties = [encryptedNames, maskedNames, sealedNames].flatMap((names) => [
    ...(names?.keys() ?? []),
  ]);
  // A class with a faulty mark has no plan, and so no wire names.
  const wires = orElse(() => everyMarkedName('any').exact, []);
  return (known = {
    version,
    byClass: new WeakMap(),
    all: new MarkedNames(new Set([...properties, ...wires])),
  });
}

function everyName(): MarkedNames {
  return current().all;
}

function namesOf(dto: Dto): MarkedNames {
  const { byClass } = current();
  let names = byClass.get(dto);
  if (names) return names;
  const marked = [...allMarks(dto)].flatMap(([property, { encrypt, mask, sealed }]) =>
    (encrypt ?? mask ?? sealed) ? property : [],
  );
  const others = orElse(() => serverPlan(dto), undefined)?.fields.flatMap((field) =>
    marked.includes(field.property) ? field.wire : [],
  );
  const excluded = orElse(() => serverPlan(dto).excluded.map(({ property }) => property), []);
  byClass.set(dto, (names = new MarkedNames(new Set([...marked, ...(others ?? []), ...excluded]))));
  return names;
}

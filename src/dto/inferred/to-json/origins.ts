// Marks follow the instance. An ORM's `toJSON` turns related instances into plain rows, so each
// row is matched by name with the objects that it was made from.
import { classOf, isA, isObject, type Members } from '../../members.js';
import { combinePlans, type Plan } from '../../plans/plan.js';

/** The plan of an object's own class, if that has any decorator. */
export type OwnPlan = (object: object) => Plan | undefined;

/** Finds the instances behind a row to which no name leads. */
export interface InstanceFinder {
  /** Takes in an object, and what it holds. */
  add(object: object): void;
  /** Those with a protected value under an `unexplained` key, or with over `toBeat` equal values. */
  find(row: Members, unexplained: readonly string[], toBeat: number): object[];
}

/** What all the origins of one message share. */
export interface OriginContext {
  ownPlan: OwnPlan;
  finder: InstanceFinder | undefined;
  /** So that an object which many rows refer to is read once. */
  shared: Map<object, Origins>;
}

/**
 * The objects that may stand behind one place in what a `toJSON` gave. A list's items are taken
 * together and never by position, since `toJSON` may have filtered or sorted them.
 */
export class Origins {
  private below: Map<string, Origins> | undefined;
  private valuesByKey: Map<string, Set<unknown>> | undefined;
  private entriesByKey: Map<string, unknown[]> | undefined;
  private joined: Map<string, Origins> | undefined;
  private classes: Origins[] | undefined;
  private listed: Origins | undefined;
  private isOffered = false;

  constructor(
    private readonly objects: readonly object[],
    private readonly context: OriginContext,
    /** The place above this one. */
    private readonly outer?: Origins,
    /** Where `objects` were found by value: those that the row's name led to. */
    private readonly named?: Origins,
  ) {}

  /** The marks of all these objects' classes. */
  get plan(): Plan | undefined {
    return this.byClass().reduce(
      (all, { objects }) => combinePlans(this.context.ownPlan(objects[0]!), all),
      this.named?.plan,
    );
  }

  get areInstances(): boolean {
    const classes = this.byClass();
    return classes.length > 0 && classes.every(({ objects }) => this.hasOwnClass(objects[0]!));
  }

  /** Every value that these objects have under a name. */
  values(key: string): ReadonlySet<unknown> {
    let values = (this.valuesByKey ??= new Map()).get(key);
    if (!values) {
      values = new Set(this.byClass().flatMap((one) => one.read(key)));
      this.valuesByKey.set(key, values);
    }
    return values;
  }

  member(key: string): Origins {
    let member = (this.below ??= new Map()).get(key);
    if (!member) {
      const { shared } = this.context;
      const objects = [...this.values(key)].filter(isObject);
      const named = objects.length === 0 ? this.named?.member(key) : undefined;
      if (named?.objects.length) return named;
      member =
        (objects.length === 1 && shared.get(objects[0]!)) ||
        new Origins(objects, this.context, this);
      if (objects.length === 1) shared.set(objects[0]!, member);
      this.below.set(key, member);
    }
    return member;
  }

  items(): Origins {
    return (this.listed ??= new Origins(flattened(this.objects), this.context, this));
  }

  /** Those of the objects, and of the instances that they hold, that `row` may be a copy of. */
  of(row: Members): Origins {
    const classes = this.byClass();
    const keys = Object.keys(row);
    if (classes.length === 1 && keys.every((key) => key in this.objects[0]!)) return this;

    const scalars = keys.filter((key) => !isObject(row[key]));
    const scores = classes.map(
      (one) => scalars.filter((key) => one.values(key).has(row[key])).length,
    );
    const best = Math.max(0, ...scores);
    const named = this.only(
      classes.map((one, at) => scores[at] === best || one.protectsAny(row, keys)),
    );
    const unexplained = scalars.filter((key) => !this.values(key).has(row[key]));
    const { finder } = this.context;
    if (!finder || unexplained.length === 0) return named;
    this.offer(finder);
    const held = finder.find(row, unexplained, Math.max(best, scalars.length / 2, 1));
    return held.length > 0 ? new Origins(held, this.context, this, named) : named;
  }

  private only(chosen: boolean[]): Origins {
    if (chosen.every(Boolean)) return this;
    let some = (this.joined ??= new Map()).get(chosen.join());
    if (!some) {
      const objects = this.byClass().flatMap((one, at) => (chosen[at] ? one.objects : []));
      this.joined.set(chosen.join(), (some = new Origins(objects, this.context, this)));
    }
    return some;
  }

  private offer(finder: InstanceFinder): void {
    if (this.isOffered) return;
    this.isOffered = true;
    for (const object of this.objects) finder.add(object);
    this.outer?.offer(finder);
  }

  /** Mongoose makes its classes from a schema, so one with no marks has not chosen to have none. */
  private hasOwnClass(object: object): boolean {
    const isGenerated = '$isMongooseDocumentPrototype' in object && !this.context.ownPlan(object);
    return isInstance(object) && !isGenerated;
  }

  /** Whether one of these keys of `row` has a value that this class encrypts, masks or excludes. */
  private protectsAny(row: Members, keys: readonly string[]): boolean {
    const { plan } = this;
    if (!plan) return false;
    return keys.some((key) => {
      const field = plan.byProperty.get(key);
      const isProtected = field ? field.encrypt || field.mask || !field.sent : plan.closed;
      return isProtected && row[key] !== null && this.values(field?.property ?? key).has(row[key]);
    });
  }

  /** For objects of one class. The keys of maps are data, so each map is read once and not for each key. */
  private read(key: string): unknown[] {
    const { objects } = this;
    if (objects.length === 1 || isInstance(objects[0]!))
      return objects.flatMap((object) => read(object, key));
    if (!this.entriesByKey) {
      this.entriesByKey = new Map();
      for (const object of objects) {
        for (const name of object instanceof Map
          ? Array.from(object.keys(), String)
          : Object.keys(object)) {
          const values = read(object, name);
          if (!this.entriesByKey.get(name)?.push(...values)) this.entriesByKey.set(name, values);
        }
      }
    }
    return this.entriesByKey.get(key) ?? [];
  }

  private byClass(): Origins[] {
    if (this.classes) return this.classes;
    if (this.objects.length === 1) return (this.classes = [this]);
    const groups = new Map<unknown, object[]>();
    for (const object of this.objects) {
      const type = classOf(object);
      if (!groups.get(type)?.push(object)) groups.set(type, [object]);
    }
    this.classes =
      groups.size === 1
        ? [this]
        : Array.from(groups.values(), (one) => new Origins(one, this.context));
    return this.classes;
  }
}

/** Whether an object has a class of its own. A Map is a row as much as a plain object is. */
export function isInstance(object: object): boolean {
  return classOf(object) !== undefined && !isA(object, Map);
}

/** An object's value under a name; for a date also its text, which is what a row will have. */
export function read(object: object, key: string): unknown[] {
  try {
    const value: unknown = isA(object, Map)
      ? (object.get(key) ?? object.get(Number(key)))
      : (object as Members)[key];
    // A lazy relation starts a query, whose failure nobody else would hear of.
    if (value instanceof Promise) value.catch(() => {});
    return isA(value, Date) ? [value, value.toJSON()] : [value];
  } catch {
    // A relation that was not loaded.
    return [];
  }
}

/** The objects, with each list, Set, Map or other collection among them replaced by its items. */
function flattened(objects: readonly object[]): object[] {
  const all = new Set(objects);
  const items: object[] = [];
  for (const object of all) {
    // An iterator would be used up.
    const isCollection = Symbol.iterator in object && !('next' in object);
    if (!isCollection) items.push(object);
    else if (!ArrayBuffer.isView(object)) {
      try {
        for (const item of object as Iterable<unknown>) if (isObject(item)) all.add(item);
      } catch {
        // A collection that was not loaded.
      }
    }
  }
  return items;
}

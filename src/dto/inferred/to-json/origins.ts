// Marks follow the instance. An ORM's `toJSON` turns related instances into plain rows, so each
// row is matched by name with the objects that it was made from.
import { classOf, isA, isObject, type Members } from '../../members.js';
import { combinePlans, type Plan } from '../../plans/plan.js';
import type { Holders } from './holders.js';
import { type Search, valueAt } from './reading.js';

/** Finds the instances behind a row to which no name leads, within a budget. */
export interface InstanceFinder extends Search {
  /** Those that account for `row` better than `named`, which has `score` of its values. */
  behind(row: Members, place: Origins, named: Origins, score: number): object[];
  /** Hears of what a `toJSON` gave. */
  earn(json: object): void;
}

/** What all the origins of one message share. */
export interface OriginContext extends Search {
  finder?: InstanceFinder;
  /** Bounds the work on a server, where callers may have chosen the names. */
  holdersAmong?(objects: readonly object[]): Holders;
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
  private holders: Holders | undefined;
  private joined: Map<string, Origins> | undefined;
  private classes: Origins[] | undefined;
  private listed: Origins | undefined;

  constructor(
    readonly objects: readonly object[],
    readonly context: OriginContext,
    /** The place above this one. */
    readonly outer?: Origins,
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
    return (this.listed ??= new Origins(flattened(this.objects, this.context), this.context, this));
  }

  /** Those of the objects, and of the instances that they hold, that `row` may be a copy of. */
  of(row: Members): Origins {
    const classes = this.byClass();
    const keys = Object.keys(row);
    if (classes.length === 1 && keys.every((key) => key in this.objects[0]!)) return this;

    const scalars = keys.filter((key) => !isObject(row[key]));
    this.context.spend(classes.length * keys.length);
    const scores = classes.map(
      (one) => scalars.filter((key) => one.values(key).has(row[key])).length,
    );
    const best = Math.max(0, ...scores);
    const named = this.only(
      classes.map((one, at) => scores[at] === best || one.protectsAny(row, keys)),
    );
    const held = this.context.finder?.behind(row, this, named, best) ?? [];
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

  /** For objects of one class. */
  private read(key: string): unknown[] {
    const { objects, context } = this;
    if (objects.length > 1) this.holders ??= context.holdersAmong?.(objects);
    const holders = this.holders?.of(key) ?? objects;
    context.spend(holders.length);
    const values: unknown[] = [];
    for (const object of holders) {
      const value = valueAt(object, key);
      values.push(value);
      // A row will have a date's text.
      if (isA(value, Date)) values.push(value.toJSON());
    }
    return values;
  }

  byClass(): Origins[] {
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

/** The objects, with each list, Set, Map or other collection among them replaced by its items. */
function flattened(objects: readonly object[], search: Search): object[] {
  const all = new Set(objects);
  const items: object[] = [];
  for (const object of all) {
    // An iterator would be used up.
    const isCollection = Symbol.iterator in object && !('next' in object);
    if (!isCollection) items.push(object);
    else if (!ArrayBuffer.isView(object)) {
      let count = 0;
      try {
        for (const item of object as Iterable<unknown>) {
          count++;
          if (isObject(item)) all.add(item);
        }
      } catch {
        // A collection that was not loaded.
      }
      search.spend(2 * count);
    }
  }
  return items;
}

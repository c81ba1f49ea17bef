// Names do not lead to every instance behind a row: a `toJSON` may rename a relation, spread it, or
// lift it out of a holder such as MikroORM's `Reference`. Those are found by their values.
import { classOf, hasOwn, isA, isObject, type Members } from '../../members.js';
import { Budget } from './budget.js';
import type { InstanceFinder, Origins } from './origins.js';
import {
  contentsOf,
  ENTRY,
  isCollection,
  isInstance,
  isTelling,
  type Search,
  valueAt,
} from './reading.js';

// Enough for `model.relations.members.models`, and short of the ORM's own machinery.
const DEPTH = 4;
const FEW_MEMBERS = 64;

/** The instances that the owners of a `toJSON` hold. Each object is read once for each response. */
export class HeldInstances extends Budget implements InstanceFinder {
  private readonly places = new Set<Origins>();
  private readonly depthLeft = new Map<object, number>();
  /** What several instances hold is a look-up table, and not the values of one. */
  private readonly tables = new Set<object>();
  /** By name, the instances that have it. Their values are read only once a row has that name. */
  private readonly unread = new Map<string, object[]>();
  /** By name, class and value, one instance that has it. */
  private readonly byValue = new Map<string, Map<unknown, Map<unknown, object>>>();

  constructor(readonly ownPlan: Search['ownPlan']) {
    super();
  }

  behind(row: Members, place: Origins, named: Origins, score: number): object[] {
    const keys = Object.keys(row);
    // A copy of a list or an object equals nothing, so any such member of that name explains it.
    const unexplained = keys.filter((key) =>
      isObject(row[key])
        ? named.member(key).objects.length === 0
        : !place.values(key).has(row[key]),
    );
    const scalars = keys.filter((key) => !isObject(row[key])).length;
    const toBeat = Math.max(score, scalars / 2, 1);
    const mayFind = (key: string): boolean =>
      scalars > toBeat || isObject(row[key]) || isTelling(row[key]);
    if (!unexplained.some(mayFind)) return [];
    for (let one: Origins | undefined = place; one && !this.places.has(one); one = one.outer) {
      this.places.add(one);
      for (const object of one.objects) this.add(object, DEPTH);
    }
    return this.find(row, unexplained, toBeat);
  }

  private add(object: object, depth: number): void {
    const before = this.depthLeft.get(object) ?? -1;
    if (before >= depth || ArrayBuffer.isView(object)) return;
    this.spend(ENTRY);
    this.depthLeft.set(object, depth);
    if (isCollection(object)) {
      if (depth === 0) return;
      this.spend((Array.isArray(object) ? object.length : object.size) / 2);
      // Lists in lists cost a little depth too, so that the walk stays inside the call stack.
      for (const item of object.values())
        if (isObject(item)) this.add(item, Math.max(0, depth - 0.125));
      return;
    }
    if (before < 0 && isInstance(object)) this.note(object);
    else if (depth > 0) this.spend(Object.keys(object).length);
    if (depth === 0) return;
    for (const key of Object.keys(object)) {
      const member = valueAt(object, key);
      if (isObject(member)) this.add(member, Math.max(0, depth - 1));
    }
  }

  /** Those with a protected value under an `unexplained` key, or with over `toBeat` equal values. */
  private find(row: Members, unexplained: readonly string[], toBeat: number): object[] {
    const candidates = new Set<object>();
    const found = new Set<object>();
    for (const key of unexplained) {
      const classes = this.indexOf(key);
      if (!classes) continue;
      const value = row[key];
      const signs = this.signsOf(value);
      this.spend(classes.size * signs.length);
      for (const instances of classes.values()) {
        for (const sign of signs) {
          const instance = instances.get(sign);
          if (!instance) continue;
          candidates.add(instance);
          if (isTelling(sign) && this.isProtected(instance, key)) found.add(instance);
        }
      }
    }
    const keys = Object.keys(row);
    let best: object[] = [];
    for (const instance of candidates) {
      const names = keys.length <= FEW_MEMBERS ? keys : [...new Set(this.namesOf(instance))];
      const equal = names.filter(
        (key) =>
          row[key] !== undefined &&
          !isObject(row[key]) &&
          row[key] === this.memberOf(instance, key),
      );
      if (equal.length > toBeat) [best, toBeat] = [[instance], equal.length];
    }
    return best[0] && !found.has(best[0]) ? [...best, ...found] : [...found];
  }

  private isProtected(instance: object, key: string): boolean {
    const field = this.ownPlan(instance)?.byProperty.get(key);
    return Boolean(field && (field.encrypt ?? field.mask ?? !field.sent));
  }

  /** What a value and its copies have in common: the telling values inside, or else all together. */
  private signsOf(value: unknown): unknown[] {
    if (!isObject(value)) return value === undefined ? [] : [value];
    const leaves = [...contentsOf(value, this)].filter((part) => !isObject(part));
    const telling = leaves.filter(isTelling);
    return telling.length > 0 || leaves.length === 0 ? telling : [`[${leaves.map(String).sort()}]`];
  }

  private note(instance: object): void {
    for (const name of this.namesOf(instance, (holder) => this.depthLeft.has(holder))) {
      const instances = this.unread.get(name);
      if (instances && instances[instances.length - 1] !== instance) instances.push(instance);
      if (instances) continue;
      this.spend(2 * ENTRY);
      this.unread.set(name, [instance]);
    }
  }

  private indexOf(key: string): Map<unknown, Map<unknown, object>> | undefined {
    let classes = this.byValue.get(key);
    for (const instance of this.unread.get(key)?.splice(0) ?? []) {
      const value = this.memberOf(instance, key);
      if (isObject(value) && !this.isProtected(instance, key)) continue;
      if (!classes) this.byValue.set(key, (classes = new Map()));
      const type = classOf(instance);
      let instances = classes.get(type);
      if (!instances) classes.set(type, (instances = new Map()));
      for (const sign of this.signsOf(value)) {
        if (instances.has(sign)) continue;
        this.spend(ENTRY);
        instances.set(sign, instance);
      }
    }
    return classes;
  }

  /** ORMs keep a model's values in one plain member: `dataValues`, `_doc`, `attributes`. */
  private holdsValues(member: unknown): member is Members {
    return (
      isObject(member) && !Array.isArray(member) && !classOf(member) && !this.tables.has(member)
    );
  }

  private namesOf(instance: object, isShared?: (holder: object) => boolean): string[] {
    const keys = Object.keys(instance);
    let names = [...keys];
    for (const { property, wire } of this.ownPlan(instance)?.secrets ?? []) {
      if (!hasOwn(instance, property)) names.push(property);
      if (wire !== property) names.push(wire);
    }
    for (const key of keys) {
      const holder = valueAt(instance, key);
      if (!this.holdsValues(holder)) continue;
      if (isShared?.(holder)) this.tables.add(holder);
      else names = names.concat(Object.keys(holder));
    }
    this.spend(names.length);
    return names;
  }

  private memberOf(instance: object, key: string): unknown {
    const field = this.ownPlan(instance)?.byProperty.get(key);
    let value = hasOwn(instance, key) ? valueAt(instance, key) : undefined;
    if (field && (field.encrypt ?? field.mask)) value ??= valueAt(instance, field.property);
    this.spend(1);
    for (const name of value === undefined ? Object.keys(instance) : []) {
      this.spend(0.25);
      const holder = valueAt(instance, name);
      if (this.holdsValues(holder) && hasOwn(holder, key)) value = valueAt(holder, key);
      if (value !== undefined) break;
    }
    return isA(value, Date) ? value.toJSON() : value;
  }
}

// Names do not lead to every instance behind a row: a `toJSON` may rename a relation, spread it, or
// lift it out of a holder such as MikroORM's `Reference`. Those are found by their values.
import { classOf, isObject, type Members } from '../../members.js';
import { type InstanceFinder, isInstance, type OwnPlan, read } from './origins.js';

// Enough for `model.relations.members.models`, and short of the ORM's own machinery.
const DEPTH = 4;

/** The instances that the owners of a `toJSON` hold. Each object is read once for each response. */
export class HeldInstances implements InstanceFinder {
  private readonly depthLeft = new Map<object, number>();
  private readonly valuesOf = new Map<object, Map<string, unknown>>();
  /** By name and value, one instance of each class that has it. */
  private readonly byValue = new Map<string, Map<unknown, object[]>>();

  constructor(private readonly ownPlan: OwnPlan) {}

  add(object: object, depth = DEPTH): void {
    const before = this.depthLeft.get(object) ?? -1;
    if (before >= depth || ArrayBuffer.isView(object)) return;
    this.depthLeft.set(object, depth);
    const isCollection = Array.isArray(object) || object instanceof Set || object instanceof Map;
    if (before < 0 && !isCollection && isInstance(object)) this.index(object);
    if (depth === 0) return;
    // Lists in lists cost a little depth too, so that the walk stays inside the call stack.
    const below = Math.max(0, depth - (isCollection ? 0.125 : 1));
    const members = isCollection
      ? object.values()
      : Object.keys(object).map((key) => read(object, key)[0]);
    for (const member of members) if (isObject(member)) this.add(member, below);
  }

  find(row: Members, unexplained: readonly string[], toBeat: number): object[] {
    const candidates = new Set(
      unexplained.flatMap((key) => this.byValue.get(key)?.get(row[key]) ?? []),
    );
    const found: object[] = [];
    let best: { instance: object; score: number } | undefined;
    for (const instance of candidates) {
      const equal = [...this.valuesOf.get(instance)!].filter(([key, value]) => row[key] === value);
      if (equal.length > (best?.score ?? toBeat)) best = { instance, score: equal.length };
      const protects = ([key, value]: [string, unknown]): boolean =>
        this.isProtected(instance, key) && isTelling(value) && unexplained.includes(key);
      if (equal.some(protects)) found.push(instance);
    }
    return best && !found.includes(best.instance) ? [best.instance, ...found] : found;
  }

  private isProtected(instance: object, key: string): boolean {
    const field = this.ownPlan(instance)?.byProperty.get(key);
    return Boolean(field && (field.encrypt ?? field.mask ?? !field.sent));
  }

  private index(instance: object): void {
    const values = new Map<string, unknown>();
    const take = (holder: object, key: string, name = key): void => {
      const value = read(holder, key).pop();
      if (value !== undefined && !isObject(value) && !values.has(name)) values.set(name, value);
    };
    for (const key of Object.keys(instance)) take(instance, key);
    for (const { property, wire } of this.ownPlan(instance)?.secrets ?? []) {
      take(instance, property);
      take(instance, property, wire);
    }
    // ORMs keep a model's values in one plain member: `dataValues`, `_doc`, `attributes`.
    for (const member of Object.keys(instance).map((key) => read(instance, key)[0])) {
      if (!isObject(member) || Array.isArray(member) || classOf(member) || this.isShared(member))
        continue;
      for (const key of Object.keys(member)) take(member, key);
    }
    this.valuesOf.set(instance, values);
    for (const [key, value] of values) {
      const instances = this.byValue.get(key) ?? new Map<unknown, object[]>();
      const alike = instances.get(value) ?? [];
      if (!alike.some((other) => classOf(other) === classOf(instance))) alike.push(instance);
      this.byValue.set(key, instances.set(value, alike));
    }
  }

  /** What another instance has held already is a look-up table, and not this one's values. */
  private isShared(member: object): boolean {
    return this.depthLeft.has(member);
  }
}

/** Flags, nulls and small numbers are equal by chance too often. */
function isTelling(value: unknown): boolean {
  return typeof value === 'string'
    ? value !== ''
    : typeof value !== 'boolean' && String(value ?? '').length > 3;
}

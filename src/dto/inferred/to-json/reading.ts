// Reading an app's objects, whose getters may throw or start a query.
import { classOf, isA, isObject, type Members } from '../../members.js';
import type { Plan } from '../../plans/plan.js';

/** What an entry in a Map or a Set costs, in the steps that `spend` counts. */
export const ENTRY = 4;

/** What the searches in one message share. */
export interface Search {
  /** The plan of an object's own class, if that has any decorator. */
  ownPlan(object: object): Plan | undefined;
  /** Counts work, and throws once there has been too much. */
  spend(steps: number): void;
}

/** Whether an object has a class of its own. A Map is a row as much as a plain object is. */
export function isInstance(object: object): boolean {
  return classOf(object) !== undefined && !isA(object, Map);
}

export function isCollection(
  object: object,
): object is unknown[] | Set<unknown> | Map<unknown, unknown> {
  return Array.isArray(object) || isA(object, Set) || isA(object, Map);
}

export function valueAt(object: object, key: string): unknown {
  try {
    const value: unknown = isA(object, Map)
      ? (object.get(key) ?? object.get(Number(key)))
      : (object as Members)[key];
    // A lazy relation starts a query, whose failure nobody else would hear of.
    if (value instanceof Promise) value.catch(() => {});
    return value;
  } catch {
    // A relation that was not loaded.
    return undefined;
  }
}

/** A value and all that would be sent inside it, since a copy of a list or an object equals nothing. */
export function contentsOf(value: unknown, search: Search): Set<unknown> {
  const all = new Set([value]);
  for (const one of all) {
    if (!isObject(one) || ArrayBuffer.isView(one)) continue;
    const parts = partsOf(one, search.ownPlan(one));
    search.spend(ENTRY * (parts.length + 1));
    for (const part of parts) all.add(part);
  }
  return all;
}

function partsOf(object: Members, plan: Plan | undefined): unknown[] {
  if (isCollection(object)) return [...object.values()];
  try {
    const json: unknown = typeof object.toJSON === 'function' ? object.toJSON() : object;
    if (!isObject(json) || isCollection(json)) return [json];
    return Object.keys(json)
      .filter((key) => plan?.byProperty.get(key)?.sent ?? !plan?.closed)
      .map((key) => valueAt(json, key));
  } catch {
    return [];
  }
}

/** Flags, nulls and small numbers are equal by chance too often. */
export function isTelling(value: unknown): boolean {
  return typeof value === 'string'
    ? value !== ''
    : /number|bigint/.test(typeof value) && String(value).length > 3;
}

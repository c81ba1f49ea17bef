// The values of a DTO's exposed or marked getters.
import { defineMember, hasOwn, type Members, objectFrom } from '../members.js';
import type { Field, Plan } from '../plans/plan.js';

function valueOn(object: object, property: string): unknown {
  const value = (object as Members)[property];
  return typeof value === 'function' ? value.call(object) : value;
}

/** For a plain row the getter runs on an instance that has the row's members and nothing else. */
export function exposedValue(source: Members, { property }: Field, { dto }: Plan): unknown {
  if (property in source) return valueOn(source, property);
  if (!dto || !(property in dto.prototype)) return undefined;
  const instance = Object.create(dto.prototype) as Members;
  for (const key of Object.keys(source)) defineMember(instance, key, source[key]);
  try {
    return valueOn(instance, property);
  } catch {
    // It needs what the constructor sets up, as an ORM's getters do: the row has no such value.
    return undefined;
  }
}

/** Whether a renamed field has a value by its property, so that its wire name holds something else. */
export function hasOwnValue(source: Members, field: Field, plan: Plan): boolean {
  try {
    return exposedValue(source, field, plan) !== undefined;
  } catch {
    return false;
  }
}

/** `toJSON` may leave out what a renamed getter reads, so the instance itself is asked. */
export function withRenamedGetters(json: object, instance: object, plan: Plan | undefined): object {
  let result = json;
  for (const { property, wire } of plan?.exposed ?? []) {
    const isGetter = property in instance && !hasOwn(instance, property);
    if (!isGetter || !(wire in json) || property in json) continue;
    result = objectFrom([...Object.entries(result), [property, valueOn(instance, property)]]);
  }
  return result;
}

// What an object in a body is: a row of some class, a list, or a row in the wrong place.
import { classOf, isA, isObject, type Members } from '../members.js';
import { serverPlan } from '../plans/class-plans.js';
import type { Plan, Target } from '../plans/plan.js';
import { layoutOf } from './layouts.js';

/** The plan of an object's class, if that has any decorator. */
export function markedClassOf(value: object): Plan | undefined {
  const dto = classOf(value);
  const plan = dto && serverPlan(dto);
  return plan && (plan.fields.length > 0 || plan.closed) ? plan : undefined;
}

export function containerFound(value: unknown): 'one' | 'list' | 'map' {
  if (Array.isArray(value)) return 'list';
  if (!isObject(value) || !(value as Partial<Iterable<unknown>>)[Symbol.iterator]) return 'one';
  if (isA(value, Map)) return 'map';
  return ArrayBuffer.isView(value) || markedClassOf(value) ? 'one' : 'list';
}

/** A row with members, none of them the DTO's, stands in the wrong place. It would go out as `{}`. */
export function hasOnlyOthers(row: Members, plan: Plan): boolean {
  if (layoutOf(plan).some(({ field }) => field.property in row)) return false;
  return Object.keys(row).length > 0 || isA(row, Date);
}

/** Under `@Type`'s discriminator: the subtype that the row's class, or else its tag, names. */
export function variantOf(
  row: Members,
  { variants }: Target,
): { tag: string; name: unknown; plan: Plan } | undefined {
  if (!variants) return undefined;
  const { tag, plans } = variants;
  const name = [...plans].find(([, { dto }]) => dto === classOf(row))?.[0] ?? row[tag];
  const plan = plans.get(name);
  return plan && { tag, name, plan };
}

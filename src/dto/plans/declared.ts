// Which members cross the wire under `exact`. Both directions, the review and OpenAPI ask here.
import type { FieldType } from '../marks/marks.js';
import { type Field, type FieldAtPath, type Plan, plansBelow, type Target } from './plan.js';

function hasOwnMark({ encrypt, plain, mask }: Field): boolean {
  return Boolean(encrypt ?? plain ?? mask);
}

/** The DTO that a member holds, by `@Nested` or `@Type`. */
export function rowsOf(field: Field, owner: object): Target | undefined {
  const target = field.target?.(owner);
  if (!target?.plan) return target?.variants && target;
  // As `@PlainField() @Type(() => Decimal)`: a class with no decorators is the value's own.
  return hasOwnMark(field) && target.plan.fields.length === 0 && !target.variants
    ? undefined
    : target;
}

export function isDeclared(field: Field): boolean {
  if (hasOwnMark(field)) return true;
  return !field.sealed && (field.readsOwner === true || rowsOf(field, {}) !== undefined);
}

export function typeOf({ encrypt, plainType }: Field): FieldType | undefined {
  return encrypt ?? plainType;
}

const MOST_PATHS = 2000;

/**
 * The declared members that cross one way, at each of their paths. A member that leads back to a
 * class above it ends its path. Past `MOST_PATHS`, a class's members are listed only once.
 */
export function declaredFields(root: Plan, direction: 'sent' | 'received'): FieldAtPath[] {
  const found = new Map<string, FieldAtPath>();
  const listed = new Set<Plan>();
  function list(plan: Plan, prefix: string, above: Plan[]): void {
    if (above.includes(plan) || (found.size > MOST_PATHS && listed.has(plan))) return;
    listed.add(plan);
    for (const field of plan.fields.filter((one) => one[direction] && isDeclared(one))) {
      const path = prefix + field.wire;
      found.set(path, { path, field });
      for (const below of plansBelow(field)) list(below, `${path}.`, [...above, plan]);
    }
  }
  list(root, '', []);
  return [...found.values()];
}

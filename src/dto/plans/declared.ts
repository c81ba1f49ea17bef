// Which members cross the wire under `exact`. Both directions, the review and OpenAPI ask here.
import type { FieldType } from '../marks/marks.js';
import type { Field, Target } from './plan.js';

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

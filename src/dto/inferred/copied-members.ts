import type { Members } from '../members.js';
import { misspelling } from '../plans/marked-names.js';
import type { Field, Plan, Target } from '../plans/plan.js';
import { refusal } from './refusal.js';

export function holdsValue(member: unknown): boolean {
  return Array.isArray(member)
    ? member.some((item) => item !== null)
    : member !== null && member !== undefined;
}

/** Throws if `copy` has `field` only in another spelling, where it would go out in clear. */
export function checkSpelling(copy: Members, field: Field, plan: Plan): void {
  if (copy[field.wire] !== undefined) return;
  const key = misspelling(Object.keys(copy), field, plan);
  if (key === undefined || !holdsValue(copy[key])) return;
  throw refusal(
    `a row has "${key}" in place of ${field.label}. Rename the column, or map it with ` +
      `class-transformer's @Expose({ name: '${key}' })`,
  );
}

/** An excluded field that the row has only in another spelling would go out too. */
export function checkExcluded(copy: Members, source: Members, plan: Plan): void {
  for (const field of plan.excluded) {
    if (!(field.property in source)) checkSpelling(copy, field, plan);
  }
}

export function addTag(
  copy: Members,
  source: object,
  variants: NonNullable<Target['variants']>,
): void {
  for (const [name, plan] of variants.plans) {
    if (Object.getPrototypeOf(source) === plan.dto?.prototype) copy[variants.tag] = name;
  }
}

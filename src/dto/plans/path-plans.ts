import { configError } from '../../errors.js';
import type { FieldType } from '../marks/marks.js';
import { combinePlans, createPlan, type Field, type Plan, plainField } from './plan.js';

/** The member names in a path such as `data.records[].idCard`. Lists need no mention. */
export function pathSteps(setting: string, path: unknown): string[] {
  const steps = typeof path === 'string' ? path.replace(/\[\]/g, '').split('.') : [''];
  if (steps.length > 1 && (path as string).startsWith('[].')) steps.shift();
  if (steps.some((step) => step === '' || /[[\]*]/.test(step))) {
    throw configError(`${setting}: expected a path such as 'data.records' or 'rows[].idCard'`);
  }
  return steps;
}

/** A plan for a whole message that has `plan` at the end of `steps`. */
export function planAt(plan: Plan, steps: readonly string[]): Plan {
  return steps.reduceRight((inner, step) => {
    const target = { plan: inner };
    return createPlan(undefined, [{ ...plainField(step, step), target: () => target }]);
  }, plan);
}

/** A plan that encrypts the fields at the given paths. */
export function planFromPaths(setting: string, types: Iterable<[string, FieldType]>): Plan {
  let whole = createPlan(undefined, []);
  for (const [path, encrypt] of types) {
    const steps = pathSteps(setting, path);
    // A path does not say whether the server masks its member.
    const isMask = encrypt === 'date' ? () => true : undefined;
    const leaf: Field = { ...plainField(path, steps.pop()!), encrypt, isMask };
    whole = combinePlans(whole, planAt(createPlan(undefined, [leaf]), steps))!;
  }
  return whole;
}

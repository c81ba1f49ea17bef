import { configError } from '../../errors.js';
import { pathSteps } from './path-plans.js';
import { createPlan, type Field, type Plan } from './plan.js';

/** A plan in which the members at these paths go whole. The same class elsewhere keeps its masks. */
export function unmasked(setting: string, plan: Plan, paths: unknown = []): Plan {
  if (!Array.isArray(paths)) throw configError(`${setting}: expected a list, as in ['idCard']`);
  return paths.reduce((whole: Plan, path: unknown) => {
    const lifted = lift(whole, pathSteps(setting, path));
    if (lifted) return lifted;
    throw configError(`${setting}: "${path}" is not a member of ${plan.dto?.name} with a @Mask`);
  }, plan);
}

function lift(plan: Plan | undefined, [step, ...rest]: string[]): Plan | undefined {
  const field = plan?.byProperty.get(step!);
  const lifted = field?.sent && (rest.length === 0 ? whole(field) : liftedBelow(field, rest));
  if (!plan || !lifted) return undefined;
  const fields = plan.fields.map((one) => (one === field ? lifted : one));
  return { ...createPlan(plan.dto, fields, plan.closed), unmasks: true };
}

function whole(field: Field): Field | undefined {
  return field.mask && { ...field, mask: { ...field.mask, lifted: true, revealedTo: () => true } };
}

function liftedBelow(field: Field, steps: string[]): Field | undefined {
  const below = field.readsOwner ? undefined : field.target?.({});
  if (!below) return undefined;
  const variants = [...(below.variants?.plans ?? [])];
  const [plan, ...others] = [below.plan, ...variants.map(([, one]) => one)].map((one) =>
    lift(one, steps),
  );
  if (!plan && !others.some(Boolean)) return undefined;
  const plans = new Map(variants.map(([tag, one], at) => [tag, others[at] ?? one]));
  const target = {
    ...below,
    plan: plan ?? below.plan,
    variants: below.variants && { ...below.variants, plans },
  };
  return { ...field, target: () => target };
}

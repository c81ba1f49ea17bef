import type { Container } from '../marks/marks.js';
import { classOf, isObject, setMember } from '../members.js';
import { containerOf, fixedMembers, instantiate } from '../plans/declared-members.js';
import type { Target } from '../plans/plan.js';
import { fieldError, type Path } from './paths.js';

/** A schema's output as DTO instances, so that it keeps its marks when it is sent on. */
export function asInstances(
  value: unknown,
  target: Target | undefined,
  container?: Container,
  path?: Path,
): unknown {
  if (!isObject(value) || classOf(value)) return value;
  const item = (member: unknown, key: string | number): unknown =>
    asInstances(member, target, undefined, { parent: path, key });
  if (Array.isArray(value)) return container === 'set' ? new Set(value.map(item)) : value.map(item);
  if (container === 'map' && target) {
    return new Map(Object.entries(value).map(([key, member]) => [key, item(member, key)]));
  }
  const variants = target?.variants;
  const plan = variants?.plans.get(value[variants.tag]) ?? target?.plan;
  if (!plan?.dto) return value;
  const result = instantiate(plan.dto);
  const fixed = fixedMembers(plan);
  for (const [key, given] of Object.entries(value)) {
    if (fixed.has(key) || (key === variants?.tag && !variants.keepTag)) continue;
    const field = plan.byProperty.get(key);
    const place = { parent: path, key, isSecret: field?.encrypt !== undefined };
    const member = field
      ? asInstances(given, field.target?.(value), containerOf(plan, key), place)
      : given;
    try {
      setMember(result, key, member);
    } catch {
      throw fieldError('VALIDATION_FAILED', place);
    }
  }
  return result;
}

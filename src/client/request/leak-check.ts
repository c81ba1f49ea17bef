import { foldName } from '../../dto/fold-name.js';
import { hasOwn, isObject } from '../../dto/members.js';
import { blocked } from '../../dto/outgoing/values.js';
import type { Copier } from '../../dto/inferred/copier.js';
import { type Plan, secretFields } from '../../dto/plans/plan.js';
import type { NamedFields } from './named-fields.js';

/**
 * Throws if a DTO or path found nothing to encrypt, and yet one of its names holds a value in
 * the body: a wrong path, or a row inside a wrapper.
 */
export function checkNoLeak(
  { parts }: NamedFields,
  { body, objects }: Pick<Copier, 'body'> & Partial<Pick<Copier, 'objects'>>,
  ciphertexts: ReadonlySet<unknown> = new Set(),
): void {
  const plans = new Map<object, Plan | undefined>();
  for (let object = objects?.first; object; object = object.next)
    plans.set(object.copy, object.plan);

  /** Each value under one of `names`, at any depth but below `@PlainField`; a list item by item. */
  function valuesNamed(value: unknown, names: ReadonlySet<string>): [string, unknown][] {
    if (!isObject(value)) return [];
    return Object.entries(value).flatMap(([key, member]) => {
      if (plans.get(value)?.byWire.get(key)?.plain) return [];
      if (!names.has(foldName(key))) return valuesNamed(member, names);
      const items: unknown[] = [member].flat(Infinity as 1);
      return items.filter((item) => item !== null).map((item): [string, unknown] => [key, item]);
    });
  }

  for (const { plan, steps } of parts) {
    const names = new Set(
      secretFields(plan).flatMap(({ field }) => [field.property, field.wire].map(foldName)),
    );
    const found = valuesNamed(valuesAt(body, steps), names);
    if (found.some(([, value]) => ciphertexts.has(value))) continue;
    const [name] = valuesNamed(body, names).find(([, value]) => !ciphertexts.has(value)) ?? [];
    if (name !== undefined) {
      throw blocked(
        `"${name}" would go out in clear: \`encrypt\` names it, but not at this place. Give its ` +
          "path, as in encrypt: { 'data.rows': Dto }; beside a body, the query is never encrypted",
      );
    }
  }
}

function valuesAt(value: unknown, [step, ...rest]: string[]): unknown {
  if (step === undefined) return value;
  if (Array.isArray(value)) return value.map((item) => valuesAt(item, [step, ...rest]));
  return isObject(value) && hasOwn(value, step) ? valuesAt(value[step], rest) : undefined;
}

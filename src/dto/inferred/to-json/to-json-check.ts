import { MAX_DEPTH } from '../../limits.js';
import { isObject } from '../../members.js';
import type { Plan } from '../../plans/plan.js';
import type { Origins } from './origins.js';
import { blocked } from '../../outgoing/values.js';

/** Marks go by name, so a `toJSON` that moves a marked value to another name would leak it. */
export function checkToJson(origins: Origins, json: unknown, plan: Plan): void {
  for (const { property, wire, label } of plan.secrets) {
    if (isObject(json) && (property in json || wire in json)) continue;
    const secrets = origins.values(property);
    if (!hasAny(secrets)) continue;
    const moved = isObject(json)
      ? Object.entries(json).some(
          ([key, value]) =>
            !plan.byProperty.get(key)?.encrypt &&
            (!origins.values(key).has(value) || key === `_${property}`) &&
            holds(value, secrets, new Set()),
        )
      : typeof json === 'string';
    if (moved) throw blocked(`toJSON() gives ${label} under another name, which has no mark`);
  }
}

function hasAny(secrets: ReadonlySet<unknown>): boolean {
  for (const secret of secrets) if ((secret ?? '') !== '') return true;
  return false;
}

function holds(
  value: unknown,
  secrets: ReadonlySet<unknown>,
  seen: Set<object>,
  depth = 0,
): boolean {
  // Small numbers and booleans are equal by chance too often.
  if (secrets.has(value)) return typeof value !== 'boolean' && String(value ?? '').length > 1;
  if (!isObject(value) || seen.has(value) || depth >= MAX_DEPTH) return false;
  seen.add(value);
  return Object.values(value).some((member) => holds(member, secrets, seen, depth + 1));
}

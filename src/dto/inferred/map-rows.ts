// A Map can be one row or rows by key. The wrong guess would take a value past its marks.
import { isA, type Members } from '../members.js';
import type { Plan } from '../plans/plan.js';
import { refusal } from './refusal.js';

function holdsOnlyRows(value: unknown): boolean {
  if (Array.isArray(value)) return value.every(holdsOnlyRows);
  return value === undefined || (typeof value === 'object' && !isA(value, Date));
}

/** Whether a map's entries are the members of one row, and not rows by key. */
export function isOneRow(entries: Members, plan: Plan, isDeclaredMap: boolean): boolean {
  const named = Object.keys(entries).filter((key) => plan.byProperty.has(key));
  if (named.length === 0) return false;
  if (!Object.values(entries).every(holdsOnlyRows)) return true;
  for (const key of isDeclaredMap ? [] : named) {
    const { encrypt, target, label } = plan.byProperty.get(key)!;
    if (!entries[key] || !(encrypt === 'json' || target)) continue;
    throw refusal(
      `a Map may be rows by key, or one row with ${label}. Declare it with ` +
        "@Nested(() => Dto, { as: 'map' }), or give a row as an object",
    );
  }
  return false;
}

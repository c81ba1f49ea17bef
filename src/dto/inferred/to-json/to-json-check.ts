import { isObject } from '../../members.js';
import type { Plan } from '../../plans/plan.js';
import { refusal } from '../refusal.js';
import type { Origins } from './origins.js';
import { contentsOf, isCollection, isTelling, type Search } from './reading.js';

/** By a value that gives a secret away, what must stand beside it: one list for each secret. */
type Traces = Map<unknown, unknown[][]>;

// The rows of a list share their origins, and so the set of their secrets.
const tracesBySecrets = new WeakMap<object, Traces>();

/** Marks go by name, so a `toJSON` that moves a marked value to another name would leak it. */
export function checkToJson(origins: Origins, json: unknown, plan: Plan): void {
  const search = origins.context;
  for (const { property, wire, label } of plan.secrets) {
    if (isObject(json) && (property in json || wire in json)) continue;
    const secrets = origins.values(property);
    if (!hasAny(secrets)) continue;
    const moved = isObject(json)
      ? Object.entries(json).some(([key, value]) => {
          const field = plan.byProperty.get(key);
          if (field && (field.encrypt || !field.sent)) return false;
          const isOwn = origins.values(key).has(value) && key !== `_${property}`;
          return !isOwn && shows(value, secrets, search);
        })
      : typeof json === 'string';
    if (moved) throw refusal(`toJSON() gives ${label} under another name, which has no mark`);
  }
}

function hasAny(secrets: ReadonlySet<unknown>): boolean {
  for (const secret of secrets) if ((secret ?? '') !== '') return true;
  return false;
}

function shows(value: unknown, secrets: ReadonlySet<unknown>, search: Search): boolean {
  let traces = tracesBySecrets.get(secrets);
  if (!traces) tracesBySecrets.set(secrets, (traces = tracesOf(secrets, search)));
  const shown = contentsOf(value, search);
  for (const part of shown) {
    // Small numbers and booleans are equal by chance too often.
    if (secrets.has(part) && (isObject(part) ? hasParts(part) : isLong(part))) return true;
    for (const rest of traces.get(part) ?? []) {
      search.spend(rest.length);
      if (rest.every((leaf) => shown.has(leaf))) return true;
    }
  }
  return false;
}

function hasParts(object: object): boolean {
  return !Array.isArray(object) || object.length > 0;
}

function isLong(value: unknown): boolean {
  return typeof value !== 'boolean' && String(value ?? '').length > 1;
}

/** A copy of a list shows in any of its items, and a copy of an object in all of its values. */
function tracesOf(secrets: ReadonlySet<unknown>, search: Search): Traces {
  const traces: Traces = new Map();
  for (const secret of secrets) {
    if (!isObject(secret)) continue;
    for (const item of isCollection(secret) ? secret.values() : [secret]) {
      const leaves = [...contentsOf(item, search)].filter(
        (leaf) => isTelling(leaf) && isLong(leaf),
      );
      // The rarest so far, so that few secrets share one.
      const count = (leaf: unknown): number => traces.get(leaf)?.length ?? 0;
      const key = leaves.reduce(
        (best, leaf) => (count(leaf) < count(best) ? leaf : best),
        leaves[0],
      );
      if (key === undefined || traces.get(key)?.[0]!.length === 1) continue;
      if (!traces.get(key)?.push(leaves)) traces.set(key, [leaves]);
    }
  }
  return traces;
}

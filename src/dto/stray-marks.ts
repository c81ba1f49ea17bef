// Catches a route that should encrypt and found nothing to: a forgotten `at`, a spread instance.
import { serverPlan } from './class-plans.js';
import { registry } from './marks.js';
import { blocked, type Members } from './outgoing-values.js';
import type { Outgoing } from './outgoing.js';
import { type Plan, secretFields } from './plan.js';

type Names = ReadonlySet<string>;

const namesByPlan = new WeakMap<Plan, Names>();
let everyName: { version: number; names: Names } | undefined;

function markedNames(plan: Plan | undefined): Names {
  if (plan) {
    if (!namesByPlan.has(plan)) {
      const names = secretFields(plan).flatMap(({ field }) => [field.property, field.wire]);
      namesByPlan.set(plan, new Set(names));
    }
    return namesByPlan.get(plan)!;
  }
  if (everyName?.version !== registry.version) {
    const names = [...registry.encryptedNames].flatMap(([property, classes]) => [
      property,
      ...Array.from(classes, (dto) => serverPlan(dto).byProperty.get(property)!.wire),
    ]);
    everyName = { version: registry.version, names: new Set(names) };
  }
  return everyName.names;
}

/** Throws if nothing was encrypted and yet a name marked in `plan`, or in any DTO, has a value. */
export function checkStrayMarks(outgoing: Outgoing, plan: Plan | undefined, at: string[]): void {
  if (outgoing.foundMarked) return;
  const names = markedNames(plan);
  const places = at.length > 0 ? placesAt(outgoing.body, at) : [];
  const rows = places.flat(Infinity).filter(isObject);
  if (rows.some((row) => Object.keys(row).some((key) => names.has(key)))) return;
  // Where `at` found its place, only rows that lie deeper than it says are suspect.
  const name = findValue(places.length > 0 ? rows : outgoing.body, names, outgoing.vouched);
  if (name === undefined) return;
  throw blocked(
    `nothing was encrypted, yet "${name}" holds a value. Return DTO instances, or name the DTO ` +
      "and the place of its rows, as in encrypted(Dto, { at: 'data' })",
  );
}

function isObject(value: unknown): value is Members {
  return typeof value === 'object' && value !== null;
}

function placesAt(value: unknown, [step, ...rest]: string[]): unknown[] {
  if (step === undefined) return [value];
  if (Array.isArray(value)) return value.flatMap((item) => placesAt(item, [step, ...rest]));
  return isObject(value) && Object.hasOwn(value, step) ? placesAt(value[step], rest) : [];
}

function findValue(value: unknown, names: Names, vouched: Set<object>): string | undefined {
  if (!isObject(value)) return undefined;
  for (const [key, member] of Object.entries(value)) {
    const isEmpty = member === null || (Array.isArray(member) && member.every((v) => v === null));
    if (names.has(key) && !isEmpty && !vouched.has(value)) return key;
    const found = findValue(member, names, vouched);
    if (found !== undefined) return found;
  }
  return undefined;
}

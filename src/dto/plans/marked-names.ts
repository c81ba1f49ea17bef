// Marks go by name, and a database may spell `idCard` as `id_card`, `IDCARD` or `u_idCard`.
import { foldName } from '../fold-name.js';
import type { Dto } from '../marks/decorator-sites.js';
import { registry } from '../marks/marks.js';
import { serverPlan } from './class-plans.js';
import { type Field, type Plan, secretFields } from './plan.js';

/** The key that the plan does not know, and that spells the name of `field` another way. */
export function misspelling(keys: readonly string[], field: Field, plan: Plan): string | undefined {
  const name = foldName(field.property);
  for (const key of keys) if (foldName(key) === name && !plan.byWire.has(key)) return key;
  return undefined;
}

/** The names of some marked fields. */
export class MarkedNames {
  private readonly byFolded = new Map<string, string>();
  private readonly longest: number;

  constructor(readonly exact: ReadonlySet<string>) {
    for (const name of exact) this.byFolded.set(foldName(name), name);
    this.longest = [...exact].reduce((most, name) => Math.max(most, name.length), 0);
  }

  /** Whether `key` is one of the names, in any spelling. */
  has(key: string): boolean {
    return this.byFolded.has(foldName(key));
  }

  /** The name that `key` spells, alone or after a `.`, `_` or `:`. */
  atEndOf(key: string): string | undefined {
    let tail = '';
    for (let at = key.length - 1; at >= 0 && tail.length <= this.longest; at--) {
      const character = key[at]!;
      const name = '._:'.includes(character) ? this.byFolded.get(tail) : undefined;
      if (name !== undefined) return name;
      if (character !== '_' && character !== '-') tail = character.toLowerCase() + tail;
    }
    return this.byFolded.get(tail);
  }
}

/** Which marks count. */
export type MarkKind = 'encrypt' | 'mask' | 'any';

type Cache = Partial<Record<MarkKind, MarkedNames>>;

const byPlan = new WeakMap<Plan, Cache>();
let ofEveryDto: Cache & { version?: number } = {};

/** The marked names of a DTO and of the DTOs below it. */
export function markedNames(plan: Plan, kind: MarkKind): MarkedNames {
  let cache = byPlan.get(plan);
  if (!cache) byPlan.set(plan, (cache = {}));
  return (cache[kind] ??= new MarkedNames(
    new Set(
      secretFields(plan).flatMap(({ field }) =>
        kind === 'any' || field[kind] ? [field.property, field.wire] : [],
      ),
    ),
  ));
}

/** The plans of the classes among the holders of a mark. Standard decorators name no class. */
export function plansOf(holders: Iterable<object>): Plan[] {
  return [...holders].flatMap((holder) => {
    try {
      return typeof holder === 'function' ? serverPlan(holder as Dto) : [];
    } catch {
      // A class's fault shows where that class is used, and on no other route.
      return [];
    }
  });
}

/** The marked names of every DTO in the process. */
export function everyMarkedName(kind: MarkKind): MarkedNames {
  if (ofEveryDto.version !== registry.version) ofEveryDto = { version: registry.version };
  return (ofEveryDto[kind] ??= new MarkedNames(
    new Set(
      [
        ...(kind === 'mask' ? [] : registry.encryptedNames),
        ...(kind === 'encrypt' ? [] : (registry.maskedNames ?? [])),
      ].flatMap(([property, holders]) => [
        property,
        ...plansOf(holders).map((owner) => owner.byProperty.get(property)!.wire),
      ]),
    ),
  ));
}

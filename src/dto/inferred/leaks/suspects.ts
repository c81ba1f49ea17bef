// The members of a finished response that hold a value in clear under a marked name.
import {
  everyMarkedName,
  MarkedNames,
  markedNames,
  type MarkKind,
} from '../../plans/marked-names.js';
import type { Plan } from '../../plans/plan.js';
import type { CopiedObject } from '../copied-objects.js';
import { holdsValue } from '../copied-members.js';
import type { Outgoing } from '../outgoing.js';

/** A member of a response that holds a value, and that no decorator accounts for. */
export interface ClearMember {
  object: CopiedObject;
  key: string;
}

/** The names of the route's DTO and of the instances in the response; else those of every DTO. */
export function namesFor(outgoing: Outgoing, rows: Plan | undefined, kind: MarkKind): MarkedNames {
  const sets = [...new Set(rows ? [rows, ...outgoing.plans] : outgoing.plans)]
    .map((plan) => markedNames(plan, kind))
    .filter(({ exact }) => exact.size > 0);
  if (sets.length === 0) return everyMarkedName(kind);
  if (sets.length === 1) return sets[0]!;
  const all = new Set(sets.flatMap(({ exact }) => [...exact]));
  return sets.find(({ exact }) => exact.size === all.size) ?? new MarkedNames(all);
}

/** The members in clear whose key passes `matters`. */
export function clearMembers(outgoing: Outgoing, matters: (key: string) => boolean): ClearMember[] {
  const found: ClearMember[] = [];
  const verdicts = new Map<string, boolean>();
  // A page's rows have the same keys, so each is first compared with the last row's.
  let passed: string[] = [];
  let plan: Plan | undefined;
  for (let object = outgoing.objects.first; object; object = object.next) {
    if (object.plan !== plan) passed = [];
    plan = object.plan;
    let index = -1;
    for (const key in object.copy) {
      if (passed[++index] === key) continue;
      const field = plan?.byWire.get(key);
      const isDeclared = Boolean(field && (field.encrypt ?? field.mask ?? field.plain));
      if (!isDeclared && !verdicts.has(key)) verdicts.set(key, matters(key));
      if (isDeclared || !verdicts.get(key)) passed[index] = key;
      else if (holdsValue(object.copy[key]) && !isBelowPlainField(object))
        found.push({ object, key });
    }
  }
  return found;
}

function isBelowPlainField({ parent, key }: CopiedObject): boolean {
  return (
    parent !== undefined && (!!parent.plan?.byWire.get(key)?.plain || isBelowPlainField(parent))
  );
}

/** A class that leaves a member unmarked has chosen so; under another spelling it has not. */
export function isSuspect({ object, key }: ClearMember, names: MarkedNames): boolean {
  const isChosen = object.hasClass || object.plan?.byWire.get(key)?.target !== undefined;
  return names.atEndOf(key) !== undefined && !(isChosen && names.exact.has(key));
}

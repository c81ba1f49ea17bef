// What there is to write of a row, worked out once for each DTO and class of row.
import type { MaskRule } from '../marks/marks.js';
import type { Members } from '../members.js';
import { findDescriptor } from '../plans/class-plans.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Field, Plan } from '../plans/plan.js';
import { type Key, keyOf } from './json-bytes.js';
import { isLazyRelation, readMember, readRelation } from './orm-holders.js';

export interface Member {
  field: Field;
  /** The same member as the row's own class has it, where that is another class. */
  own: Field | undefined;
  key: Key;
  /** The masks of the row's class and of the DTO. Each applies unless the caller may see past it. */
  masks: MaskRule[];
  /** Whether text and numbers need no more than their type's check, as most members do. */
  isSimple: boolean;
  mayBeRelation: boolean;
  /** The DTO's getter, for a row that is not an instance of it. */
  getter: (() => unknown) | undefined;
}

/** Gives the rank of each wire name, for a peer that needs the members in an order. */
export type Ranks = (plan: Plan) => ReadonlyMap<string, number>;

const layouts = new Map<Ranks | undefined, WeakMap<Plan, WeakMap<Plan, Member[]>>>();

/** The members that `plan` declares, less those that the row's own class excludes. */
export function layoutOf(plan: Plan, ownPlan: Plan = plan, ranks?: Ranks): Member[] {
  const byPlan = layouts.get(ranks) ?? new WeakMap<Plan, WeakMap<Plan, Member[]>>();
  const byOwnPlan = byPlan.get(plan) ?? new WeakMap<Plan, Member[]>();
  let members = byOwnPlan.get(ownPlan);
  if (members) return members;
  members = plan.fields
    .filter((field) => field.sent && isDeclared(field))
    .filter((field) => ownField(ownPlan, field)?.sent ?? !ownPlan.closed)
    .map((field) => memberOf(plan, field, ownPlan === plan ? undefined : ownField(ownPlan, field)));
  const order = ranks?.(plan);
  const rank = ({ field }: Member): number => order?.get(field.wire) ?? order?.size ?? 0;
  members.sort((one, other) => rank(one) - rank(other));
  layouts.set(ranks, byPlan.set(plan, byOwnPlan.set(ownPlan, members)));
  return members;
}

function ownField(ownPlan: Plan, { property }: Field): Field | undefined {
  return ownPlan.byProperty.get(property);
}

function memberOf({ dto }: Plan, field: Field, own: Field | undefined): Member {
  const given = field.mask?.lifted ? [field.mask] : [own?.mask, field.mask];
  const masks = [...new Set(given)].filter((mask) => mask !== undefined);
  const transform = field.beforeSending ?? own?.beforeSending;
  const mayBeRelation = (field.target ?? transform) !== undefined || typeOf(field) === 'json';
  const needsMore =
    masks.length > 0 ||
    mayBeRelation ||
    (field.as ?? 'one') !== 'one' ||
    (own?.encrypt && !field.encrypt) ||
    field.sealed ||
    own?.sealed;
  return {
    field,
    own,
    key: keyOf(field.wire),
    masks,
    isSimple: !needsMore,
    mayBeRelation,
    getter:
      dto && !isLazyRelation(dto.prototype, field.property)
        ? findDescriptor(dto, field.property)?.get
        : undefined,
  };
}

/** Reads by name, and never enumerates the row. */
export function read(row: Members, member: Member, { dto }: Plan): unknown {
  const { property } = member.field;
  const value = member.mayBeRelation ? readRelation(row, property) : readMember(row, property);
  if (value !== undefined || !member.getter || property in row) return value;
  const asInstance = new Proxy(row, {
    get: (_, name, self) =>
      name in row ? Reflect.get(row, name) : Reflect.get(dto!.prototype, name, self),
  });
  try {
    return member.getter.call(asInstance);
  } catch {
    // It needs what the constructor sets up, as an ORM's getters do: the row has no such value.
    return undefined;
  }
}

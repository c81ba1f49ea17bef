import type { Dto } from '../marks/decorator-sites.js';
import type { Container, FieldType, MaskRule } from '../marks/marks.js';
import type { Transform } from './transformer.js';

/** What stands at a place in a message. */
export interface Target {
  plan?: Plan;
  /** `@Type(() => Number)` and its kin. */
  convert?: (value: unknown) => unknown;
  /** `@Type`'s discriminator: the value of the member `tag` picks the plan. */
  variants?: { tag: string; keepTag: boolean; plans: Map<unknown, Plan> };
  /** Whether a map of such things is declared here. */
  keyed?: boolean;
  /** Whether `@Nested` or `@Type` names the class, and not just a route's `at`. */
  declared?: boolean;
}

/** Everything that decorators say about one property. */
export interface Field {
  /** `Class.property`, for the developer. */
  label: string;
  property: string;
  wire: string;
  sent: boolean;
  received: boolean;
  /** Sent even if it is no own property of the object. */
  exposed: boolean;
  /** Transformed even if a request leaves it out, which gives defaults. */
  defaulted?: boolean;
  encrypt?: FieldType;
  mask?: MaskRule;
  /** In clear on purpose. */
  plain?: boolean;
  plainType?: FieldType | undefined;
  sealed?: boolean;
  /** Whether a text that is not of the field's type is its mask, and so stays text. */
  isMask?: ((text: string) => boolean) | undefined;
  /** One value or many, as a mark says it. */
  as?: Container | undefined;
  /** Likewise, or else as the compiler says it. */
  container?: Container;
  /** Late, so that classes can refer to each other. `@Type` may look at the owning object. */
  target?: (owner: object) => Target;
  /** Whether `target` does look at it. */
  readsOwner?: boolean;
  beforeSending?: Transform;
  afterReceiving?: Transform;
}

/** Who is shown a message. */
export interface Audience {
  /** The caller, for masks. */
  viewer?: unknown;
  /** Hears of each member that has a mask and goes whole, with its row and the row's plan. */
  onWhole?: ((field: Field, row: object, plan: Plan) => void) | undefined;
}

/** How objects of one class, or at one path, cross the wire. */
export interface Plan {
  /** Absent where the plan was made from paths. */
  dto: Dto | undefined;
  fields: readonly Field[];
  /** Fields by property name, and by wire name, which database rows often have. */
  byProperty: ReadonlyMap<string, Field>;
  /** Fields by wire name, and by property name. */
  byWire: ReadonlyMap<string, Field>;
  exposed: readonly Field[];
  /** The fields that are encrypted or masked. */
  secrets: readonly Field[];
  /** The fields that are not sent, but for those such as `_id`, whose `id` is another member. */
  excluded: readonly Field[];
  /** Whether members without a field are left out. */
  closed: boolean;
  /** Whether it is a class's plan with some masks lifted for one route. */
  unmasks?: boolean;
  /** By position, the last copied row's keys and their fields. The next row mostly has the same. */
  lastKeys: string[];
  lastFields: (Field | undefined)[];
}

export function createPlan(dto: Dto | undefined, fields: Field[], closed = false): Plan {
  const properties = fields.map((field) => [field.property, field] as const);
  const wires = fields.map((field) => [field.wire, field] as const);
  return {
    dto,
    fields,
    byProperty: new Map([...wires, ...properties]),
    byWire: new Map([...properties, ...wires]),
    exposed: fields.filter((field) => field.exposed && field.sent),
    secrets: fields.filter((field) => field.encrypt || field.mask),
    excluded: fields.filter((field) => !field.sent && field.property[0] !== '_'),
    closed,
    lastKeys: [],
    lastFields: [],
  };
}

/** A field that no decorator has touched. */
export function plainField(label: string, property: string): Field {
  return { label, property, wire: property, sent: true, received: true, exposed: false };
}

const combined = new WeakMap<Plan, WeakMap<Plan, Plan>>();

/** An object's own plan joined with the one expected at its place: the marks of both hold. */
export function combinePlans(own: Plan | undefined, expected: Plan | undefined): Plan | undefined {
  if (!own || !expected || own === expected) return own ?? expected;
  // A subclass inherits every mark but `@Exclude()` on the class.
  const inherits = own.dto && expected.dto && own.dto.prototype instanceof expected.dto;
  if (inherits && !expected.unmasks && (own.closed || !expected.closed)) return own;
  const known = combined.get(own) ?? new WeakMap<Plan, Plan>();
  if (!known.has(expected)) combined.set(own, known.set(expected, join(own, expected)));
  return known.get(expected);
}

function join(own: Plan, expected: Plan): Plan {
  const unmatched = new Set(expected.fields);
  const fields = own.fields.map((field) => {
    const other = expected.byProperty.get(field.property) ?? expected.byProperty.get(field.wire);
    if (!other) return { ...field, sent: field.sent && !expected.closed };
    unmatched.delete(other);
    return joinFields(field, other);
  });
  for (const field of unmatched) fields.push({ ...field, sent: field.sent && !own.closed });
  const plan = createPlan(own.dto, fields, own.closed || expected.closed);
  return expected.unmasks || own.unmasks ? { ...plan, unmasks: true } : plan;
}

function joinFields(own: Field, expected: Field): Field {
  const [ownTarget, expectedTarget] = [own.target, expected.target];
  return {
    ...own,
    wire: expected.wire === expected.property ? own.wire : expected.wire,
    sent: own.sent && expected.sent,
    exposed: own.exposed || expected.exposed,
    encrypt: expected.encrypt ?? own.encrypt,
    mask: own.mask?.lifted ? own.mask : (expected.mask ?? own.mask),
    isMask: expected.isMask ?? own.isMask,
    sealed: expected.sealed || own.sealed,
    plain: expected.plain ?? own.plain,
    container: expected.container ?? own.container,
    beforeSending: expected.beforeSending ?? own.beforeSending,
    target:
      ownTarget && expectedTarget
        ? (owner) => {
            const [first, second] = [ownTarget(owner), expectedTarget(owner)];
            return { ...first, ...second, plan: combinePlans(first.plan, second.plan) };
          }
        : (ownTarget ?? expectedTarget),
  };
}

export interface FieldAtPath {
  path: string;
  field: Field;
}

/** Every field that a plan can reach, with the shortest path to it. */
export function reachableFields(root: Plan): FieldAtPath[] {
  const found: FieldAtPath[] = [];
  // Visits each plan once, since classes that refer to each other have endless paths.
  const prefixes = new Map([[root, '']]);
  for (const [plan, prefix] of prefixes) {
    for (const field of plan.fields) {
      const path = prefix + field.wire;
      found.push({ path, field });
      for (const below of plansBelow(field)) {
        if (!prefixes.has(below)) prefixes.set(below, `${path}.`);
      }
    }
  }
  return found;
}

/** Those that are encrypted or masked. */
export function secretFields(root: Plan): FieldAtPath[] {
  return reachableFields(root).filter(({ field }) => field.encrypt || field.mask);
}

export function plansBelow(field: Field): Plan[] {
  let target: Target | undefined;
  try {
    target = field.target?.({});
  } catch (error) {
    // A `@Type` function that reads its owner may fail on an empty one.
    if (!field.readsOwner) throw error;
  }
  return [...(target?.plan ? [target.plan] : []), ...(target?.variants?.plans.values() ?? [])];
}

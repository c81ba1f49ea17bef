import type { TypeMetadata } from 'class-transformer';
import { parseDate } from '../dates.js';
import { checkDto, type Dto, lineage } from '../marks/decorator-sites.js';
import { checkMarks, type Container, type FieldMarks, ownMarks, registry } from '../marks/marks.js';
import { createPlan, type Field, type Plan, plainField, type Target } from './plan.js';
import {
  exposesOnly,
  transformerProperties,
  transformerRules,
  transformsOf,
} from './transformer.js';

/** Gives the cached plan of a class. */
export type Planner = (dto: Dto) => Plan;

const CONVERTERS = new Map<unknown, (value: unknown) => unknown>([
  [String, String],
  [Number, Number],
  [Boolean, Boolean],
  [Date, (value) => new Date(value as string)],
]);

const CONTAINERS = new Map<unknown, Container>([
  [Array, 'list'],
  [Set, 'set'],
  [Map, 'map'],
]);

function planner(adapt: (field: Field, dto: Dto) => Field, closed: (dto: Dto) => boolean): Planner {
  let plans = new WeakMap<Dto, Plan>();
  let version = registry.version;
  return function planOf(dto): Plan {
    if (version !== registry.version) [plans, version] = [new WeakMap(), registry.version];
    let plan = plans.get(dto);
    if (!plan) {
      plan = createPlan(
        dto,
        fieldsOf(dto, planOf).map((field) => adapt(field, dto)),
        closed(dto),
      );
      plans.set(dto, plan);
    }
    return plan;
  };
}

export const serverPlan: Planner = /* @__PURE__ */ planner(
  (field, dto) => ({ ...field, ...transformsOf(dto, field.property) }),
  exposesOnly,
);

/** The other end of the wire: it sends what the server receives, and leaves the rest to it. */
export const clientPlan: Planner = planner(
  (field) => ({
    ...field,
    sent: field.received,
    received: true,
    mask: undefined,
    // The class of the server's row may add a mask that this class does not show.
    isMask: field.mask || field.plainType || field.encrypt === 'date' ? () => true : undefined,
    target: field.mask && field.target ? keepingMasks(field.target) : field.target,
  }),
  () => false,
);

/** `@Type(() => Date)` would make 1 January 1990 of `1990******`, and `Number` NaN of it. */
function keepingMasks(target: NonNullable<Field['target']>): Field['target'] {
  return (owner) => {
    const found = target(owner);
    const { convert } = found;
    if (!convert) return found;
    const isWhole = (text: string): boolean =>
      convert === Number ? !Number.isNaN(Number(text)) : parseDate(text) !== undefined;
    return {
      convert: (value) => (typeof value === 'string' && !isWhole(value) ? value : convert(value)),
    };
  };
}

function fieldsOf(dto: Dto, planOf: Planner): Field[] {
  const marksByProperty = new Map<string, FieldMarks>();
  for (const owner of lineage(dto).reverse()) {
    const transformed = transformerProperties(owner).map((property) => [property, {}] as const);
    for (const [property, marks] of [...ownMarks(owner), ...transformed]) {
      marksByProperty.set(property, { ...marksByProperty.get(property), ...marks });
    }
  }
  const fields = [...marksByProperty].map(([name, marks]) => fieldOf(dto, name, marks, planOf));
  // `_phone` behind a marked getter `phone` holds the same value.
  const backing = fields
    .filter((field) => (field.encrypt || field.mask) && isAccessor(dto, field.property))
    .map((field) => `_${field.property}`)
    .filter((property) => !marksByProperty.has(property))
    .map((property) => ({ ...plainField(property, property), sent: false, received: false }));
  return [...fields, ...backing];
}

function fieldOf(dto: Dto, property: string, marks: FieldMarks, planOf: Planner): Field {
  const label = `${dto.name}.${property}`;
  const { type, exposed, ...rules } = transformerRules(dto, property);
  const { encrypt, mask, nested, plain, plainType } = marks;
  checkMarks(label, marks);
  const isMarked = Boolean(encrypt ?? mask ?? nested);
  return {
    label,
    property,
    ...rules,
    exposed: exposed || (isMarked && isAccessor(dto, property)),
    encrypt,
    mask,
    plain,
    plainType,
    sealed: marks.sealed !== undefined,
    isMask: mask?.isMask,
    as: marks.container,
    readsOwner: !nested && hasParameter(type?.typeFunction),
    container: marks.container ?? emittedContainer(dto, property),
    target: nested
      ? nestedTarget(label, nested, planOf)
      : type && typeTarget(label, type, property, planOf),
  };
}

export function findDescriptor(dto: Dto, property: string): PropertyDescriptor | undefined {
  return lineage(dto)
    .map((owner) => Object.getOwnPropertyDescriptor(owner.prototype, property))
    .find((descriptor) => descriptor !== undefined);
}

function isAccessor(dto: Dto, property: string): boolean {
  return findDescriptor(dto, property)?.get !== undefined;
}

// Only tsc with emitDecoratorMetadata writes types down, so they can tighten but never be needed.
export function emittedContainer(dto: Dto, property: string): Container | undefined {
  const type: unknown = Reflect.getMetadata('design:type', dto.prototype, property);
  return typeof type !== 'function' || type === Object
    ? undefined
    : (CONTAINERS.get(type) ?? 'one');
}

// `length` does not count a parameter that has a default.
function hasParameter(typeFunction: TypeMetadata['typeFunction'] | undefined): boolean {
  if (!typeFunction) return false;
  return typeFunction.length > 0 || !/^[^(]*\(\s*\)/.test(String(typeFunction));
}

function nestedTarget(label: string, nested: () => Dto, planOf: Planner): () => Target {
  let target: Target | undefined;
  return () => {
    if (target) return target;
    const dto = nested();
    checkDto(`@Nested on ${label}`, dto);
    return (target = { plan: planOf(dto), declared: true });
  };
}

function typeTarget(
  label: string,
  { typeFunction, reflectedType, options }: TypeMetadata,
  property: string,
  planOf: Planner,
): Field['target'] {
  const readsOwner = hasParameter(typeFunction);
  function resolve(object: object): Target {
    const type: unknown = typeFunction
      ? typeFunction({ newObject: object, object, property })
      : reflectedType;
    if (CONVERTERS.has(type)) return { convert: CONVERTERS.get(type) };
    // A function that looks at the object may find no class for it; any other must give one.
    if (type === undefined && readsOwner && !options.discriminator) return {};
    const base = options.discriminator ? (type ?? Object) : type;
    checkDto(`@Type on ${label}`, base);
    const plan = base === Object || CONTAINERS.has(base) ? undefined : planOf(base);
    if (!options.discriminator) return { plan, declared: true };
    const { property: tag, subTypes } = options.discriminator;
    const plans = new Map(subTypes.map(({ name, value }) => [name, planOf(value)]));
    const keepTag = options.keepDiscriminatorProperty ?? false;
    return { plan, declared: true, variants: { tag, plans, keepTag } };
  }
  if (readsOwner) return resolve;
  let target: Target | undefined;
  return () => (target ??= resolve({}));
}

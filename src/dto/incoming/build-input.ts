import { parseDate } from '../dates.js';
import { type Members, objectFrom, setMember } from '../members.js';
import { mapItems } from '../outgoing/values.js';
import { fixedMembers, instantiate } from '../plans/declared-members.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Field, Plan, Target } from '../plans/plan.js';
import { onceByKeys } from './by-keys.js';
import type { Incoming } from './incoming.js';
import { fieldError, type Path } from './paths.js';
import { type JsonNode, JsonObject, plainValue } from './json-tree.js';

export interface BuildOptions {
  /** Whether a masked field's value is to be left out. It may also refuse the value. */
  dropsMask?(node: JsonNode, field: Field, path: Path): boolean;
  /** The further members of a DTO that input must not set. */
  innerState?(plan: Plan): ReadonlySet<string>;
  /** Under `exact`: hears of each member that is dropped for want of a declaration. */
  onUndeclared?(key: string, plan: Plan): void;
  /** Gives plain objects, for a schema. `asInstances` then turns its output into DTOs. */
  plain?: boolean;
}

/** What a DTO takes from an object with certain names. */
interface Intake {
  members: { index: number; key: string; field: Field | undefined; isVerbatim: boolean }[];
  /** class-transformer also transforms an exposed member that is absent, which gives defaults. */
  absent: Field[];
}

/** Whether a value becomes the member's as it is. */
function takesVerbatim(field: Field | undefined): boolean {
  return (
    !!field && !field.mask && !field.target && !field.afterReceiving && typeOf(field) !== 'date'
  );
}

function intakeOf(
  keys: readonly string[],
  plan: Plan,
  exact: boolean,
  options: BuildOptions,
): Intake {
  const hidden = exact ? undefined : options.innerState?.(plan);
  const fixed = fixedMembers(plan);
  const members = keys
    .map((key, index) => {
      const field = plan.byWire.get(key);
      return { index, key, field, isVerbatim: takesVerbatim(field) };
    })
    .filter(({ key, field }) => {
      if (fixed.has(field?.property ?? key)) return false;
      if (exact) {
        if (field && isDeclared(field)) return field.received && key === field.wire;
        options.onUndeclared?.(key, plan);
        return false;
      }
      if (!field) return !plan.closed && !hidden?.has(key);
      // A renamed field's property name counts only where nothing better is sent or demanded.
      return field.received && (key === field.wire || !(plan.closed || keys.includes(field.wire)));
    });
  const absent = plan.fields.filter(
    ({ afterReceiving, defaulted, received, property, wire }) =>
      afterReceiving && defaulted && received && !fixed.has(property) && !keys.includes(wire),
  );
  return { members, absent: exact ? absent.filter(isDeclared) : absent };
}

/** Turns a decrypted message into DTO instances. */
export function buildInput({ tree, shapes, exact }: Incoming, options: BuildOptions = {}): unknown {
  const { dropsMask, plain = false } = options;
  const intakeFor = onceByKeys((keys, plan) => intakeOf(keys, plan, exact, options));

  function build(node: JsonNode, path: Path): unknown {
    if (typeof node !== 'object' || node === null) return node;
    const shape = shapes.get(node);
    if (!shape) return plainValue(node);
    if (Array.isArray(node)) {
      const items = node.map((item, key) => build(item, { parent: path, key }));
      return shape.container === 'set' && !plain ? new Set(items) : items;
    }
    const object = node as JsonObject;
    if (shape.plan) return instance(object, shape.plan, shape.variants, path);
    const entries = object.keys.map(
      (key, at) => [key, build(object.values[at]!, { parent: path, key })] as const,
    );
    return plain ? objectFrom(entries) : new Map(entries);
  }

  function instance(
    node: JsonObject,
    plan: Plan,
    variants: Target['variants'],
    path: Path,
  ): object {
    const result = plan.dto && !plain ? instantiate(plan.dto) : {};
    const { members, absent } = intakeFor(node.keys, plan);
    let copy: object | undefined;
    const source = (): object => (copy ??= plainValue(node) as object);
    const dropped = variants && !variants.keepTag && !plain ? variants.tag : undefined;
    // A tag that has chosen the class is one of the names that `@Type` lists.
    const tag = exact && variants && !dropped ? node.get(variants.tag) : undefined;
    if (variants?.plans.has(tag)) setMember(result, variants.tag, tag);
    for (const { index, key, field, isVerbatim } of members) {
      if (key === dropped) continue;
      const given = node.values[index]!;
      if (field?.mask && dropsMask?.(given, field, { parent: path, key })) {
        // Or the field's initial value would be saved in place of the mask.
        delete result[field.property];
        continue;
      }
      const isSecret = field?.encrypt === 'json';
      const value =
        typeof given === 'string' ? given : build(given, { parent: path, key, isSecret });
      try {
        if (isVerbatim) result[field!.property] = value;
        else if (field) assign(result, field, value, source);
        else setMember(result, key, value);
      } catch {
        // A setter or @Transform refused the value, and its error may quote it.
        throw fieldError('VALIDATION_FAILED', { parent: path, key });
      }
    }
    for (const field of absent) {
      try {
        assign(result, field, undefined, source);
      } catch {
        throw fieldError('VALIDATION_FAILED', { parent: path, key: field.wire });
      }
    }
    return result;
  }

  return build(tree, undefined);
}

/** Any other text that has got this far is a mask. */
function asDate(value: unknown): unknown {
  return (typeof value === 'string' && parseDate(value)) || value;
}

function assign(result: Members, field: Field, given: unknown, source: () => object): void {
  const convert =
    typeOf(field) === 'date'
      ? asDate
      : field.target?.(field.readsOwner ? source() : result).convert;
  let value = convert ? mapItems(given, convert) : given;
  if (given instanceof Set && convert) value = new Set(value as unknown[]);
  result[field.property] = field.afterReceiving ? field.afterReceiving(value, source()) : value;
}

import { parseDate } from '../dates.js';
import { type Members, objectFrom, setMember } from '../members.js';
import { mapItems } from '../outgoing/values.js';
import { fixedMembers, instantiate } from '../plans/declared-members.js';
import { typeOf } from '../plans/declared.js';
import type { Field, Plan, Target } from '../plans/plan.js';
import { onceByKeys } from './by-keys.js';
import { fieldError, type Path } from './paths.js';
import type { PlannedMessage } from './planned-message.js';
import { type JsonNode, JsonObject, plainValue } from './json-tree.js';

/** What a DTO takes from an object with certain names. */
export interface Intake {
  members: {
    index: number;
    key: string;
    field: Field | undefined;
    /** Whether its value is assigned as it is. */ isVerbatim?: boolean;
  }[];
  /** Gives the DTO what it has in place of absent members. */
  addDefaults?: ((result: Members, source: () => object, path: Path) => void) | undefined;
}

/** Where a request is built otherwise than the client builds a response. */
export interface BuildRules {
  intakeOf?(keys: readonly string[], plan: Plan): Intake;
  /** Whether `intakeOf` leaves out what is not declared, as a discriminator's tag may be. */
  exact?: boolean;
  /** Whether a masked field's value is to be left out. It may also refuse the value. */
  dropsMask?(node: JsonNode, field: Field, path: Path): boolean;
  /** Gives plain objects, for a schema. `asInstances` then turns its output into DTOs. */
  plain?: boolean;
}

/** All members but those that would replace a method, or a getter without a setter. */
export function settableMembers(keys: readonly string[], plan: Plan): Intake['members'] {
  const fixed = fixedMembers(plan);
  return keys
    .map((key, index) => ({ index, key, field: plan.byWire.get(key) }))
    .filter(({ key, field }) => !fixed.has(field?.property ?? key));
}

// A renamed field's property name counts only where nothing better is sent.
function wholeIntake(keys: readonly string[], plan: Plan): Intake {
  const members = settableMembers(keys, plan).filter(
    ({ key, field }) => !field || key === field.wire || !keys.includes(field.wire),
  );
  return { members };
}

/** Turns a decrypted message into DTO instances. */
export function buildInstances({ tree, shapes }: PlannedMessage, rules: BuildRules = {}): unknown {
  const { intakeOf = wholeIntake, dropsMask, exact, plain = false } = rules;
  const intakeFor = onceByKeys(intakeOf);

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
    const { members, addDefaults } = intakeFor(node.keys, plan);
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
    addDefaults?.(result, source, path);
    return result;
  }

  return build(tree, undefined);
}

/** Any other text that has got this far is a mask. */
function asDate(value: unknown): unknown {
  return (typeof value === 'string' && parseDate(value)) || value;
}

export function assign(result: Members, field: Field, given: unknown, source: () => object): void {
  const convert =
    typeOf(field) === 'date'
      ? asDate
      : field.target?.(field.readsOwner ? source() : result).convert;
  let value = convert ? mapItems(given, convert) : given;
  if (given instanceof Set && convert) value = new Set(value as unknown[]);
  result[field.property] = field.afterReceiving ? field.afterReceiving(value, source()) : value;
}

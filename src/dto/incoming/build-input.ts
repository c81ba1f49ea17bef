import { fixedMembers } from '../plans/declared-members.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Field, Plan } from '../plans/plan.js';
import {
  assign,
  buildInstances,
  type BuildRules,
  type Intake,
  settableMembers,
} from './build-instances.js';
import type { Incoming } from './incoming.js';
import { fieldError } from './paths.js';

export interface BuildOptions extends Omit<BuildRules, 'intakeOf' | 'exact'> {
  /** The further members of a DTO that input must not set. */
  innerState?(plan: Plan): ReadonlySet<string>;
  /** Under `exact`: hears of each member that is dropped for want of a declaration. */
  onUndeclared?(key: string, plan: Plan): void;
}

/** Turns a decrypted request into DTO instances. */
export function buildInput(message: Incoming, options: BuildOptions = {}): unknown {
  const { exact } = message;
  return buildInstances(message, {
    exact,
    dropsMask: options.dropsMask,
    plain: options.plain,
    intakeOf: (keys, plan) => ({
      members: membersOf(keys, plan, exact, options).map(({ index, key, field }) => ({
        index,
        key,
        field,
        isVerbatim: takesVerbatim(field),
      })),
      addDefaults: defaultsOf(keys, plan, exact),
    }),
  });
}

function takesVerbatim(field: Field | undefined): boolean {
  return (
    !!field && !field.mask && !field.target && !field.afterReceiving && typeOf(field) !== 'date'
  );
}

function membersOf(
  keys: readonly string[],
  plan: Plan,
  exact: boolean,
  options: BuildOptions,
): Intake['members'] {
  const hidden = exact ? undefined : options.innerState?.(plan);
  return settableMembers(keys, plan).filter(({ key, field }) => {
    if (exact) {
      if (field && isDeclared(field)) return field.received && key === field.wire;
      options.onUndeclared?.(key, plan);
      return false;
    }
    if (!field) return !plan.closed && !hidden?.has(key);
    // A renamed field's property name counts only where nothing better is sent or demanded.
    return field.received && (key === field.wire || !(plan.closed || keys.includes(field.wire)));
  });
}

/** class-transformer also transforms an exposed member that is absent, which gives defaults. */
function defaultsOf(keys: readonly string[], plan: Plan, exact: boolean): Intake['addDefaults'] {
  const fixed = fixedMembers(plan);
  const absent = plan.fields
    .filter(
      ({ afterReceiving, defaulted, received, property, wire }) =>
        afterReceiving && defaulted && received && !fixed.has(property) && !keys.includes(wire),
    )
    .filter((field) => !exact || isDeclared(field));
  if (absent.length === 0) return undefined;
  return (result, source, path) => {
    for (const field of absent) {
      try {
        assign(result, field, undefined, source);
      } catch {
        throw fieldError('VALIDATION_FAILED', { parent: path, key: field.wire });
      }
    }
  };
}

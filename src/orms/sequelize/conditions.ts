// Gives a copy of a `where` in which each sealed column is found by its index.
import { setMember } from '../../dto/members.js';
import { PREFIX } from '../../vault/format/sealed-values.js';
import { digestsOf, isPlain, matchOf, refusedCondition } from '../conditions.js';
import type { Row } from '../types.js';
import { type Model, Op } from './internals.js';
import type { Names, Place } from './names.js';

export interface Scope {
  names: Names;
  model: Model;
  /** The app's `operatorsAliases`. */
  aliases: Record<string, symbol> | false;
  negated: boolean;
}

export async function rewrite(scope: Scope, where: unknown): Promise<unknown> {
  if (Array.isArray(where)) {
    const items: unknown[] = [];
    for (const item of where) items.push(await rewrite(scope, item));
    return items;
  }
  if (!isPlain(where)) {
    scope.names.check(scope.model, where);
    return where;
  }
  const [copy, rewritten]: [Row, unknown[]] = [{}, []];
  for (const key of Reflect.ownKeys(where)) {
    const value: unknown = Reflect.get(where, key);
    const operator = operatorOf(scope, key);
    if (operator) {
      // Each member is an alternative, so that a rewritten one must stay one member.
      const parts = operator === Op.or && isPlain(value) ? membersOf(value) : value;
      const negated = scope.negated || operator === Op.not;
      Reflect.set(copy, key, await rewrite({ ...scope, negated }, parts));
      continue;
    }
    const found = placeOf(scope, key as string);
    if (found) rewritten.push(await conditionOn(scope, found, value));
    else {
      scope.names.check(scope.model, value);
      setMember(copy, key as string, value);
    }
  }
  if (rewritten.length === 0) return copy;
  return { [Op.and]: Reflect.ownKeys(copy).length > 0 ? [copy, ...rewritten] : rewritten };
}

const membersOf = (object: Row): Row[] =>
  Reflect.ownKeys(object).map((key) => ({ [key]: Reflect.get(object, key) }));

function operatorOf({ aliases }: Scope, key: string | symbol): symbol | undefined {
  if (typeof key === 'symbol') return key;
  return aliases && Object.hasOwn(aliases, key) ? aliases[key] : undefined;
}

interface Keyed extends Place {
  /** Names a column of the same table, as the condition named this one. */
  keyOf(field: string): string;
}

function placeOf({ names, model }: Scope, key: string): Keyed | undefined {
  const path = /^\$(.+)\$$/.exec(key)?.[1];
  if (path !== undefined) {
    const place = names.find(model, path);
    const prefix = path.slice(0, path.lastIndexOf('.') + 1);
    return place && { ...place, keyOf: (field) => `$${prefix}${field}$` };
  }
  // A path into JSON, or a cast.
  const [head] = key.split(/\.|::/);
  if (head !== key) names.refuse(names.own(model, head!));
  const place = names.own(model, key);
  return place && { ...place, keyOf: (field) => field };
}

async function conditionOn(scope: Scope, place: Keyed, value: unknown): Promise<unknown> {
  const { table, column, keyOf } = place;
  const asItIs = { [keyOf(column.field)]: value };
  if (value === null || value === undefined) return asItIs;
  let values = Array.isArray(value) ? value : [value];
  if (isPlain(value)) {
    const keys = Reflect.ownKeys(value);
    const operator = keys.length > 0 ? operatorOf(scope, keys[0]!) : undefined;
    const each = (parts: unknown[]) =>
      Promise.all(parts.map((it) => conditionOn(scope, place, it)));
    if (keys.length > 1) return { [Op.and]: await each(membersOf(value)) };
    const operand: unknown = operator && Reflect.get(value, keys[0]!);
    if (operator === Op.or || operator === Op.and) {
      const parts = isPlain(operand) ? membersOf(operand) : [operand].flat();
      return { [operator]: await each(parts) };
    }
    if (operand === null && [Op.is, Op.not, Op.eq, Op.ne].includes(operator!)) return asItIs;
    if (operator === Op.eq) values = [operand];
    else if (operator === Op.in && Array.isArray(operand)) values = operand;
    else throw refusedCondition(table, column);
  }
  const match = matchOf(table, column, values, scope.negated);
  if (!match) return asItIs;
  const byIndex = { [keyOf(match.index.field)]: { [Op.in]: await digestsOf(table, match) } };
  if (!match.clear) return byIndex;

  const { whole, endings } = match.clear;
  const on = (operator: symbol, operand: unknown) => ({
    [keyOf(match.index.of.field)]: { [operator]: operand },
  });
  const inClear = [on(Op.in, whole), ...endings.map((ending) => on(Op.like, ending))];
  return {
    [Op.or]: [
      { [Op.and]: [on(Op.like, `${PREFIX}%`), byIndex] },
      { [Op.and]: [on(Op.notLike, `${PREFIX}%`), { [Op.or]: inClear }] },
    ],
  };
}

import { configError } from '../errors.js';
import { hasPermission, hasRole } from './grants.js';

/** One name, any of a list, or `{ all: [...] }`. */
export type Needed = string | readonly string[] | { all: readonly string[] };

/** Roles or permissions that a caller must have. */
export interface Requirement {
  /** Such as `a or b`. */
  label: string;
  isMetBy(user: unknown): boolean;
}

/** A role or a permission code. `'a,b'` and `'a '` are slips that would never match. */
export function isName(name: unknown): name is string {
  return typeof name === 'string' && name !== '' && name === name.trim() && !name.includes(',');
}

export function requirement(
  setting: string,
  kind: 'roles' | 'permissions',
  needed: unknown,
): Requirement {
  const needsAll =
    typeof needed === 'object' && needed !== null && Object.keys(needed).join() === 'all';
  const names: unknown[] = [needsAll ? (needed as { all: unknown }).all : needed].flat();
  if (names.length === 0 || !names.every(isName)) {
    throw configError(
      `${setting}: expected one or more ${kind}, each a string of its own, or { all: ['a', 'b'] }`,
    );
  }
  const has = kind === 'roles' ? hasRole : hasPermission;
  return {
    label: names.join(needsAll ? ' and ' : ' or '),
    isMetBy: needsAll
      ? (user) => names.every((name) => has(user, name))
      : (user) => names.some((name) => has(user, name)),
  };
}

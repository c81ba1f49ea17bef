// What a caller's roles and permissions cover.
import { roleName } from './role-name.js';

/** Grants with wildcards, by part. A part is a name, a separator or `*`. */
interface Branch {
  next: Map<string, Branch>;
  /** A grant ends here. */
  isEnd: boolean;
}

interface Grants {
  codes: ReadonlySet<unknown>;
  wildcards: Branch;
}

const SEPARATORS = /([:.])/;

function indexGrants(list: readonly unknown[]): Grants {
  const wildcards: Branch = { next: new Map(), isEnd: false };
  for (const grant of list) {
    if (typeof grant !== 'string' || !grant.includes('*')) continue;
    let branch = wildcards;
    // Java admin back ends spell the superuser '*:*:*', whatever the shape of their other codes.
    for (const part of grant === '*:*:*' ? ['*'] : grant.split(SEPARATORS)) {
      if (!branch.next.has(part)) branch.next.set(part, { next: new Map(), isEnd: false });
      branch = branch.next.get(part)!;
    }
    branch.isEnd = true;
  }
  return { codes: new Set(list), wildcards };
}

function covers(branch: Branch, parts: readonly string[], at: number): boolean {
  if (at === parts.length) return branch.isEnd;
  const any = branch.next.get('*');
  if (any && (any.isEnd || covers(any, parts, at + 1))) return true;
  const same = branch.next.get(parts[at]!);
  return same !== undefined && same !== any && covers(same, parts, at + 1);
}

/** Indexes a list once if it is frozen. Any other list may have changed since the last request. */
function indexer<Index>(build: (list: readonly unknown[]) => Index): (list: unknown) => Index {
  const known = new WeakMap<object, Index>();
  const empty = build([]);
  return (list) => {
    if (!Array.isArray(list)) return empty;
    let index = known.get(list);
    if (index === undefined) {
      index = build(list);
      if (Object.isFrozen(list)) known.set(list, index);
    }
    return index;
  };
}

const grantsOf = indexer(indexGrants);
const rolesOf = indexer(
  (list) => new Set(list.flatMap((role) => (typeof role === 'string' ? roleName(role) : []))),
);

/**
 * Whether one of `user.permissions` covers `code`. In a grant, `*` stands for one part of a code,
 * and at the end for all the rest. False without a user.
 */
export function hasPermission(user: unknown, code: string): boolean {
  if (typeof code !== 'string' || code === '') return false;
  const { codes, wildcards } = grantsOf((user as { permissions?: unknown } | null)?.permissions);
  if (codes.has(code)) return true;
  return wildcards.next.size > 0 && covers(wildcards, code.split(SEPARATORS), 0);
}

/** Whether `user.roles` has this role, with or without `ROLE_`. False without a user. */
export function hasRole(user: unknown, role: string): boolean {
  if (typeof role !== 'string') return false;
  return rolesOf((user as { roles?: unknown } | null)?.roles).has(roleName(role));
}

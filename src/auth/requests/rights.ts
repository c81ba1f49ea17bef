import type { AuthUser, Rights } from '../auth-user.js';
import { type Account, askHost, frozenNames } from '../users.js';
import type { Attributes } from './attributes.js';

/** Turns a user's own roles, permissions and groups into all that they have. */
export type RightsHook = (user: Account) => Rights | Promise<Rights>;

/** The part of the caller that does not depend on the token. */
export type Identity = Omit<AuthUser, 'sessionId' | 'claims' | 'attributes'>;

/** The attributes travel beside the identity, so that the hook for a token's claims has none. */
export interface Owner {
  identity: Identity;
  attributes: Attributes;
}

/** Applies the host's `rights`. Lists keep their identity while their content stays the same. */
export function identities(
  realm: string,
  hook: RightsHook | undefined,
): (account: Account) => Identity | Promise<Identity> {
  const latest = new WeakMap<Account, { given: Rights; identity: Identity }>();

  function identityOf(account: Account, rights: Rights): Identity {
    const known = latest.get(account);
    const settle = (member: keyof Rights): readonly string[] => {
      const [given, held] = [rights?.[member], known?.identity[member]];
      const isUntouched = given === known?.given[member] && Object.isFrozen(given);
      if (held && (isUntouched || sameNames(held, given))) return held;
      const copy = frozenNames(`createAuth rights: ${member}`, given);
      return Object.isFrozen(given) ? given : copy;
    };
    const [roles, permissions] = [settle('roles'), settle('permissions')];
    if (known?.identity.roles === roles && known.identity.permissions === permissions) {
      return known.identity;
    }
    const identity = Object.freeze({ ...account, roles, permissions, realm });
    const given = { roles: rights.roles, permissions: rights.permissions };
    latest.set(account, { given, identity });
    return identity;
  }

  // With no hook there is nothing to wait for, and under async hooks each promise has a price.
  if (!hook) return (account) => latest.get(account)?.identity ?? identityOf(account, account);
  return async (account) => identityOf(account, await askHost('rights', () => hook(account)));
}

function sameNames(held: readonly string[], given: unknown): boolean {
  return (
    Array.isArray(given) &&
    given.length === held.length &&
    held.every((name, at) => name === given[at])
  );
}

export function callerOf(
  { identity, attributes }: Owner,
  sessionId: string | undefined,
  claims: Record<string, unknown>,
): AuthUser {
  const { id, username, roles, permissions, groups, realm } = identity;
  Object.freeze(claims);
  const user = { id, username, roles, permissions, groups, realm, sessionId, claims };
  // Not enumerable, so that no copy of the caller takes them into a response or a log.
  if (attributes !== undefined) Object.defineProperty(user, 'attributes', { value: attributes });
  return Object.freeze(user);
}

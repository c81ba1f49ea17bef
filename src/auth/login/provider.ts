import type { Context } from 'koa';
import { configError } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import { checkFunction, checkHook, checkName, namedEntries } from '../checks.js';
import type { FoundUser, UserRecord } from '../users.js';

/** What a provider gets. `input` is the caller's body: check the type of every member. */
export interface ProviderRequest {
  input: Record<string, unknown>;
  ctx: Context;
  store: Store;
  /** `<realm>:<provider name>`, to keep the provider's keys in the store apart. */
  scope: string;
  /** In `verify`: names the user in the `failure` event, should the proof turn out wrong. */
  identify?(user: Pick<UserRecord, 'id' | 'username'>): void;
}

/** A further way to log in. It limits guesses itself: the lockout covers passwords only. */
export interface LoginProvider {
  /** The members of the input that are encrypted under `fieldCrypto`. */
  secretFields: readonly string[];
  /** The member that names the user, for `failure` events. It must not be a secret. */
  loginField?: string;
  /** Gives the user that the input proves. Nothing is `BAD_CREDENTIALS`. */
  verify(request: ProviderRequest): FoundUser;
  /** A step before the login, such as sending a code. What it gives goes to the caller in clear. */
  challenge?(request: ProviderRequest): Promise<object | void>;
}

export function checkedProviders(
  providers: Record<string, LoginProvider> = {},
): Map<string, LoginProvider> {
  const entries = namedEntries('createAuth providers', providers, '{ phone: phoneCodes(…) }');
  for (const [name, provider] of entries) {
    const setting = `createAuth providers.${name}`;
    if (name === 'password' || name === 'host') {
      throw configError(`${setting}: events use this name for a built-in login; choose another`);
    }
    checkFunction(`${setting}.verify`, provider?.verify);
    checkHook(`${setting}.challenge`, provider.challenge);
    if (!Array.isArray(provider.secretFields)) {
      throw configError(`${setting}.secretFields: expected the names of the members to encrypt`);
    }
    for (const field of provider.secretFields) checkName(`${setting}.secretFields`, field);
    if (provider.secretFields.includes(provider.loginField)) {
      throw configError(
        `${setting}.loginField: it goes into events, so it cannot be a secret field`,
      );
    }
  }
  return new Map(entries);
}

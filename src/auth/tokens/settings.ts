import type { Key } from '../../ciphers/keys.js';
import { missingKeyAdvice } from '../../advice/server-advice.js';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { checkDuration, checkHook, checkRange, MINUTE } from '../checks.js';
import type { Identity } from '../requests/rights.js';
import { type ReadyKey, readyKey, type TokenAlgorithm, type TokenKey } from './keys.js';

/** How access tokens are signed and checked. Times are milliseconds. */
export interface TokenOptions {
  /** Default HS256 for a secret. A token with another algorithm than its key's is refused. */
  algorithm?: TokenAlgorithm;
  /** In place of `secret`. The first signs; all verify. */
  keys?: readonly TokenKey[];
  /** Takes a secret of under 32 bytes (48 for HS384, 64 for HS512), which can be guessed from one token. */
  allowShortSecret?: boolean;
  /** Default 15 minutes. */
  ttl?: number;
  issuer?: string;
  audience?: string;
  /** How far the issuer's clock may differ from ours. Default 0. */
  clockTolerance?: number;
  /** The longest token that is read or issued, in characters. Default 8,192. */
  maxLength?: number;
  /** Further claims. Anyone who has the token can read them. */
  claims?: (user: Identity) => object | Promise<object>;
}

export interface TokenSettings extends Pick<TokenOptions, 'issuer' | 'audience' | 'claims'> {
  realm: string;
  keys: readonly ReadyKey[];
  ttl: number;
  clockTolerance: number;
  maxLength: number;
}

const SETTING = 'createAuth tokens';

export function tokenSettings(
  realm: string,
  secret: Key | undefined,
  options: TokenOptions = {},
): TokenSettings {
  checkOptions(SETTING, options, [
    'algorithm',
    'keys',
    'allowShortSecret',
    'ttl',
    'issuer',
    'audience',
    'clockTolerance',
    'maxLength',
    'claims',
  ]);
  const { ttl = 15 * MINUTE, clockTolerance = 0, issuer, audience, claims } = options;
  const { maxLength = 8192 } = options;
  checkChoice(`${SETTING}.allowShortSecret`, options.allowShortSecret ?? false, [true, false]);
  checkDuration(`${SETTING}.ttl`, ttl);
  checkRange(`${SETTING}.clockTolerance`, clockTolerance, 0, 10 * MINUTE);
  checkRange(`${SETTING}.maxLength`, maxLength, 1024, 65_536);
  checkHook(`${SETTING}.claims`, claims);
  for (const [name, value] of Object.entries({ issuer, audience })) {
    if (value !== undefined && (typeof value !== 'string' || value === '')) {
      throw configError(`${SETTING}.${name}: expected text`);
    }
  }
  const keys = keysOf(secret, options);
  return { realm, keys, ttl, clockTolerance, maxLength, issuer, audience, claims };
}

function keysOf(secret: Key | undefined, options: TokenOptions): ReadyKey[] {
  const { keys } = options;
  if (secret !== undefined && keys !== undefined) {
    throw configError('createAuth: expected either secret or tokens.keys, not both');
  }
  if (keys === undefined && (secret === undefined || secret === '')) {
    throw configError(
      `createAuth: expected either secret or tokens.keys, got 0 bytes. ${missingKeyAdvice()} (or: openssl rand -hex 32)`,
    );
  }
  if (keys === undefined) return [readyKey('createAuth secret', { secret }, options)];
  if (!Array.isArray(keys) || keys.length === 0) {
    throw configError(`${SETTING}.keys: expected a list such as [{ id: '2025', secret }]`);
  }
  const ready = keys.map((key, at) => readyKey(`${SETTING}.keys[${at}]`, key, options));
  if (new Set(ready.map((key) => key.id)).size < ready.length) {
    throw configError(`${SETTING}.keys: expected a different id for each key`);
  }
  return ready;
}

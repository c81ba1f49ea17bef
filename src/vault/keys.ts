import { timingSafeEqual } from 'node:crypto';
import { claimKey } from '../ciphers/key-purposes.js';
import { sm4Key } from '../ciphers/keys.js';
import { hmacSm3 } from '../ciphers/sm3.js';
import { isObject } from '../dto/members.js';
import { checkOptions, configError } from '../errors.js';
import type { VaultOptions } from './types.js';
import { deviceIndexKey, deviceValueKey } from './key-handles/device.js';
import type { MacKey, ValueKey } from './key-handles/handles.js';
import { localCipherKey, localMacKey } from './key-handles/local.js';

export const KEY_ID = /^[\w-]{1,32}$/;
export const KEYGEN = 'npx koa-field-crypt keygen --vault';

export interface VaultKeys {
  /** The one that seals. */
  first: ValueKey;
  byId: ReadonlyMap<string, ValueKey>;
  indexKeys: readonly MacKey[];
  hasDevice: boolean;
}

/** Checks the secrets of `createVault`, and derives the working keys. */
export function vaultKeys(options: VaultOptions): VaultKeys {
  checkOptions('createVault', options, ['keys', 'indexKeys']);
  const { keys, indexKeys = [] } = options;
  if (!Array.isArray(keys) || keys.length === 0) {
    throw configError(
      `createVault keys: expected a list such as [{ id: 'k1', secret }]. Make a secret with: ${KEYGEN}`,
    );
  }
  if (!Array.isArray(indexKeys)) {
    throw configError('createVault indexKeys: expected a list of secrets, such as [indexSecret]');
  }

  const readSecret = distinctSecrets();
  const byId = new Map<string, ValueKey>();
  for (const [position, key] of (keys as VaultOptions['keys']).entries()) {
    // Named by position, because a secret given in place of its id would pass for one.
    const setting = `createVault keys[${position}]`;
    checkOptions(setting, key, ['id', 'secret', 'device']);
    const { id, secret, device } = key;
    if (typeof id !== 'string' || !KEY_ID.test(id)) {
      throw configError(`${setting} id: expected 1 to 32 letters, digits, _ or -, such as 'k1'`);
    }
    if (byId.has(id)) throw configError(`${setting} id: an earlier key has the same id`);
    if (id === secret) throw configError(`${setting} id: is stored in clear, and is the secret`);
    byId.set(
      id,
      namesDevice(setting, key)
        ? deviceValueKey(`${setting} device`, id, device)
        : localValueKey(id, readSecret(`${setting} secret`, secret)),
    );
  }
  return {
    first: [...byId.values()][0]!,
    byId,
    indexKeys: Array.from(indexKeys, (key: unknown, position) => {
      const setting = `createVault indexKeys[${position}]`;
      if (!namesDevice(setting, key))
        return localMacKey(hmacSm3(readSecret(setting, key), 'fv1 index'));
      checkOptions(setting, key, ['device']);
      return deviceIndexKey(`${setting} device`, key.device);
    }),
    hasDevice: [...keys, ...indexKeys].some((key) => namesDevice('createVault', key)),
  };
}

function namesDevice(setting: string, key: unknown): key is { device: unknown } {
  if (!isObject(key) || !('device' in key)) return false;
  if (key.secret === undefined) return true;
  if (key.device === undefined) return false;
  throw configError(`${setting}: give a secret or a device, not both`);
}

function localValueKey(id: string, secret: Uint8Array): ValueKey {
  return {
    id,
    ...localCipherKey(hmacSm3(secret, 'fv1 enc').subarray(0, 16)),
    ...localMacKey(hmacSm3(secret, 'fv1 mac')),
  };
}

/** Reads secrets, and refuses one that this vault, a wire scheme or tokens already use. */
function distinctSecrets(): (setting: string, key: unknown) => Uint8Array {
  const seen = new Map<string, Uint8Array>();
  return (setting, key) => {
    const secret = secretBytes(setting, key);
    for (const [other, bytes] of seen) {
      if (timingSafeEqual(bytes, secret)) {
        throw configError(`${setting}: equals ${other}. Give each its own, from: ${KEYGEN}`);
      }
    }
    seen.set(setting, secret);
    claimKey(setting, secret, 'vault');
    // A token secret takes the same text as UTF-8, not as hex or base64.
    if (typeof key === 'string') claimKey(setting, key, 'vault');
    return secret;
  };
}

function secretBytes(setting: string, key: unknown): Uint8Array {
  try {
    return sm4Key(setting, key);
  } catch (error) {
    throw configError((error as Error).message.replace(/npx koa-field-crypt keygen$/, KEYGEN));
  }
}

import { randomBytes, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { type Key, sm4Key } from '../../ciphers/keys.js';
import { nodePlatform } from '../../ciphers/node-platform.js';
import { type Sm2Key, sm2PrivateKey } from '../../ciphers/sm2.js';
import { configError, FieldCryptError } from '../../errors.js';
import type { Peer } from '../scheme.js';
import { checkKeyId, deriveKeys, type SignedKeys } from './keys.js';
import { wrappedSecrets } from './wrapped-secrets.js';

/** Secrets by key id, or a look-up that gives nothing for an unknown id. */
export type SharedKeys =
  | Readonly<Record<string, Key>>
  | ReadonlyMap<string, Key>
  | ((keyId: string) => Key | null | undefined | Promise<Key | null | undefined>);

export interface PeerKeys extends SignedKeys {
  binding: string;
}

export interface Keyring {
  /** The keys behind an `X-Crypto-Key`, if they are known and pass `accept`. */
  find(
    header: string,
    accept: (keys: SignedKeys) => boolean,
  ): Promise<[Peer, PeerKeys] | undefined>;
  forbid(secrets: Uint8Array[]): void;
}

function peerKeys(secret: Uint8Array): PeerKeys {
  const keys = deriveKeys(nodePlatform, secret);
  return { ...keys, binding: keys.sign('fc1 binding') };
}

function entriesOf<T>(setting: string, keys: unknown, read: (setting: string, key: unknown) => T) {
  if (
    typeof keys !== 'object' ||
    keys === null ||
    Array.isArray(keys) ||
    keys instanceof Uint8Array
  ) {
    throw configError(`${setting}: expected keys by id, such as { 'key-1': key }`);
  }
  const entries: [string, unknown][] = keys instanceof Map ? [...keys] : Object.entries(keys);
  for (const [id] of entries) checkKeyId(setting, id);
  return new Map(entries.map(([id, key]) => [id, read(`${setting} "${id}"`, key)]));
}

export function keyring(keys: SharedKeys = {}, sm2Keys: Record<string, Sm2Key> = {}): Keyring {
  const lookUp = typeof keys === 'function' ? keys : undefined;
  const secrets = entriesOf('signed keys', lookUp ? {} : keys, sm4Key);
  const privateKeys = entriesOf('signed sm2Keys', sm2Keys, (setting, key) =>
    sm2PrivateKey(setting, key as Sm2Key),
  );
  if (!lookUp && secrets.size + privateKeys.size === 0) {
    throw configError(
      'signed: expected keys or sm2Keys. Make them with: npx koa-field-crypt keygen',
    );
  }
  for (const id of secrets.keys()) {
    if (privateKeys.has(id)) throw configError(`signed: "${id}" is in both keys and sm2Keys`);
  }

  const listed = new Map([...secrets].map(([id, secret]) => [id, peerKeys(secret)]));
  // By secret and not by id, so that a changed or withdrawn key takes effect at once.
  const derived = new LRUCache<string, PeerKeys>({ max: 1000 });
  const decoy = peerKeys(randomBytes(16));
  const wrapped = privateKeys.size > 0 ? wrappedSecrets(privateKeys, peerKeys) : undefined;
  const forbidden: Uint8Array[] = [];

  function checkApart(id: string, secret: Uint8Array): void {
    if (forbidden.some((other) => other.length === 16 && timingSafeEqual(other, secret))) {
      throw configError(
        `signed keys "${id}": equals classic's key, which its holders could sign with`,
      );
    }
  }

  async function lookedUp(id: string): Promise<PeerKeys | undefined> {
    if (!lookUp || privateKeys.has(id)) return undefined;
    let key: Key | null | undefined;
    try {
      key = await lookUp(id);
    } catch (cause) {
      throw new FieldCryptError('STORE_UNAVAILABLE', { detail: 'the key look-up failed', cause });
    }
    // `(id) => table[id]` gives an inherited member for an id such as "constructor".
    if (key === undefined || key === null || key === ({} as Record<string, unknown>)[id]) {
      return undefined;
    }
    const secret = sm4Key(`signed keys "${id}"`, key);
    checkApart(id, secret);
    const name = Buffer.from(secret).toString('hex');
    if (!derived.has(name)) derived.set(name, peerKeys(secret));
    return derived.get(name);
  }

  return {
    async find(header, accept) {
      const [keyId = '', wrap] = header.split('.');
      if (wrap !== undefined && wrapped) {
        const found = await wrapped.open(keyId, wrap, accept);
        return found && [{ scheme: 'signed', kind: 'sm2', keyId }, found];
      }
      const found = wrap === undefined ? (listed.get(keyId) ?? (await lookedUp(keyId))) : undefined;
      // An unknown id costs the same check, so that ids cannot be told by timing.
      const accepted = accept(found ?? decoy);
      return accepted && found ? [{ scheme: 'signed', kind: 'shared', keyId }, found] : undefined;
    },
    forbid(others) {
      forbidden.push(...others);
      for (const [id, secret] of secrets) checkApart(id, secret);
    },
  };
}

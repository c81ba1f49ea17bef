import { randomBytes, timingSafeEqual } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { claimKey } from '../../ciphers/key-purposes.js';
import { type Key, sm4Key } from '../../ciphers/keys.js';
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { type Sm2Key, sm2PrivateKey } from '../../ciphers/sm2.js';
import { configError, FieldCryptError } from '../../errors.js';
import type { Peer } from '../scheme.js';
import type { KeyFailure } from './causes.js';
import { checkKeyId, deriveKeys, type SignedKeys } from './keys.js';
import { isDevice, type Sm2Device } from './sm2-device.js';
import { wrappedSecrets } from './wrapped-secrets.js';

/** Secrets by key id, or a look-up that gives nothing for an unknown id. */
export type SharedKeys =
  | Readonly<Record<string, Key>>
  | ReadonlyMap<string, Key>
  | ((keyId: string) => Key | null | undefined | Promise<Key | null | undefined>);

export interface PeerKeys extends SignedKeys {
  binding: string;
}

interface Signer {
  peer: Peer;
  keys: PeerKeys;
}

/** The signature check. */
type Accept = (keys: SignedKeys) => boolean;

export interface Keyring {
  /** Who is behind an `X-Crypto-Key`, if its keys are known and pass `accept`. */
  find(header: string, accept: Accept, bodyLength: number): Promise<Signer | KeyFailure>;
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

export function keyring(
  keys: SharedKeys = {},
  sm2Keys: Record<string, Sm2Key | Sm2Device> = {},
): Keyring {
  const lookUp = typeof keys === 'function' ? keys : undefined;
  const secrets = entriesOf('signed keys', lookUp ? {} : keys, sm4Key);
  for (const [id, secret] of secrets) claimKey(`signed keys "${id}"`, secret, 'wire');
  const privateKeys = entriesOf('signed sm2Keys', sm2Keys, (setting, key) =>
    isDevice(key) ? key : sm2PrivateKey(setting, key),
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

  async function findShared(keyId: string, accept: Accept): Promise<Signer | KeyFailure> {
    const keys = listed.get(keyId) ?? (await lookedUp(keyId));
    // An unknown id costs the same check, so that ids cannot be told by timing.
    const accepted = accept(keys ?? decoy);
    if (!keys)
      return privateKeys.has(keyId) ? { kind: 'wrap missing', keyId } : { kind: 'unknown id' };
    if (!accepted) return { kind: 'mismatch', keyId };
    return { peer: { scheme: 'signed', kind: 'shared', keyId }, keys };
  }

  async function findWrapped(
    keyId: string,
    wrap: string,
    accept: Accept,
    bodyLength: number,
  ): Promise<Signer | KeyFailure> {
    let opened = false;
    function check(candidate: PeerKeys, isGenuine: boolean): boolean {
      opened = isGenuine;
      return accept(candidate);
    }
    const keys = await wrapped?.open(keyId, wrap, check, bodyLength);
    if (keys) return { peer: { scheme: 'signed', kind: 'sm2', keyId }, keys };
    if (!wrapped) accept(decoy);
    if (privateKeys.has(keyId)) return { kind: opened ? 'mismatch' : 'wrap closed', keyId };
    return listed.has(keyId) ? { kind: 'wrap not expected', keyId } : { kind: 'unknown SM2 id' };
  }

  return {
    find(header, accept, bodyLength) {
      const [keyId = '', wrap] = header.split('.');
      return wrap === undefined
        ? findShared(keyId, accept)
        : findWrapped(keyId, wrap, accept, bodyLength);
    },
    forbid(others) {
      forbidden.push(...others);
      for (const [id, secret] of secrets) checkApart(id, secret);
    },
  };
}

// Server only: the secrets that clients send in X-Crypto-Key, encrypted to an SM2 key.
import { randomBytes } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import { deviceUnavailable } from '../../ciphers/device-calls.js';
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { fixedHex, randomScalar } from '../../ciphers/sm2/curve.js';
import { openWithShared } from '../../ciphers/sm2/encryption.js';
import { sm2PrivateKey } from '../../ciphers/sm2/keys/server-keys.js';
import { multiplyInBackground } from '../../ciphers/sm2/thread.js';
import { detached } from '../../detached.js';
import { FieldCryptError } from '../../errors.js';
import {
  C1_BYTES,
  deviceUnwrap,
  isDevice,
  SECRET_BYTES,
  type Sm2Device,
  type Unwrap,
} from './sm2-device.js';

/** Opens wrapped secrets and remembers what was derived from them. */
export interface WrappedSecrets<T> {
  /**
   * The keys, if `wrap` opens under `keyId` and `accept` (the signature check) passes them.
   * `accept` runs once whatever went wrong, so that failures look alike. Rejects with 503 `BUSY`
   * when too many other wraps are waiting to be opened, or with `DEVICE_UNAVAILABLE`.
   * `bodyLength` is what the request holds while it waits.
   */
  open(
    keyId: string,
    wrap: string,
    accept: (keys: T, opened: boolean) => boolean,
    bodyLength?: number,
  ): Promise<T | undefined>;
}

interface Opened<T> {
  keys: T;
  /** False where the keys are a decoy, made from a random secret. */
  genuine: boolean;
}

type Opener<T> = (name: string, hex: string) => Promise<Opened<T>>;

/** C1, C3 and C2, without the `04`. */
const WRAP_BYTES = C1_BYTES + 32 + SECRET_BYTES;
const WRAP_TEXT = /^[\w-]{150,151}$/;
// Pushing a client out of the cache takes minutes of SM2 work; a full queue, at most a few seconds.
const LIMITS = { cached: 20_000, queued: 128 };
// A kilobyte of gzip inflates to a megabyte, so a queue of large bodies would fill the heap.
const LARGE_BODY = 32_768;
const MOST_WAITING_TEXT = 4_000_000;

/** `sm2Keys` has private keys or devices, by id. `derive` turns a secret into what is cached. */
export function wrappedSecrets<T>(
  sm2Keys: ReadonlyMap<string, string | Sm2Device>,
  derive: (secret: Uint8Array) => T,
  limits: typeof LIMITS = LIMITS,
): WrappedSecrets<T> {
  const known = new LRUCache<string, Opened<T>>({ max: limits.cached });
  const opening = new Map<string, Promise<Opened<T>>>();
  let localJobs = 0;
  let waitingText = 0;

  function opened(secret?: Uint8Array): Opened<T> {
    return { keys: derive(secret ?? randomBytes(SECRET_BYTES)), genuine: secret !== undefined };
  }

  function once(name: string, unwrap: () => ReturnType<Unwrap>): Promise<Opened<T>> {
    let job = opening.get(name);
    if (job) return job;
    job = unwrap()
      .then(opened)
      .finally(() => opening.delete(name));
    opening.set(name, job);
    return job;
  }

  async function unwrapHere(hex: string, privateKey: string): ReturnType<Unwrap> {
    if (localJobs >= limits.queued) throw busy();
    localJobs++;
    const c1 = `04${hex.slice(0, 2 * C1_BYTES)}`;
    const shared = await multiplyInBackground(c1, privateKey).finally(() => localJobs--);
    const rest = Buffer.from(hex, 'hex').subarray(C1_BYTES);
    return shared && openWithShared(nodePlatform, shared, rest, 'C1C3C2');
  }

  function localOpener(privateKey: string): Opener<T> {
    return (name, hex) => once(name, () => unwrapHere(hex, privateKey));
  }

  // Each device has a queue of its own, so that one which hangs holds up no other key. It counts
  // requests and not wraps, since each keeps its body for as long as the device is silent.
  function deviceOpener(setting: string, device: Sm2Device): Opener<T> {
    const unwrap = deviceUnwrap(setting, device);
    let waiting = 0;
    return (name, hex) => {
      if (waiting >= limits.queued) {
        throw deviceUnavailable(setting, `${waiting} requests are waiting already`);
      }
      waiting++;
      return once(name, () => unwrap(hex)).finally(() => waiting--);
    };
  }

  const openers = new Map<string, Opener<T>>();
  for (const [id, key] of sm2Keys) {
    const opener = isDevice(key)
      ? deviceOpener(`signed sm2Keys "${id}"`, key)
      : localOpener(sm2PrivateKey(`sm2Keys: ${id}`, key));
    openers.set(id, opener);
  }
  // An unknown id costs the same work as a key in this process.
  const decoyKey = fixedHex(randomScalar(nodePlatform));
  const decoy: Opener<T> = (name, hex) =>
    once(name, async () => void (await unwrapHere(hex, decoyKey)));

  async function holding(length: number, wait: () => Promise<Opened<T>>): Promise<Opened<T>> {
    if (length <= LARGE_BODY) return wait();
    if (waitingText > 0 && waitingText + length > MOST_WAITING_TEXT) throw busy();
    waitingText += length;
    try {
      return await wait();
    } finally {
      waitingText -= length;
    }
  }

  return {
    async open(keyId, wrap, accept, bodyLength = 0) {
      const hex = ciphertextOf(wrap);
      if (hex === undefined) {
        // Anyone can see that this is no wrap, so answering without the queue tells nothing.
        accept(opened().keys, false);
        return undefined;
      }
      const name = `${keyId}.${hex}`;
      // Only a request that passes its signature adds an entry or keeps one fresh.
      const opener = openers.get(keyId) ?? decoy;
      const found = known.peek(name) ?? (await holding(bodyLength, () => opener(name, hex)));
      if (!accept(found.keys, found.genuine) || !found.genuine) return undefined;
      if (!known.get(name)) known.set(detached(name), found);
      return found.keys;
    },
  };
}

function busy(): FieldCryptError {
  return new FieldCryptError('BUSY', { headers: { 'Retry-After': '2' } });
}

/** `C1‖C3‖C2` as hex. Length tells whether `04` leads, since x can begin with that byte too. */
function ciphertextOf(wrap: string): string | undefined {
  if (!WRAP_TEXT.test(wrap)) return undefined;
  const bytes = Buffer.from(wrap, 'base64url');
  if (bytes.length === WRAP_BYTES) return bytes.toString('hex');
  return bytes[0] === 0x04 ? bytes.toString('hex', 1) : undefined;
}

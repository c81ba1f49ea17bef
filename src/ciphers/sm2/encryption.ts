// GB/T 32918.4. Of a ciphertext's parts, C1 is a one-time point, C2 the masked data, C3 a hash.
import { concatBytes } from '@noble/hashes/utils.js';
import { sameBytes } from '../bytes.js';
import type { Platform } from '../platforms/platform.js';
import { curve, type Point, randomScalar } from './curve.js';

export type Order = 'C1C3C2' | 'C1C2C3';

export const HASH_BYTES = 32;

/** The point's x and y side by side. */
export function coordinates(point: Point): Uint8Array {
  return point.toBytes(false).subarray(1);
}

/** The data under the KDF's mask, or undefined if that is all zeros (steps A5 and B4). */
function masked(platform: Platform, shared: Uint8Array, data: Uint8Array): Uint8Array | undefined {
  const seed = concatBytes(shared, new Uint8Array(4));
  const counter = new DataView(seed.buffer, seed.byteOffset + shared.length);
  const output = new Uint8Array(data.length);
  let seen = 0;
  for (let start = 0; start < data.length; start += HASH_BYTES) {
    counter.setUint32(0, start / HASH_BYTES + 1);
    const mask = platform.sm3(seed);
    for (let at = start; at < Math.min(start + HASH_BYTES, data.length); at++) {
      seen |= mask[at - start]!;
      output[at] = data[at]! ^ mask[at - start]!;
    }
  }
  return seen === 0 ? undefined : output;
}

function checkHash(platform: Platform, shared: Uint8Array, data: Uint8Array): Uint8Array {
  return platform.sm3(concatBytes(shared.subarray(0, 32), data, shared.subarray(32)));
}

/** `data` has at least one byte, and `publicKey` comes from `readPublicKey`. C1 begins with `04`. */
export function sm2Encrypt(
  platform: Platform,
  data: Uint8Array,
  publicKey: string,
  order: Order = 'C1C3C2',
): Uint8Array {
  const oneTime = randomScalar(platform);
  const shared = coordinates(curve().fromHex(publicKey).multiply(oneTime));
  const c2 = masked(platform, shared, data);
  if (!c2) return sm2Encrypt(platform, data, publicKey, order);
  const c1 = curve().BASE.multiply(oneTime).toBytes(false);
  const c3 = checkHash(platform, shared, data);
  return order === 'C1C3C2' ? concatBytes(c1, c3, c2) : concatBytes(c1, c2, c3);
}

/** Opens what follows C1. `shared` has the coordinates of C1 times the private key. */
export function openWithShared(
  platform: Platform,
  shared: Uint8Array,
  rest: Uint8Array,
  order: Order,
): Uint8Array | undefined {
  const cut = order === 'C1C3C2' ? HASH_BYTES : rest.length - HASH_BYTES;
  const [front, back] = [rest.subarray(0, cut), rest.subarray(cut)];
  const [c3, c2] = order === 'C1C3C2' ? [front, back] : [back, front];
  const data = masked(platform, shared, c2);
  return data && sameBytes(checkHash(platform, shared, data), c3) ? data : undefined;
}

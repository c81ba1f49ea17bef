import { randomBytes } from '@noble/hashes/utils.js';
import { configError } from '../errors.js';
import { encodeBytes } from './bytes.js';
import { keyBytes, type Key } from './keys.js';
import { library } from './sm2-library.js';

/** An SM2 key: a string of hex digits, bytes, `{ hex }` or `{ base64 }`. Not PEM or DER. */
export type Sm2Key = Key;

/** The order n of the curve's base point, from GB/T 32918.5. */
const CURVE_ORDER = 0xfffffffe_ffffffff_ffffffff_ffffffff_7203df6b_21c6052b_53bbf409_39d54123n;
// Java drops leading zeros, but never this many. Anything shorter is some other kind of key.
const FEWEST_PRIVATE_DIGITS = 48;
// 32 bytes after the sign byte that Java's BigInteger adds.
const MOST_PRIVATE_DIGITS = 66;
const HINT = 'Make a key pair with: npx koa-field-crypt keygen';

/** Whether the hex digits spell a number in [1, n - 2], as GB/T 32918.1 asks of a private key. */
function inPrivateRange(hex: string): boolean {
  const scalar = BigInt(`0x${hex}`);
  return scalar >= 1n && scalar <= CURVE_ORDER - 2n;
}

/** Straight from the system's generator: sm-crypto's own stretches one secure seed with RC4. */
export function randomPrivateKey(): string {
  const hex = encodeBytes(randomBytes(32), 'hex');
  return inPrivateRange(hex) ? hex : randomPrivateKey();
}

/** Whether the hex digits, which begin with the byte that names their form, are on the curve. */
export function onCurve(hex: string): boolean {
  return /^0[234]/.test(hex) && library.verifyPublicKey(hex);
}

/** Reads a private key, also as Java prints it, and gives 64 lower-case hex digits. */
export function sm2PrivateKey(setting: string, key: unknown): string {
  const hex = hexDigits(setting, key);
  if (hex.length < FEWEST_PRIVATE_DIGITS || hex.length > MOST_PRIVATE_DIGITS) {
    throw configError(
      `${setting}: expected an SM2 private key of 64 hex digits, got ${hex.length}. ${HINT}`,
    );
  }
  if (!inPrivateRange(hex)) {
    throw configError(
      `${setting}: expected an SM2 private key, got a number out of range. ${HINT}`,
    );
  }
  return hex.padStart(64, '0').slice(-64);
}

/** Reads a public key, with or without `04` or compressed, and gives hex with its form byte. */
export function sm2PublicKey(setting: string, key: unknown): string {
  const hex = hexDigits(setting, key);
  const point = hex.length === 128 ? `04${hex}` : hex;
  if (onCurve(point)) return point;
  const got = [66, 130].includes(point.length) ? 'no point on the curve' : hex.length;
  throw configError(
    `${setting}: expected an SM2 public key of 130 hex digits, got ${got}. ${HINT}`,
  );
}

// Hex stays text here, because Java prints an odd number of digits for one key in sixteen.
function hexDigits(setting: string, key: unknown): string {
  const spelt = typeof key === 'object' && key !== null && 'hex' in key;
  const text = spelt && Object.keys(key).length === 1 ? key.hex : key;
  if (typeof text !== 'string') return encodeBytes(keyBytes(setting, key), 'hex');
  if (/^[0-9a-f]*$/i.test(text)) return text.toLowerCase();
  throw configError(
    `${setting}: expected an SM2 key as hex digits, bytes or { base64 }, got other text. ${HINT}`,
  );
}

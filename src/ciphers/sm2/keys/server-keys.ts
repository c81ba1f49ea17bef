// Server only. The client reads its one key with public-key.ts.
import type { Key } from '../../keys.js';
import { inPrivateRange, pointOf } from '../curve.js';
import { ALL_KEY_FILES } from './key-files.js';
import { readPublicKey } from './public-key.js';
import { digitsOf, MOST_PRIVATE_DIGITS, refusal, withFormByte } from './spellings.js';

/** An SM2 key: its number or point, or SPKI, PKCS#8 or SEC1. As hex, base64, PEM or bytes. */
export type Sm2Key = Key;

// Java drops leading zeros, but never this many. Anything shorter is some other kind of key.
const FEWEST_PRIVATE_DIGITS = 48;

/** Reads a private key, also as Java prints it, and gives 64 lower-case hex digits. */
export function sm2PrivateKey(setting: string, key: unknown): string {
  const hex = digitsOf(setting, key, 'private', ALL_KEY_FILES);
  const fits = hex.length >= FEWEST_PRIVATE_DIGITS && hex.length <= MOST_PRIVATE_DIGITS;
  if (fits && inPrivateRange(BigInt(`0x${hex}`))) return hex.padStart(64, '0').slice(-64);
  if (pointOf(withFormByte(hex))) throw refusal(setting, 'private', 'a public key');
  const got = fits ? 'a number out of range' : `${hex.length} hex digits where a key has 64`;
  throw refusal(setting, 'private', got);
}

/** As `readPublicKey`, and a refusal names the file that was given in the key's place. */
export function sm2PublicKey(setting: string, key: unknown): string {
  return readPublicKey(setting, key, ALL_KEY_FILES);
}

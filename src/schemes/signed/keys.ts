import { decodeBytes, decodedLength } from '../../ciphers/bytes.js';
import type { Platform } from '../../ciphers/platforms/platform.js';
import { configError } from '../../errors.js';
import {
  encodeBatch,
  encrypting,
  cutTexts,
  type FieldCipher,
  joinEncoded,
  joinTexts,
} from '../field-cipher.js';

/** What one 16-byte secret gives. */
export interface SignedKeys {
  fields: FieldCipher;
  /** Hex HMAC-SM3 under the MAC key. */
  sign(...parts: (string | Uint8Array)[]): string;
}

export const KEY_ID = /^[A-Za-z0-9_-]{1,64}$/;

export function checkKeyId(setting: string, id: unknown): void {
  if (typeof id !== 'string' || !KEY_ID.test(id)) {
    throw configError(`${setting}: a key id is 1 to 64 letters, digits, "_" or "-"`);
  }
}

const BLOCK = 16;
const FRAMING = { padTo: BLOCK, lead: BLOCK };

export function deriveKeys(platform: Platform, secret: Uint8Array): SignedKeys {
  const derive = (label: string): Uint8Array =>
    decodeBytes(platform.hmacSm3Hex(secret, label), 'hex')!;
  const macKey = derive('fc1 mac');
  return {
    fields: signedFields(platform, derive('fc1 enc').slice(0, BLOCK)),
    sign: (...parts) => platform.hmacSm3Hex(macKey, ...parts),
  };
}

// All fields run as one CBC chain with a random block in front of each. That block's ciphertext is
// itself random, and is the IV of the field behind it, so each field also decrypts alone.
function signedFields(platform: Platform, key: Uint8Array): FieldCipher {
  const cipher = platform.cipher('sm4', 'cbc', key);
  return {
    form: 'json',
    isCiphertext(text) {
      const length = /[+/=]/.test(text) ? 0 : (decodedLength(text, 'base64url') ?? 0);
      return length >= 2 * BLOCK && length % BLOCK === 0;
    },
    ...encrypting((texts) => {
      if (texts.length === 0) return { text: '', ends: [] };
      const { bytes, ends } = joinTexts(platform, texts, FRAMING);
      const random = platform.randomBytes(texts.length * BLOCK);
      for (let field = 0, start = 0; field < ends.length; start = ends[field++]!) {
        for (let at = 0; at < BLOCK; at++) bytes[start + at] = random[field * BLOCK + at]!;
      }
      return encodeBatch(platform, { bytes: cipher.encrypt(bytes), ends }, 'base64url');
    }),
    decrypt(ciphertexts) {
      if (ciphertexts.length === 0) return { texts: [], fault: undefined };
      const { bytes, ends } = joinEncoded(platform, ciphertexts, 'base64url');
      return cutTexts(platform, { bytes: cipher.decrypt(bytes), ends }, FRAMING);
    },
  };
}

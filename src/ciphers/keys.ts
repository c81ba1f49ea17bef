import { isBytes } from '@noble/hashes/utils.js';
import { configError } from '../errors.js';
import { decodeBytes, utf8Bytes } from './bytes.js';
import { missingKeyAdvice, SPACE_MEND } from '../advice/server-advice.js';

/** Bytes, or text with its spelling named. A bare string is for SM4, where length tells it. */
export type Key = Uint8Array | string | { hex: string } | { utf8: string } | { base64: string };

const SPELLINGS = 'bytes, { hex }, { utf8 } or { base64 }';

/** Whether the key, or the text under its spelling, is an unset or empty variable. */
export function isMissing(key: unknown): boolean {
  const isUnset = (value: unknown): boolean =>
    value === undefined || value === null || value === '';
  if (isUnset(key)) return true;
  const values = typeof key === 'object' && !isBytes(key) ? Object.values(key!) : [];
  return values.length === 1 && isUnset(values[0]);
}

/** Reads key material of any length. A bare string is refused, since its spelling is a guess. */
export function keyBytes(setting: string, key: unknown): Uint8Array {
  if (isBytes(key)) return Uint8Array.from(key);
  const entries = typeof key === 'object' && key !== null ? Object.entries(key) : [];
  const [spelling, text] = entries[0] ?? [];
  if (entries.length === 1 && typeof text === 'string') {
    if (spelling === 'utf8') return utf8Bytes(text);
    if (spelling === 'hex' || spelling === 'base64') {
      const bytes = decodeBytes(text, spelling);
      if (bytes) return bytes;
      throw configError(`${setting}: expected ${spelling}, got other text${advice(setting, key)}`);
    }
  }
  throw configError(
    `${setting}: expected ${SPELLINGS}, got ${describe(key)}${advice(setting, key)}`,
  );
}

/** Reads a key or IV of one of the given lengths. */
export function sizedKey(setting: string, key: unknown, lengths: readonly number[]): Uint8Array {
  const bytes = keyBytes(setting, key);
  if (lengths.includes(bytes.length)) return bytes;
  throw configError(
    `${setting}: expected ${lengths.join(' or ')} bytes, got ${bytes.length}${advice(setting, key)}`,
  );
}

/** Reads 16 bytes. Their three spellings differ in length, so a bare string is unambiguous. */
export function sm4Key(setting: string, key: unknown): Uint8Array {
  if (typeof key === 'object' && key !== null) return sizedKey(setting, key, [16]);
  if (typeof key === 'string') {
    const spellings = [
      decodeBytes(key, 'hex'),
      utf8Bytes(key),
      key.length === 24 ? decodeBytes(key, 'base64') : undefined,
    ];
    const bytes = spellings.find((spelling) => spelling?.length === 16);
    if (bytes) return bytes;
  }
  throw configError(
    `${setting}: expected 32 hex digits, 16 bytes of UTF-8, 24 characters of base64, or ` +
      `${SPELLINGS}; got ${describe(key)}` +
      advice(setting, key, '. Make a key with: npx koa-field-crypt keygen'),
  );
}

const SPACE_AROUND = `. It has white space at one end${SPACE_MEND}`;

function advice(setting: string, key: unknown, ifMalformed = ''): string {
  const { hex, utf8, base64 } = Object(key) as Record<string, unknown>;
  const text = hex ?? utf8 ?? base64 ?? key;
  if (typeof text === 'string' && text.trim() !== '' && text.trim() !== text) return SPACE_AROUND;
  if (/\biv$/i.test(setting)) return '';
  return isMissing(key) ? `. ${missingKeyAdvice()}` : ifMalformed;
}

function describe(key: unknown): string {
  if (typeof key !== 'string' && isMissing(key)) return 'nothing';
  if (typeof key === 'string') return `a string of ${key.length} characters`;
  return typeof key === 'object' ? 'an object of another form' : `a ${typeof key}`;
}

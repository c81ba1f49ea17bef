import { configError } from '../errors.js';
import { decodeBytes, utf8Bytes } from './bytes.js';

/** Bytes, or text with its spelling named. A bare string is for SM4, where length tells it. */
export type Key = Uint8Array | string | { hex: string } | { utf8: string } | { base64: string };

const SPELLINGS = 'bytes, { hex }, { utf8 } or { base64 }';

/** Reads key material of any length. A bare string is refused, since its spelling is a guess. */
export function keyBytes(setting: string, key: unknown): Uint8Array {
  if (key instanceof Uint8Array) return Uint8Array.from(key);
  const entries = typeof key === 'object' && key !== null ? Object.entries(key) : [];
  const [spelling, text] = entries[0] ?? [];
  if (entries.length === 1 && typeof text === 'string') {
    if (spelling === 'utf8') return utf8Bytes(text);
    if (spelling === 'hex' || spelling === 'base64') {
      const bytes = decodeBytes(text, spelling);
      if (bytes) return bytes;
      throw configError(`${setting}: expected ${spelling}, got other text`);
    }
  }
  throw configError(`${setting}: expected ${SPELLINGS}, got ${describe(key)}`);
}

/** Reads a key or IV of one of the given lengths. */
export function sizedKey(setting: string, key: unknown, lengths: readonly number[]): Uint8Array {
  const bytes = keyBytes(setting, key);
  if (lengths.includes(bytes.length)) return bytes;
  throw configError(`${setting}: expected ${lengths.join(' or ')} bytes, got ${bytes.length}`);
}

/** Reads 16 bytes. Their three spellings differ in length, so a bare string is unambiguous. */
export function sm4Key(setting: string, key: unknown): Uint8Array {
  if (typeof key === 'object' && key !== null) return sizedKey(setting, key, [16]);
  if (typeof key === 'string') {
    const readings = [
      decodeBytes(key, 'hex'),
      utf8Bytes(key),
      key.length === 24 ? decodeBytes(key, 'base64') : undefined,
    ];
    const bytes = readings.find((reading) => reading?.length === 16);
    if (bytes) return bytes;
  }
  throw configError(
    `${setting}: expected 32 hex digits, 16 bytes of UTF-8, 24 characters of base64, or ` +
      `${SPELLINGS}; got ${describe(key)}` +
      (/\biv$/i.test(setting) ? '' : '. Make a key with: npx koa-field-crypt keygen'),
  );
}

function describe(key: unknown): string {
  if (key === undefined || key === null) return 'nothing';
  return typeof key === 'string' ? `a string of ${key.length} characters` : `a ${typeof key}`;
}

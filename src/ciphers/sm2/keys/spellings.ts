// Finds a key's digits in hex, base64, PEM or bytes.
import { configError } from '../../../errors.js';
import { decodeBytes, encodeBytes, utf8Text } from '../../bytes.js';
import { isMissing, keyBytes } from '../../keys.js';
import { missingKeyAdvice } from '../../../advice/server-advice.js';
import { pointOf } from '../curve.js';
import { CERTIFICATE, type FoundKey, type KeyFiles, type KeyKind, other } from './found-key.js';
import { readPem } from './pem.js';

// 32 bytes after the sign byte that Java's BigInteger adds.
export const MOST_PRIVATE_DIGITS = 66;
const HEX = /^[0-9a-f]+$/i;

export function withFormByte(hex: string): string {
  return hex.length === 128 ? `04${hex}` : hex;
}

export function refusal(setting: string, wanted: KeyKind, got: string): Error {
  return configError(`${setting}: expected an SM2 ${wanted} key, got ${got}`);
}

export function digitsOf(setting: string, key: unknown, wanted: KeyKind, files: KeyFiles): string {
  if (isMissing(key)) throw refusal(setting, wanted, `nothing. ${missingKeyAdvice()}`);
  const found = readKey(setting, key as object | string, wanted, files);
  if (found === CERTIFICATE && wanted === 'private') {
    throw refusal(setting, wanted, 'a certificate or certificate request, which has none');
  }
  if (found.kind === 'other') throw refusal(setting, wanted, found.name);
  if (found.kind !== wanted) throw refusal(setting, wanted, `a ${found.kind} key`);
  return found.hex;
}

function readKey(
  setting: string,
  key: object | string,
  wanted: KeyKind,
  files: KeyFiles,
): FoundKey {
  if (typeof key === 'string') return readText(key, wanted, files);
  const named = files.nameObject?.(Object(key) as object);
  if (named) return named;
  const { hex, base64, kty, type } = key as Record<string, unknown>;
  if (kty !== undefined || type === 'private' || type === 'public') {
    return other('a JWK or key object. Export it as PEM');
  }
  const isOneSpelling = !ArrayBuffer.isView(key) && Object.keys(key).length === 1;
  if (isOneSpelling && typeof hex === 'string' && HEX.test(hex))
    return readText(hex, wanted, files);
  const isBase64 = isOneSpelling && typeof base64 === 'string';
  return readBytes(
    keyBytes(setting, isBase64 ? { base64: base64.replace(/\s/g, '') } : key),
    wanted,
    files,
  );
}

function readText(text: string, wanted: KeyKind, files: KeyFiles): FoundKey {
  if (text.includes('-----BEGIN')) return readPem(text, wanted, files);
  if (HEX.test(text)) {
    // Hex stays text, because Java prints an odd number of digits for one key in sixteen.
    const bytes = decodeBytes(text, 'hex');
    return (bytes && readStructure(bytes, files)) ?? { kind: wanted, hex: text.toLowerCase() };
  }
  if (HEX.test(text.replace(/^\s*0x|[\s:"']/g, ''))) {
    return other('hex digits among spaces, quotes or other marks. Remove those');
  }
  const bytes = decodeBytes(text.replace(/\\[rn]|\s/g, ''), 'base64');
  const found = bytes && readBytes(bytes, wanted, files);
  // Many a word or path is base64 too, so a bare number must have a key's exact length.
  if (found && (found.kind === 'other' || [64, 66, 128, 130].includes(found.hex.length)))
    return found;
  return files.nameText?.(text) ?? other('text that is no key in hex, base64 or PEM');
}

function readBytes(bytes: Uint8Array, wanted: KeyKind, files: KeyFiles): FoundKey {
  const structure = readStructure(bytes, files);
  if (structure) return structure;
  // A text file read as bytes. Without its zero bytes and byte-order mark, UTF-16 is ASCII too.
  const text = utf8Text(bytes.filter((byte) => byte > 0 && byte < 0xfe)).trim();
  const isText = bytes.length * 2 > MOST_PRIVATE_DIGITS && /^[\s!-~]{43,}$/.test(text);
  if (isText || text.includes('-----BEGIN')) return readText(text, wanted, files);
  if (bytes.length > 0 && bytes.length <= 65)
    return { kind: wanted, hex: encodeBytes(bytes, 'hex') };
  return files.nameBytes?.(bytes) ?? other('bytes in an unknown form');
}

/** A bare number or point can look like DER by chance, so those come first. */
function readStructure(bytes: Uint8Array, files: KeyFiles): FoundKey | undefined {
  if (bytes.length * 2 <= MOST_PRIVATE_DIGITS) return undefined;
  if (bytes.length === 64 && pointOf(`04${encodeBytes(bytes, 'hex')}`)) return undefined;
  return files.readDer(bytes);
}

import * as crypto from 'node:crypto';
import { envFileFault } from '../../advice/env-files.js';
import { explainMissingKeysWith } from '../../advice/server-advice.js';
import type { Algorithm, Mode, Platform, RawCipher } from './platform.js';
import { scriptHmacSm3Hex, scriptSm3, scriptSm4 } from './sm-crypto.js';
import { streamMode } from './stream-modes.js';

explainMissingKeysWith(envFileFault);

const nativeCiphers = new Set(crypto.getCiphers());

/** Some Linux distributions build OpenSSL without the SM algorithms. */
export const hasNativeSm3: boolean = crypto.getHashes().includes('sm3');

function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

function nativeCipher(name: string, mode: Mode, key: Uint8Array, blockSize: number): RawCipher {
  function direction(create: typeof crypto.createCipheriv | typeof crypto.createDecipheriv) {
    const start = (iv: Uint8Array | null) => create(name, key, iv).setAutoPadding(false);
    // Making a cipher costs as much as encrypting twenty fields. Without padding it holds nothing
    // back between calls, so where the IV does not matter one serves every message.
    let reused: crypto.Cipher | crypto.Decipher | undefined;
    return (bytes: Uint8Array, iv?: Uint8Array): Uint8Array => {
      if (iv) return start(iv).update(bytes);
      // A partial block would stay behind and shift every later message.
      if (bytes.length % blockSize !== 0) throw new RangeError('Expected whole cipher blocks');
      reused ??= start(mode === 'ecb' ? null : new Uint8Array(blockSize));
      return reused.update(bytes);
    };
  }
  return { encrypt: direction(crypto.createCipheriv), decrypt: direction(crypto.createDecipheriv) };
}

function cipher(algorithm: Algorithm, mode: Mode, key: Uint8Array): RawCipher {
  if (algorithm === '3des' && mode === 'ctr') return streamMode(mode, cipher('3des', 'ecb', key));
  const family = { sm4: 'sm4', aes: `aes-${key.length * 8}`, '3des': 'des-ede3' }[algorithm];
  const name = `${family}-${mode}`;
  if (algorithm === 'sm4' && !nativeCiphers.has(name)) return scriptSm4(mode, key);
  return nativeCipher(name, mode, key, algorithm === '3des' ? 8 : 16);
}

function nativeHmacSm3Hex(key: Uint8Array, ...parts: (string | Uint8Array)[]): string {
  const hmac = crypto.createHmac('sm3', key);
  for (const part of parts) hmac.update(part);
  return hmac.digest('hex');
}

const SHORT_TEXT = 32;
// V8 looks a method up anew at each call once it has seen several kinds of string.
const { charCodeAt } = String.prototype;

// Most fields are a few digits or Chinese characters, which a loop writes as UTF-8 before a native
// call would have begun.
function writeUtf8(text: string, bytes: Uint8Array, start: number): number {
  const { length } = text;
  if (length > SHORT_TEXT) return asBuffer(bytes).write(text, start);
  let end = start;
  for (let at = 0; at < length; at++) {
    const unit = charCodeAt.call(text, at);
    if (unit < 0x80) bytes[end++] = unit;
    else if (unit >= 0x800 && unit < 0xd800) {
      bytes[end++] = 0xe0 | (unit >> 12);
      bytes[end++] = 0x80 | ((unit >> 6) & 0x3f);
      bytes[end++] = 0x80 | (unit & 0x3f);
    } else return asBuffer(bytes).write(text, start);
  }
  return end - start;
}

export const nodePlatform: Platform = {
  cipher,
  md5Hex: (data) => crypto.hash('md5', data),
  sm3: hasNativeSm3 ? (data) => crypto.hash('sm3', data, 'buffer') : scriptSm3,
  hmacSm3Hex: hasNativeSm3 ? nativeHmacSm3Hex : scriptHmacSm3Hex,
  randomBytes: (length) => crypto.randomBytes(length),
  sameText(left, right) {
    const [leftBytes, rightBytes] = [Buffer.from(left), Buffer.from(right)];
    return leftBytes.length === rightBytes.length && crypto.timingSafeEqual(leftBytes, rightBytes);
  },
  allocate: (length) => Buffer.allocUnsafe(length),
  write: (text, form, target, offset) =>
    form === 'utf8' ? writeUtf8(text, target, offset) : asBuffer(target).write(text, offset, form),
  read: (source, form, start, end) => asBuffer(source).toString(form, start, end),
};

// Text forms of bytes. They need no Buffer and no web global, which a mini-program lacks.
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';

export type Encoding = 'hex' | 'base64' | 'base64url';

/** A character set other than UTF-8, which takes at most three bytes for a UTF-16 unit. */
export interface Charset {
  name: string;
  /** Undefined if the set lacks one of the characters. */
  encode(text: string): Uint8Array | undefined;
  /** Writes `text` at `start` and gives the count of its bytes. Throws where `encode` gives none. */
  write(text: string, target: Uint8Array, start: number): number;
  /** Bad bytes become U+FFFD, which is not in the set. */
  decode(bytes: Uint8Array): string;
}

let encoder: InstanceType<typeof TextEncoder> | undefined;
let decoder: InstanceType<typeof TextDecoder> | undefined;

/** A lone surrogate becomes U+FFFD. */
export function utf8Bytes(text: string): Uint8Array {
  if (!encoder && typeof TextEncoder === 'function') encoder = new TextEncoder();
  if (encoder) return encoder.encode(text);
  const escaped = encodeURIComponent(text.replace(/\p{Cs}/gu, '\ufffd'));
  return hexToBytes(
    escaped.replace(/%(..)|./g, (ascii, hex?: string) => hex ?? ascii.charCodeAt(0).toString(16)),
  );
}

// In percent escapes: a lead byte with as many continuation bytes as it may take, or any one byte.
const UTF8_SEQUENCE =
  /%(?:c[2-9a-f]|d.)%[89ab].|%(?:e0%[ab]|ed%[89]|e[1-9abcef]%[89ab]).(?:%[89ab].)?|%(?:f0%[9ab]|f4%8|f[123]%[89ab]).(?:%[89ab].){0,2}|%../g;

/** Bytes that are not UTF-8 become U+FFFD. */
export function utf8Text(bytes: Uint8Array): string {
  if (!decoder && typeof TextDecoder === 'function') {
    // A leading U+FEFF is part of the value, so the decoder must keep it.
    decoder = new TextDecoder('utf-8', { ignoreBOM: true });
  }
  if (decoder) return decoder.decode(bytes);
  return bytesToHex(bytes)
    .replace(/../g, '%$&')
    .replace(UTF8_SEQUENCE, (sequence) => {
      try {
        return decodeURIComponent(sequence);
      } catch {
        return '\ufffd';
      }
    });
}

const DIGITS = 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789';
const ALPHABETS = { base64: `${DIGITS}+/`, base64url: `${DIGITS}-_` };
const DIGIT_VALUES = new Uint8Array(128);
for (const alphabet of Object.values(ALPHABETS)) {
  for (let value = 0; value < 64; value++) DIGIT_VALUES[alphabet.charCodeAt(value)] = value;
}

export function encodeBytes(bytes: Uint8Array, encoding: Encoding): string {
  if (encoding === 'hex') return bytesToHex(bytes);
  let text = '';
  for (let bit = 0; bit < bytes.length * 8; bit += 6) {
    const pair = (bytes[bit >>> 3]! << 8) | (bytes[(bit >>> 3) + 1] ?? 0);
    text += ALPHABETS[encoding][(pair >> (10 - (bit & 7))) & 63];
  }
  return encoding === 'base64' ? text.padEnd(Math.ceil(text.length / 4) * 4, '=') : text;
}

const BASE64 = /^[\w+/-]*={0,2}$/;
const HEX = /^[0-9a-fA-F]*$/;

/** How many bytes `text` spells, or undefined if it spells none. Base64 takes either alphabet. */
export function decodedLength(text: string, encoding: Encoding): number | undefined {
  if (encoding === 'hex') {
    return text.length % 2 === 0 && HEX.test(text) ? text.length / 2 : undefined;
  }
  if (!BASE64.test(text)) return undefined;
  const digits = text.length - (text.endsWith('==') ? 2 : text.endsWith('=') ? 1 : 0);
  const wrongPadding = digits !== text.length && text.length % 4 !== 0;
  return digits % 4 === 1 || wrongPadding ? undefined : Math.floor((digits * 3) / 4);
}

/** The bytes that `text` spells, or undefined if it spells none. */
export function decodeBytes(text: string, encoding: Encoding): Uint8Array | undefined {
  const length = decodedLength(text, encoding);
  if (length === undefined) return undefined;
  if (encoding === 'hex') return hexToBytes(text);
  const digit = (at: number): number => DIGIT_VALUES[text.charCodeAt(at)]!;
  return new Uint8Array(length).map((_, index) => {
    const at = Math.floor((index * 4) / 3);
    return ((digit(at) << 6) | digit(at + 1)) >> (4 - (index % 3) * 2);
  });
}

/** For browsers, which have no timingSafeEqual: looks at every byte, whatever it finds. */
export function sameBytes(left: Uint8Array, right: Uint8Array): boolean {
  let difference = left.length ^ right.length;
  for (let index = 0; index < left.length; index++) difference |= left[index]! ^ right[index]!;
  return difference === 0;
}

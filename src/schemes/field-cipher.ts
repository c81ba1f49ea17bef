// Pad, join and cut: a message's fields go through the cipher together, because a native call
// costs far more than a field's worth of cipher.
import type { Charset, Encoding } from '../ciphers/bytes.js';
import { pad, paddingLength, padWithZeros, zeroPaddingLength } from '../ciphers/padding.js';
import type { Platform } from '../ciphers/platforms/platform.js';
import type { TextForm } from '../dto/field-text.js';
import type { Joined } from '../dto/outgoing/json-bytes.js';

export interface Decrypted {
  texts: string[];
  /** Set if a text is not to be trusted. The work done is the same either way. */
  fault: 'bad padding' | `bad ${string}` | undefined;
}

/** How a scheme encrypts the fields of one message. */
export interface FieldCipher {
  readonly form: TextForm;
  /** Judges only what shows without the key. */
  isCiphertext(text: string): boolean;
  encrypt(texts: readonly string[]): string[];
  /** The same, side by side, for a writer that need not have each as a string. */
  encryptJoined(texts: readonly string[]): Joined;
  /** Each text has passed `isCiphertext`. */
  decrypt(ciphertexts: readonly string[]): Decrypted;
}

/** Fields side by side: field `i` ends at `ends[i]`, and starts where the one before it ends. */
export interface Batch {
  bytes: Uint8Array;
  ends: number[];
}

export interface Framing {
  /** The block size to pad to, or 0 for no padding. */
  padTo: number;
  /** Bytes left free in front of each field. */
  lead: number;
  /** Pads with zeros, not as PKCS#7 does. */
  zeros?: boolean;
  /** In place of UTF-8. */
  charset?: Charset;
}

function totalLength(texts: readonly string[]): number {
  return texts.reduce((total, text) => total + text.length, 0);
}

export function joinTexts(platform: Platform, texts: readonly string[], framing: Framing): Batch {
  const { padTo, lead, charset } = framing;
  const fill = framing.zeros ? padWithZeros : pad;
  // One UTF-16 unit takes at most three bytes.
  const bytes = platform.allocate(totalLength(texts) * 3 + texts.length * (padTo + lead));
  let end = 0;
  const ends = texts.map((text) => {
    if (text === '') return end;
    const start = end + lead;
    end =
      start +
      (charset ? charset.write(text, bytes, start) : platform.write(text, 'utf8', bytes, start));
    return padTo ? (end = fill(bytes, start, end, padTo)) : end;
  });
  return { bytes: bytes.subarray(0, end), ends };
}

export function joinEncoded(platform: Platform, texts: readonly string[], form: Encoding): Batch {
  const bytes = platform.allocate(totalLength(texts));
  let end = 0;
  if (form === 'hex') platform.write(texts.join(''), form, bytes, 0);
  const ends = texts.map(
    (text) => (end += form === 'hex' ? text.length / 2 : platform.write(text, form, bytes, end)),
  );
  return { bytes: bytes.subarray(0, end), ends };
}

export function encodeBatch(platform: Platform, { bytes, ends }: Batch, form: Encoding): Joined {
  if (form === 'hex') {
    return { text: platform.read(bytes, form, 0, bytes.length), ends: ends.map((end) => end * 2) };
  }
  let text = '';
  const textEnds = ends.map(
    (end, index) => (text += platform.read(bytes, form, index ? ends[index - 1]! : 0, end)).length,
  );
  return { text, ends: textEnds };
}

/** The two ways to have the ciphertexts that `encryptJoined` makes. */
export function encrypting(
  encryptJoined: FieldCipher['encryptJoined'],
): Pick<FieldCipher, 'encrypt' | 'encryptJoined'> {
  function encrypt(texts: readonly string[]): string[] {
    const { text, ends } = encryptJoined(texts);
    return ends.map((end, index) => text.slice(index ? ends[index - 1] : 0, end));
  }
  return { encrypt, encryptJoined };
}

export function cutTexts(platform: Platform, { bytes, ends }: Batch, framing: Framing): Decrypted {
  const { padTo, lead, zeros, charset } = framing;
  const measure = zeros ? zeroPaddingLength : paddingLength;
  let badPadding = 0;
  let badText = 0;
  const texts = ends.map((end, index) => {
    const start = (index ? ends[index - 1]! : 0) + lead;
    if (start === end) return '';
    const padding = padTo && measure(bytes, end, padTo);
    badPadding |= Number(padding === 0) & Number(padTo > 0 && !zeros);
    if (charset) {
      const text = charset.decode(bytes.subarray(start, end - padding));
      badText |= Number(text.includes('\ufffd'));
      return text;
    }
    const text = platform.read(bytes, 'utf8', start, end - padding);
    badText |= Number(wasReplaced(text, bytes, start, end - padding));
    return text;
  });
  if (badPadding) return { texts, fault: 'bad padding' };
  return { texts, fault: badText ? `bad ${charset?.name ?? 'UTF-8'}` : undefined };
}

/** Decoding puts U+FFFD for bad bytes; a text may also hold that character by right (EF BF BD). */
function wasReplaced(text: string, bytes: Uint8Array, start: number, end: number): boolean {
  let surplus = 0;
  for (let at = 0; at < text.length; at++) surplus += Number(text.charCodeAt(at) === 0xfffd);
  for (let at = start; at + 2 < end; at++) {
    surplus -= Number(((bytes[at]! << 16) | (bytes[at + 1]! << 8) | bytes[at + 2]!) === 0xefbfbd);
  }
  return surplus !== 0;
}

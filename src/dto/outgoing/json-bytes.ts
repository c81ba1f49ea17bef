// JSON as UTF-8 bytes, with holes for the ciphertexts, which one cipher call makes at the end.
// Text that is joined in JavaScript would be flattened, and then encoded for the hash and the socket.
import { FieldCryptError } from '../../errors.js';

/** Shared objects and endless iterables can make a body far larger than the data behind it. */
const MOST_MEGABYTES = 64;
const MOST_BYTES = MOST_MEGABYTES * 2 ** 20;
const SPARE_BYTES = 256 * 1024;
// Up to this length a loop is done before a native call would have begun.
const SHORT_TEXT = 64;
// Node sends a text in one write with the headers, which for a short one outweighs its encoding.
const SHORT_BODY = 1024;
const [QUOTE, BACKSLASH] = [0x22, 0x5c];

// V8 looks a method up anew at each call once it has seen several kinds of string.
const { charCodeAt } = String.prototype;

let spare: { bytes: Buffer; view: DataView } | undefined;

/** Texts side by side: text `i` ends at `ends[i]`. */
export interface Joined {
  text: string;
  ends: number[];
}

/** `,"name":`, ready to be written four bytes at a time. */
export interface Key {
  words: Int32Array;
  length: number;
}

export function keyOf(name: string): Key {
  const bytes = Buffer.from(`,${JSON.stringify(name)}:`);
  const padded = Buffer.concat([bytes, Buffer.alloc(3)]);
  const words = Int32Array.from({ length: padded.length >> 2 }, (_, at) =>
    padded.readInt32LE(at * 4),
  );
  return { words, length: bytes.length };
}

const viewOf = (bytes: Uint8Array): DataView =>
  new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

/** For a few dozen bytes, where a native call costs more than the copy. */
function copy(source: DataView, start: number, end: number, target: DataView, to: number): void {
  let at = start;
  for (; at + 4 <= end; at += 4, to += 4) target.setInt32(to, source.getInt32(at, true), true);
  while (at < end) target.setUint8(to++, source.getUint8(at++));
}

export class JsonBytes {
  /** What there is to encrypt. */
  readonly texts: string[] = [];
  length = 0;
  private readonly holes: number[] = [];
  private textLength = 0;
  private bytes = spare?.bytes ?? Buffer.allocUnsafe(4096);
  private view = spare?.view ?? viewOf(this.bytes);

  constructor() {
    spare = undefined;
  }

  /** Adds ASCII as it is. */
  ascii(text: string): void {
    const { length } = text;
    const bytes = this.roomFor(length);
    let end = this.length;
    for (let at = 0; at < length; at++) bytes[end++] = charCodeAt.call(text, at);
    this.length = end;
  }

  key({ words, length }: Key): void {
    this.roomFor(length + 3);
    const { view, length: start } = this;
    for (let at = 0; at < words.length; at++) view.setInt32(start + at * 4, words[at]!, true);
    this.length = start + length;
  }

  /** Adds JSON text. */
  json(text: string): void {
    this.length += this.roomFor(Buffer.byteLength(text)).write(text, this.length);
  }

  /** Adds a JSON string. */
  string(text: string): void {
    const { length } = text;
    if (length > SHORT_TEXT) return this.json(JSON.stringify(text));
    const bytes = this.roomFor(length * 3 + 2);
    let end = this.length;
    bytes[end++] = QUOTE;
    for (let at = 0; at < length; at++) {
      const unit = charCodeAt.call(text, at);
      if (unit >= 0x20 && unit < 0x80 && unit !== QUOTE && unit !== BACKSLASH) bytes[end++] = unit;
      else if (unit >= 0x800 && (unit & 0xf800) !== 0xd800) {
        bytes[end++] = 0xe0 | (unit >> 12);
        bytes[end++] = 0x80 | ((unit >> 6) & 0x3f);
        bytes[end++] = 0x80 | (unit & 0x3f);
      } else return this.json(JSON.stringify(text));
    }
    bytes[end++] = QUOTE;
    this.length = end;
  }

  /** Adds a JSON string that will hold the ciphertext of `text`. */
  secret(text: string): void {
    this.textLength += text.length;
    const bytes = this.roomFor(2);
    bytes[this.length++] = QUOTE;
    this.holes.push(this.length);
    bytes[this.length++] = QUOTE;
    this.texts.push(text);
  }

  /** Closes the object or list begun at `start`, each of whose parts has a comma in front. */
  enclose(start: number, brackets: '{}' | '[]'): void {
    const bytes = this.roomFor(2);
    if (this.length === start) this.length++;
    bytes[start] = brackets.charCodeAt(0);
    bytes[this.length++] = brackets.charCodeAt(1);
  }

  /** Takes back what was added since `start`, which has no secret in it. */
  cut(start: number): string {
    const text = this.bytes.toString('utf8', start, this.length);
    this.length = start;
    return text;
  }

  /** The whole, given the ciphertexts of `texts` in ASCII. */
  finish({ text, ends }: Joined = { text: '', ends: [] }): Buffer | string {
    const { bytes, view, holes, length } = this;
    const whole = Buffer.allocUnsafe(length + text.length);
    const target = viewOf(whole);
    // The ciphertexts wait at the end of the whole, and are moved down to their places in turn.
    whole.write(text, length, 'latin1');
    let [plainDone, secretDone] = [0, 0];
    for (let index = 0; index < holes.length; index++) {
      const hole = holes[index]!;
      const end = ends[index]!;
      copy(view, plainDone, hole, target, plainDone + secretDone);
      copy(target, length + secretDone, length + end, target, hole + secretDone);
      plainDone = hole;
      secretDone = end;
    }
    bytes.copy(whole, plainDone + secretDone, plainDone, length);
    if (bytes.length <= SPARE_BYTES) spare = { bytes, view };
    return whole.length > SHORT_BODY ? whole : whole.toString();
  }

  private roomFor(count: number): Buffer {
    const needed = this.length + count;
    // The texts count, since their ciphertexts will stand here.
    if (needed + this.textLength > MOST_BYTES) throw tooLarge();
    if (needed > this.bytes.length) this.grow(Math.min(needed * 2, MOST_BYTES));
    return this.bytes;
  }

  private grow(size: number): void {
    const larger = Buffer.allocUnsafe(size);
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
  }
}

function tooLarge(): FieldCryptError {
  const detail = `the body is larger than ${MOST_MEGABYTES} MB. Send it in pages`;
  return new FieldCryptError('NOT_SERIALIZABLE', { detail });
}

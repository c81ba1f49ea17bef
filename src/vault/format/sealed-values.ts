// The fv1 format of docs/vault-format.md. Starting a cipher costs more than running it over a
// value, so a batch of values goes through one call.
import { randomBytes, timingSafeEqual } from 'node:crypto';
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { pad, paddingLength } from '../../ciphers/padding.js';
import { FieldCryptError } from '../../errors.js';
import { invalidValue, missingKey } from '../faults.js';
import { frame } from './frame.js';
import { KEY_ID, type ValueKey, type VaultKeys } from '../keys.js';
import type { Column } from '../settings.js';

export const PREFIX = 'fv1.';
const BLOCK = 16;
const TAG = 16;

/** A value's text, with the place that its tag ties it to. `rowId` is '' for a table without. */
export interface Cell {
  column: Column;
  rowId: string;
  text: string;
}

interface Parsed {
  keyId: string;
  /** IV ‖ C ‖ tag */
  bytes: Buffer;
}

/** The parts of text that has the whole form of a sealed value, whether or not it would open. */
export function parseSealed(text: string): Parsed | undefined {
  if (!text.startsWith(PREFIX)) return undefined;
  const dot = text.indexOf('.', PREFIX.length);
  const keyId = text.slice(PREFIX.length, dot);
  if (dot < 0 || !KEY_ID.test(keyId)) return undefined;
  // A CHAR column pads with spaces.
  const encoded = text.slice(dot + 1).trimEnd();
  const bytes = Buffer.from(encoded, 'base64url');
  if (bytes.length < 2 * BLOCK + TAG || bytes.length % BLOCK !== 0) return undefined;
  // Node's decoder skips what it cannot read, so only the way back proves the spelling.
  return bytes.toString('base64url') === encoded ? { keyId, bytes } : undefined;
}

/** The whole HMAC as hex. The tag is its first half. */
function macOf(key: ValueKey, { column, rowId }: Cell, body: Uint8Array): string {
  return nodePlatform.hmacSm3Hex(key.macKey, frame(key.id, column.table, column.name, rowId), body);
}

/** Seals the JSON text of each cell. */
export function sealCells(key: ValueKey, cells: readonly Cell[]): string[] {
  let size = 0;
  for (const { text } of cells) size += Buffer.byteLength(text) + 2 * BLOCK;
  const plain = Buffer.alloc(size);
  // CBC turns a random block into a random block, which then serves as the next value's IV.
  const random = randomBytes(cells.length * BLOCK);
  let end = 0;
  const ends = cells.map(({ text }, position) => {
    const start = end + random.copy(plain, end, position * BLOCK, (position + 1) * BLOCK);
    return (end = pad(plain, start, start + plain.write(text, start), BLOCK));
  });
  const encrypted = key.cipher.encrypt(plain.subarray(0, end));
  return cells.map((cell, position) => {
    const body = encrypted.subarray(ends[position - 1] ?? 0, ends[position]);
    const bytes = Buffer.allocUnsafe(body.length + TAG);
    bytes.set(body);
    bytes.write(macOf(key, cell, body), body.length, TAG, 'hex');
    return `${PREFIX}${key.id}.${bytes.toString('base64url')}`;
  });
}

/** The value in each cell, or the error that says why it does not open. */
export function openCells(keys: VaultKeys, cells: readonly Cell[]): unknown[] {
  const groups = new Map<ValueKey, { positions: number[]; bodies: Buffer[] }>();
  const values = new Array<unknown>(cells.length);
  for (const [position, cell] of cells.entries()) {
    const verified = verify(keys, cell);
    if (verified instanceof FieldCryptError) {
      values[position] = verified;
      continue;
    }
    const { key, body } = verified;
    let group = groups.get(key);
    if (!group) groups.set(key, (group = { positions: [], bodies: [] }));
    group.positions.push(position);
    group.bodies.push(body);
  }
  for (const [key, { positions, bodies }] of groups) {
    // Each IV decrypts to a block of noise, and chains into the value behind it.
    const plain = key.cipher.decrypt(Buffer.concat(bodies));
    let end = 0;
    for (const [at, position] of positions.entries()) {
      const start = end + BLOCK;
      end += bodies[at]!.length;
      values[position] = readJson(cells[position]!.column, plain, start, end);
    }
  }
  return values;
}

const expectedTag = Buffer.alloc(TAG);

function tagMatches(key: ValueKey, cell: Cell, body: Buffer, tag: Buffer): boolean {
  expectedTag.write(macOf(key, cell, body), 'hex');
  return timingSafeEqual(expectedTag, tag);
}

/** Whether the cell's text was sealed for its place. */
export function hasValidTag(keys: VaultKeys, cell: Cell): boolean {
  const parsed = parseSealed(cell.text);
  const key = parsed && keys.byId.get(parsed.keyId);
  if (!parsed || !key) return false;
  return tagMatches(key, cell, parsed.bytes.subarray(0, -TAG), parsed.bytes.subarray(-TAG));
}

function verify(keys: VaultKeys, cell: Cell): { key: ValueKey; body: Buffer } | FieldCryptError {
  const { column, text } = cell;
  const parsed = parseSealed(text);
  if (!parsed) {
    return invalidValue(
      column,
      `the value is cut short or malformed at ${text.length} characters. Is the column wide enough?`,
    );
  }
  const key = keys.byId.get(parsed.keyId);
  if (!key) return missingKey(column, parsed.keyId);
  const body = parsed.bytes.subarray(0, -TAG);
  if (tagMatches(key, cell, body, parsed.bytes.subarray(-TAG))) return { key, body };
  return invalidValue(
    column,
    'the tag does not match: the value was moved from another column, table or row, was changed ' +
      `or cut short, or the key "${key.id}" has the wrong secret`,
  );
}

function readJson(column: Column, plain: Uint8Array, start: number, end: number): unknown {
  const padding = paddingLength(plain, end, BLOCK);
  try {
    if (padding > 0) return JSON.parse(nodePlatform.read(plain, 'utf8', start, end - padding));
  } catch {
    // The parser's message would quote the plaintext.
  }
  return invalidValue(column, 'the tag matches, but its writer did not seal padded JSON text');
}

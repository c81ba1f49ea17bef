// The fv1 format, which docs/vault.md describes. Each step takes a list, so that many values share
// one call of a cipher or a device.
import { pad, paddingLength } from '../../ciphers/padding.js';
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import type { FieldCryptError } from '../../errors.js';
import { invalidValue, missingKey } from '../faults.js';
import {
  allOf,
  andThen,
  BLOCK,
  type Soon,
  TAG,
  type Tagged,
  type ValueKey,
} from '../key-handles/handles.js';
import { KEY_ID, type VaultKeys } from '../keys.js';
import type { Column } from '../settings.js';
import { frame, frameAfter } from './frame.js';

export const PREFIX = 'fv1.';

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

/** The frame that a tag covers before IV ‖ C. All but its row id is made once. */
function headOf({ id }: ValueKey, { column, rowId }: Cell): Buffer {
  let frames = column.frames.get(id);
  if (!frames) {
    const start = frame(id, column.table, column.name);
    column.frames.set(id, (frames = { start, withoutRowId: frameAfter(start, '') }));
  }
  return rowId === '' ? frames.withoutRowId : frameAfter(frames.start, rowId);
}

function padded(text: string): Buffer {
  const length = Buffer.byteLength(text);
  const bytes = Buffer.allocUnsafe(length + BLOCK - (length % BLOCK));
  pad(bytes, 0, bytes.write(text), BLOCK);
  return bytes;
}

/** Seals the JSON text of each cell. */
export function sealCells(key: ValueKey, cells: readonly Cell[]): Soon<string[]> {
  if (cells.length === 0) return [];
  return andThen(key.encrypt(cells.map(({ text }) => padded(text))), (bodies) => {
    const messages = bodies.map((body, at) => ({ head: headOf(key, cells[at]!), body }));
    return andThen(key.sign(messages), (tags) =>
      bodies.map((body, at) => {
        const bytes = Buffer.allocUnsafe(body.length + TAG);
        bytes.set(body);
        bytes.write(tags[at]!, body.length, 'hex');
        return `${PREFIX}${key.id}.${bytes.toString('base64url')}`;
      }),
    );
  });
}

interface Stored extends Tagged {
  body: Buffer;
  /** Its cell's position. */
  at: number;
}

/** Groups the cells by their key. One that has no form or no key goes to `onFault`. */
function byKey(
  keys: VaultKeys,
  cells: readonly Cell[],
  onFault?: (at: number, error: FieldCryptError) => void,
): [ValueKey, Stored[]][] {
  const groups = new Map<ValueKey, Stored[]>();
  cells.forEach((cell, at) => {
    const parsed = parseSealed(cell.text);
    if (!parsed) return onFault?.(at, malformed(cell));
    const key = keys.byId.get(parsed.keyId);
    if (!key) return onFault?.(at, missingKey(cell.column, parsed.keyId));
    const [body, tag] = [parsed.bytes.subarray(0, -TAG), parsed.bytes.subarray(-TAG)];
    let group = groups.get(key);
    if (!group) groups.set(key, (group = []));
    group.push({ head: headOf(key, cell), body, tag, at });
  });
  return [...groups];
}

/** The value in each cell, or the error that says why it does not open. */
export function openCells(keys: VaultKeys, cells: readonly Cell[]): Soon<unknown[]> {
  const values = new Array<unknown>(cells.length);
  const groups = byKey(keys, cells, (at, error) => (values[at] = error));
  const done = groups.map(([key, group]) =>
    andThen(key.verify(group), (matches) => {
      const intact = group.filter(({ at }, position) => {
        if (!matches[position]) values[at] = wrongTag(cells[at]!.column, key);
        return matches[position];
      });
      if (intact.length === 0) return;
      return andThen(key.decrypt(intact.map(({ body }) => body)), (texts) =>
        intact.forEach(({ at }, position) => {
          values[at] = readJson(key, cells[at]!.column, texts[position]!);
        }),
      );
    }),
  );
  return andThen(allOf(done), () => values);
}

/** One of the cells whose text was sealed for its place, if there is any. */
export function findAuthentic<T extends Cell>(
  keys: VaultKeys,
  cells: readonly T[],
): Soon<T | undefined> {
  const found = byKey(keys, cells).map(([key, group]) =>
    andThen(key.verify(group), (matches) => group[matches.indexOf(true)]),
  );
  return andThen(allOf(found), (each) => cells[each.find(Boolean)?.at ?? -1]);
}

function readJson(key: ValueKey, column: Column, text: Uint8Array): unknown {
  const padding = paddingLength(text, text.length, BLOCK);
  try {
    if (padding > 0) return JSON.parse(nodePlatform.read(text, 'utf8', 0, text.length - padding));
  } catch {
    // The parser's message would quote the plaintext.
  }
  if (key.wrongAnswer) throw key.wrongAnswer();
  return invalidValue(column, 'the tag matches, but its writer did not seal padded JSON text');
}

function malformed({ column, text }: Cell): FieldCryptError {
  const cause = text.startsWith(PREFIX)
    ? `is cut short or malformed at ${text.length} characters. Is the column wide enough?`
    : `is malformed: it has "${PREFIX}" in capitals, or behind a space or a quote.`;
  return invalidValue(
    column,
    `the value ${cause} Text that begins so never goes to legacy. If it is an old value in ` +
      "clear, read it with plain SQL. Write it through the vault, in an update by the row's id: " +
      "TypeORM's save loads the row first, and fails here too",
  );
}

function wrongTag(column: Column, { id }: ValueKey): FieldCryptError {
  return invalidValue(
    column,
    'the tag does not match: the value was moved from another column, table or row, was changed ' +
      `or cut short, or the key "${id}" has the wrong secret`,
  );
}

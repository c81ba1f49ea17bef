import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { callHook, invalidValue, refusedInput } from '../faults.js';
import { storedForm } from './dates.js';
import { frame } from './frame.js';
import type { Column, Index } from '../settings.js';

const DIGEST_DIGITS = 32;

/** The text that a column's indexes cover, which is the same however a value was typed. */
export function normalisedText(column: Column, given: unknown): string {
  const value = storedForm(column, given);
  if (!['string', 'number', 'bigint', 'boolean'].includes(typeof value)) {
    throw refusedInput(column, 'an index takes text, a number or a boolean');
  }
  const text = String(value)
    .normalize('NFKC')
    .replace(/[\p{White_Space}\p{Cf}]+/gu, '')
    .replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  const { normalize } = column;
  if (!normalize) return text;
  const result = callHook(column, 'normalize', () => normalize(text));
  if (typeof result !== 'string') throw invalidValue(column, 'normalize must give text');
  return result;
}

/** The bytes that an index's digest covers. */
export function indexInput(column: Column, { name, last }: Index, text: string): Buffer {
  // A code point is at most two UTF-16 units.
  return frame(column.table, name, last ? [...text.slice(-2 * last)].slice(-last).join('') : text);
}

export function digestsOf(key: Uint8Array, inputs: Buffer[]): string[] {
  return inputs.map((input) => nodePlatform.hmacSm3Hex(key, input).slice(0, DIGEST_DIGITS));
}

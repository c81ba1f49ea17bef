import { normalised } from '../../normalised.js';
import { callHook, invalidValue, refusedInput } from '../faults.js';
import { storedForm } from './dates.js';
import { frameAfter } from './frame.js';
import type { Column, Index } from '../settings.js';

/** The text that a column's indexes cover, which is the same however a value was typed. */
export function normalisedText(column: Column, given: unknown): string {
  const value = storedForm(column, given);
  if (!['string', 'bigint', 'boolean'].includes(typeof value) && !Number.isFinite(value)) {
    throw refusedInput(column, 'an index takes text, a finite number or a boolean');
  }
  const text = normalised(String(value), 'NFKC')
    .replace(/[\p{White_Space}\p{Cf}]/gu, '')
    .replace(/[a-z]+/g, (letters) => letters.toUpperCase());
  const { normalize } = column;
  if (!normalize) return text;
  const result = callHook(column, 'normalize', () => normalize(text), refusedInput);
  if (typeof result !== 'string') throw invalidValue(column, 'normalize must give text');
  return result;
}

/** The bytes that an index's digest covers. */
export function indexFrame({ frame, last }: Index, text: string): Buffer {
  // A code point is at most two UTF-16 units.
  return frameAfter(frame, last ? [...text.slice(-2 * last)].slice(-last).join('') : text);
}

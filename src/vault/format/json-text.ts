import { invalidValue, refusedInput } from '../faults.js';
import { parseSealed } from './sealed-values.js';
import type { Column } from '../settings.js';

export const MAX_DEPTH = 100;

/** The text to seal. Refuses a value that would open as something else. */
export function jsonText(column: Column, value: unknown): string {
  // Passing it through would let whoever has a dump paste ciphertext into a form and read it back.
  if (typeof value === 'string' && parseSealed(value)) {
    throw refusedInput(column, 'the value is already sealed. Seal only what is in clear');
  }
  checkJson(column, value, 0);
  return JSON.stringify(value);
}

function checkJson(column: Column, value: unknown, depth: number): void {
  if (value === null || typeof value === 'string' || typeof value === 'boolean') return;
  if (Number.isFinite(value)) return;
  // JSON.parse reads 1e999 as Infinity.
  if (typeof value === 'number') throw refusedInput(column, 'NaN or Infinity has no JSON form');
  if (depth === MAX_DEPTH) throw refusedInput(column, 'the value is circular or nested too deeply');
  if (Array.isArray(value)) {
    for (const item of value) checkJson(column, item, depth + 1);
  } else if (isPlainObject(value)) {
    for (const member of Object.values(value)) {
      if (member !== undefined) checkJson(column, member, depth + 1);
    }
  } else {
    throw invalidValue(
      column,
      `${kindOf(value)} has no JSON form that opens as the same value. Convert it to text or ` +
        "plain data first, as in String(bigint) or { ...instance }. For a Date, set type: 'date'",
    );
  }
}

// By the chain's length, so that an object from another realm, such as Jest's, counts too.
function isPlainObject(value: unknown): value is object {
  if (typeof value !== 'object') return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

function kindOf(value: unknown): string {
  if (typeof value !== 'object') return `a value of type ${typeof value}`;
  return `an instance of ${value!.constructor?.name || 'a class'}`;
}

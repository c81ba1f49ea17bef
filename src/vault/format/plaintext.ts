// Reads a value that has not moved in by its column's type, as the databases write that as text.
import { isDate, isUint8Array } from 'node:util/types';
import { parseDriverDate } from '../../dto/dates.js';
import { scalarText } from '../../dto/field-text.js';
import { JsonNumber, plainValue } from '../../dto/incoming/json-tree.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { invalidValue } from '../faults.js';
import type { Column } from '../settings.js';
import { eachItem } from './dates.js';
import { MAX_DEPTH } from './json-text.js';

const utf8 = new TextDecoder('utf-8', { fatal: true });

function numberOf(text: string): unknown {
  return scalarText(text, 'number', 'bare') === undefined ? undefined : new JsonNumber(text).value;
}

function booleanOf(text: string): boolean | undefined {
  if (/^(1|t|true)$/i.test(text)) return true;
  return /^(0|f|false)$/i.test(text) ? false : undefined;
}

const READERS = {
  number: [numberOf, 'a decimal that a number holds exactly'],
  boolean: [booleanOf, '1, 0, t, f, true or false'],
  date: [parseDriverDate, 'a day alone, or a time with its zone'],
  json: [(text: string) => plainValue(parseJson(text, MAX_DEPTH)), 'JSON text'],
} as const;

export function plaintextValue(column: Column, stored: unknown): unknown {
  const { type } = column;
  if (type === undefined || type === 'string') return stored;
  // The driver has parsed it already.
  if (type === 'json' && typeof stored !== 'string' && !isUint8Array(stored)) return stored;
  const [read, expected] = READERS[type];
  return eachItem(stored, (item) => {
    if (type === 'date' ? isDate(item) : type === 'number' && Number.isFinite(item)) return item;
    try {
      const value = read((isUint8Array(item) ? utf8.decode(item) : String(item)).trim());
      if (value !== undefined) return value;
    } catch {
      // The parser's error may name a member.
    }
    throw invalidValue(
      column,
      `the column is a '${type}', and its old value is not ${expected}. Read it with a legacy ` +
        "function in place of 'plaintext'",
    );
  });
}

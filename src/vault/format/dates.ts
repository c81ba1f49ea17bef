// A 'date' column holds ISO 8601 text in UTC, or a list of such.
import { isDate } from 'node:util/types';
import { DATE_FORMS, parseDate, parseDriverDate } from '../../dto/dates.js';
import { invalidValue, refusedInput } from '../faults.js';
import type { Column } from '../settings.js';

function dateOf(value: unknown, parse = parseDate): Date | undefined {
  if (isDate(value)) return Number.isNaN(value.getTime()) ? undefined : value;
  return typeof value === 'string' ? parse(value) : undefined;
}

const EXPECTED = `a valid Date, or ${DATE_FORMS}`;

export const eachItem = (value: unknown, convert: (item: unknown) => unknown): unknown =>
  Array.isArray(value)
    ? value.map((item) => (item === null ? null : convert(item)))
    : convert(value);

/** What is sealed and indexed for a value that is neither null nor undefined. */
export function storedForm(column: Column, value: unknown): unknown {
  if (column.type !== 'date') return value;
  return eachItem(value, (item) => {
    const date = dateOf(item);
    if (!date) throw refusedInput(column, `a 'date' takes ${EXPECTED}`);
    return date.toISOString();
  });
}

export function openedForm(column: Column, value: unknown): unknown {
  if (column.type !== 'date' || value === null) return value;
  return eachItem(value, (item) => {
    const date = dateOf(item, parseDriverDate);
    if (!date)
      throw invalidValue(column, `the column is a 'date', and the value is not ${EXPECTED}`);
    return date;
  });
}

// A 'date' column holds ISO 8601 text in UTC, or a list of such.
import { isDate } from 'node:util/types';
import { invalidValue, refusedInput } from '../faults.js';
import type { Column } from '../settings.js';

const ISO = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?(?:Z|[+-]\d\d:\d\d))?$/;

function dateOf(value: unknown): Date | undefined {
  if (isDate(value)) return ISO.test(value.toJSON() ?? '') ? value : undefined;
  const day = typeof value === 'string' ? ISO.exec(value)?.[1] : undefined;
  // `Date` takes the 30th of February for a day in March.
  if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  return dateOf(new Date(value as string));
}

const EXPECTED = 'a Date of the years 0 to 9999, ISO 8601 with a zone, or a day alone';

const eachItem = (value: unknown, convert: (item: unknown) => unknown): unknown =>
  Array.isArray(value)
    ? value.map((item) => (item === null ? null : convert(item)))
    : convert(value);

/** What is sealed and indexed for a value that is neither null nor undefined. */
export function storedForm(column: Column, value: unknown): unknown {
  if (!column.isDate) return value;
  return eachItem(value, (item) => {
    const date = dateOf(item);
    if (!date) throw refusedInput(column, `a 'date' takes ${EXPECTED}`);
    return date.toISOString();
  });
}

export function openedForm(column: Column, value: unknown): unknown {
  if (!column.isDate || value === null) return value;
  return eachItem(value, (item) => {
    const date = dateOf(item);
    if (!date)
      throw invalidValue(column, `the column is a 'date', and the value is not ${EXPECTED}`);
    return date;
  });
}

import { isDeepStrictEqual } from 'node:util';
import { FieldCryptError } from 'koa-field-crypt';
import { REFUSALS } from '../shared/refusals.js';

export function conflict(code: keyof typeof REFUSALS): FieldCryptError {
  return new FieldCryptError(code, { status: 409, message: REFUSALS[code].en });
}

export function invalid(...fields: string[]): FieldCryptError {
  return new FieldCryptError('VALIDATION_FAILED', { fields });
}

export function found<Row>(row: Row | undefined): Row {
  if (row === undefined) throw new FieldCryptError('NOT_FOUND');
  return row;
}

/** Refuses a save from a stale form. `seen` is the row, or some of its members, as it was read. */
export function checkUnchanged(seen: unknown, row: object): void {
  if (seen === undefined) return;
  if (typeof seen !== 'object' || seen === null) throw invalid('seen');
  const members = Object.entries(seen);
  if (!members.every(([name, value]) => isDeepStrictEqual(value, Reflect.get(row, name)))) {
    throw conflict('EDIT_CONFLICT');
  }
}

const isCallersFault = (error: unknown): boolean =>
  error instanceof FieldCryptError && error.status < 500;

/** An error as text for the console. A database's message is left out, as it can quote a row. */
export function describeError(error: unknown, withStack = !isCallersFault(error)): string {
  if (!(error instanceof Error)) return `a thrown ${typeof error}`;
  const isFromDatabase = 'sqlState' in error || 'severity' in error;
  const { code = '' } = error as { code?: string };
  const headline = [error.name, code, isFromDatabase ? '' : error.message].filter(Boolean);
  const frames =
    (withStack ? (error.stack ?? '') : '').replace(error.message, '').match(/^ {4}at .*$/gm) ?? [];
  const cause =
    error.cause === undefined ? [] : [`Caused by ${describeError(error.cause, withStack)}`];
  return [headline.join(': '), ...frames, ...cause].join('\n');
}

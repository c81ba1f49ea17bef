// Checks of the host's options, and of the caller's input.
import { detached } from '../detached.js';
import { configError, FieldCryptError } from '../errors.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** Under a second, the number was most likely meant as seconds. */
export function checkDuration(setting: string, value: unknown): void {
  if (!Number.isSafeInteger(value) || (value as number) < 1000) {
    throw configError(`${setting}: expected whole milliseconds, 1000 or more`);
  }
}

export function checkRange(setting: string, value: unknown, least: number, most: number): void {
  if (!Number.isInteger(value) || (value as number) < least || (value as number) > most) {
    throw configError(`${setting}: expected a whole number from ${least} to ${most}`);
  }
}

export function checkFunction(setting: string, value: unknown): void {
  if (typeof value !== 'function') throw configError(`${setting}: expected a function`);
}

export function checkHook(setting: string, value: unknown): void {
  if (value !== undefined) checkFunction(setting, value);
}

/** For names that end up in keys, paths and headers. */
export function checkName(setting: string, value: unknown): void {
  if (typeof value !== 'string' || !/^[\w-]{1,64}$/.test(value)) {
    throw configError(`${setting}: expected 1 to 64 letters, digits, "_" or "-"`);
  }
}

/** The entries of an option that holds things by name, as `example` does. */
export function namedEntries<T>(
  setting: string,
  given: Record<string, T>,
  example: string,
): [string, T][] {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw configError(`${setting}: expected them by name, as in ${example}`);
  }
  for (const name of Object.keys(given)) checkName(`${setting}.${name}`, name);
  return Object.entries(given);
}

export const MAX_INPUT_LENGTH = 1024;

export function isInputText(value: unknown): value is string {
  const isText = typeof value === 'string' && value !== '' && value.length <= MAX_INPUT_LENGTH;
  // PostgreSQL throws on NUL, and bcrypt takes it for the end of the password.
  return isText && !value.includes('\0');
}

/** A member of the caller's input that must be text, so that no query operator gets past. */
export function inputText(field: string, value: unknown): string {
  // The host's hooks may cache or queue it.
  if (isInputText(value)) return detached(value);
  throw new FieldCryptError('VALIDATION_FAILED', { fields: [field] });
}

/** A code without its spaces, and with a Chinese keyboard's full-width characters as ASCII. */
export function typedCode(value: unknown): string {
  // Normalising takes quadratic time on combining marks, so the length is checked first.
  return isInputText(value) ? value.normalize('NFKC').replace(/[\s\p{Cf}]/gu, '') : '';
}

/** The caller's input by name. It is not copied: a member named `999` would cost kilobytes. */
export function inputMembers(input: unknown): Record<string, unknown> {
  return typeof input === 'object' && input !== null ? (input as Record<string, unknown>) : {};
}

/** Whether an error is the caller's fault. */
export function isRefusal(error: unknown): error is FieldCryptError {
  return error instanceof FieldCryptError && error.status < 500;
}

/** Whether the store, or the host's database, is out of reach. */
export function isOutage(error: unknown): boolean {
  return error instanceof FieldCryptError && error.code === 'STORE_UNAVAILABLE';
}

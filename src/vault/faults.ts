// No message here quotes a value or a row id, which may itself be personal data.
import { FieldCryptError } from '../errors.js';
import type { Column } from './settings.js';

const placeOf = (column: Column): string => `vault ${column.table}.${column.name}`;

/** Chooses whom an error blames: `invalidValue` the server, and `refusedInput` the caller. */
export type Blame = (column: Column, cause: string) => FieldCryptError;

export function invalidValue(column: Column, cause: string): FieldCryptError {
  return new FieldCryptError('VAULT_VALUE_INVALID', { detail: `${placeOf(column)}: ${cause}` });
}

export function missingKey(column: Column, keyId: string): FieldCryptError {
  return new FieldCryptError('VAULT_KEY_MISSING', {
    detail: `${placeOf(column)}: the key "${keyId}" is missing. Put it back in createVault's keys`,
  });
}

/** A 400, for what any caller can put in a body or a query. The log has the cause. */
export function refusedInput(column: Column, cause: string): FieldCryptError {
  return refusal(`${placeOf(column)}: ${cause}`);
}

export function refusal(detail: string): FieldCryptError {
  return new FieldCryptError('VAULT_VALUE_INVALID', {
    status: 400,
    message: 'A field holds a value that is not allowed',
    detail,
    cause: new Error(detail),
  });
}

/** Runs a function of the host's. Its own error could quote the value, so that is left out. */
export function callHook<T>(
  column: Column,
  hook: string,
  call: () => T,
  blame: Blame = invalidValue,
): T {
  let result: T;
  try {
    result = call();
  } catch (error) {
    const kind = error instanceof FieldCryptError ? error.code : (error as Error | null)?.name;
    throw blame(column, `${hook} threw ${kind ?? 'an error'}`);
  }
  return synchronous(column, hook, result);
}

export function synchronous<T>(column: Column, hook: string, result: T): T {
  if (result instanceof Promise) {
    result.catch(() => {});
    throw invalidValue(column, `${hook} gave a promise, and must be synchronous`);
  }
  return result;
}

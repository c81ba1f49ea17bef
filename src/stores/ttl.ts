import { FieldCryptError } from '../errors.js';

/** A time to live as every store keeps it: whole milliseconds, rounded up, and at least one. */
export function wholeTtl(ttl: number): number {
  const milliseconds = Math.max(1, Math.ceil(ttl));
  if (Number.isSafeInteger(milliseconds)) return milliseconds;
  throw new FieldCryptError('INTERNAL_ERROR', {
    detail: 'store: expected ttl to be a finite number of milliseconds',
  });
}

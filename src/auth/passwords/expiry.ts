import { types } from 'node:util';
import { FieldCryptError } from '../../errors.js';
import type { LoginRealm } from '../options.js';
import { userById, type UserRecord } from '../users.js';

// ISO 8601, and SQL's spelling of it: a space for the `T`, and `+08` or no zone at all.
const TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?) ?(?:Z|([+-]\d\d):?(\d\d)?)?)?$/;
// More digits are microseconds or a packed date, which would never expire.
const MILLISECONDS = /^\d{1,13}(\.\d+)?$/;

const UNREADABLE =
  "the user's row has no readable passwordChangedAt, which counts as expired under " +
  'passwordRules.maxAge; have the look-ups give a Date, Unix milliseconds or ISO 8601 text';

/** A time as drivers give it, in Unix milliseconds, or NaN. Text without a zone is UTC. */
export function timeOf(value: unknown): number {
  if (types.isDate(value)) return value.getTime();
  const text = ['string', 'number', 'bigint'].includes(typeof value) ? String(value) : '';
  if (MILLISECONDS.test(text)) return Number(text);
  const [, day, time = '00:00', hours = '+00', minutes = '00'] = TIME.exec(text) ?? [];
  return day ? Date.parse(`${day}T${time}${hours}:${minutes}`) : NaN;
}

/** The host's own word that a password has expired. */
export function checkNotMarkedExpired({ status }: UserRecord): void {
  if (status === 'password-expired') throw new FieldCryptError('PASSWORD_EXPIRED');
}

/** For a login by password, and nothing else. */
export async function checkNotExpired(realm: LoginRealm, record: UserRecord): Promise<void> {
  checkNotMarkedExpired(record);
  const { maxAge } = realm.passwordRules;
  if (maxAge === Infinity) return;
  const isUntold = record.passwordChangedAt === undefined;
  const changedAt = (isUntold ? await userById(realm.users, record.id) : record)?.passwordChangedAt;
  const age = Date.now() - timeOf(changedAt);
  if (age < maxAge) return;
  // Null is a user who has never set one. Anything else may be the look-ups' fault, for the log.
  const isUnreadable = Number.isNaN(age) && changedAt !== null;
  throw new FieldCryptError(
    'PASSWORD_EXPIRED',
    isUnreadable ? { cause: new Error(UNREADABLE) } : {},
  );
}

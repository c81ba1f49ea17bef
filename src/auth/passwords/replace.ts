// The end of a change or a reset: the history, and a save that only one of two callers wins.
import type { Context } from 'koa';
import { configError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { isRefusal } from '../checks.js';
import { inOwnTurn } from '../login/queue.js';
import type { LoginRealm } from '../options.js';
import { askHost, frozenNames, type Rows, rowsById, rowWith } from '../users.js';
import { timeOf } from './expiry.js';
import { passwordRejected } from './rules.js';

/** A user's password as it was read. A copy, since a look-up may give a row that changes later. */
export interface PasswordState {
  hash: string | null | undefined;
  changedAt: number;
  previousHashes: unknown;
}

interface Replacement {
  /** The request that waits for it, if there is one. */
  ctx?: Context;
  userId: UserId;
  state: PasswordState;
  password: string;
  hash: string;
  /** The current password, where the caller has proved it. */
  current?: string;
}

/** For the log of a caller who lost. */
export const NOT_SAVED =
  'users.savePassword wrote nothing; unless the password was changed at the same moment, ' +
  'check how it compares `previous`';

export function checkCanSave(setting: string, { users }: LoginRealm): void {
  if (users.savePassword) return;
  throw configError(`${setting}: add savePassword(id, password, previous) to createAuth's users`);
}

export function passwordStateOf(rows: Rows): PasswordState {
  return {
    hash: rowWith('passwordHash', rows).passwordHash,
    changedAt: timeOf(rowWith('passwordChangedAt', rows).passwordChangedAt),
    previousHashes: rowWith('previousHashes', rows).previousHashes,
  };
}

/** Newest first. SQLite and MariaDB give a JSON column as text. */
function earlierHashes({ previousHashes }: PasswordState): readonly string[] {
  let list: unknown = previousHashes || [];
  try {
    if (typeof list === 'string') list = JSON.parse(list) ?? [];
  } catch {
    // The parser's message would quote a hash; the text is refused below.
  }
  return frozenNames('createAuth users: previousHashes', list);
}

async function matches(
  { passwords }: LoginRealm,
  ctx: Context | undefined,
  password: string,
  stored: string,
): Promise<boolean> {
  return (await inOwnTurn(ctx, () => passwords.verify(password, stored))) === true;
}

/** Refuses a password that was used lately, and gives the hashes to keep beside the new one. */
async function checkHistory(
  realm: LoginRealm,
  { ctx, state, password, current }: Replacement,
): Promise<string[]> {
  const { passwords, passwordRules } = realm;
  const { history } = passwordRules;
  const all = [state.hash ?? '', ...(history > 0 ? earlierHashes(state) : [])];
  const latest = all.filter((stored) => stored !== '').slice(0, history);
  for (const stored of latest) {
    if (await matches(realm, ctx, password, stored)) throw passwordRejected(['history']);
  }
  const kept = latest.slice(0, Math.max(history - 1, 0));
  // A legacy hash may be the password itself, and would stay in the table for years.
  if (current !== undefined && kept[0] !== undefined && passwords.needsUpgrade?.(kept[0])) {
    kept[0] = await inOwnTurn(ctx, () => passwords.hash(current)).catch((error: unknown) => {
      // Too long for bcrypt.
      if (isRefusal(error)) return kept[0]!;
      throw error;
    });
  }
  return kept;
}

/** Whether the row's hash differs only because a login has upgraded it meanwhile. */
async function wasUpgraded(
  realm: LoginRealm,
  { ctx, state, current }: Replacement,
  latest: PasswordState,
): Promise<boolean> {
  const [before, after] = [state.hash, latest.hash];
  if (!before || !after || after === before || !realm.passwords.needsUpgrade?.(before))
    return false;
  if (!Object.is(state.changedAt, latest.changedAt)) return false;
  return current === undefined || matches(realm, ctx, current, after);
}

/** Saves the new password, and says whether it did. It does not if another one came first. */
export async function replacePassword(realm: LoginRealm, given: Replacement): Promise<boolean> {
  const { users } = realm;
  const { userId, state, hash } = given;
  const previousHashes = await checkHistory(realm, given);
  const next = { passwordHash: hash, passwordChangedAt: new Date(), previousHashes };
  // A store that is down must fail the call now, and not when the sessions are to end.
  await realm.sessions.list(userId);
  const [answer] = await Promise.allSettled([
    askHost('users.savePassword', () => users.savePassword!(userId, next, state.hash)),
  ]);
  if (answer.status === 'fulfilled' && answer.value === true) return true;

  // The row has the last word: a call that timed out may have written, and then sessions must end.
  const rows = await rowsById(users, userId);
  const latest = rows && passwordStateOf(rows);
  if (latest?.hash === hash) return true;
  if (answer.status === 'rejected') throw answer.reason;
  if (!latest || !(await wasUpgraded(realm, given, latest))) return false;
  return replacePassword(realm, { ...given, state: latest });
}

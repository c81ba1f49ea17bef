// The end of a login's first step: a session, or a ticket for the second.
import type { Context } from 'koa';
import { configError, FieldCryptError } from '../../errors.js';
import { originOf } from '../events.js';
import type { LoginRealm } from '../options.js';
import { type Proof, startSession, type Tokens } from '../sessions/lifecycle.js';
import { digest } from '../state.js';
import { bindingOf } from '../tokens/binding.js';
import { accountOf, checkNotBarred, loginRow, userById, type UserRecord } from '../users.js';
import { factorsOf } from './factor.js';

export interface FirstStep extends Omit<Proof, 'confirm'> {
  /** Whether `record` is the row of `users.byLogin`, and not a provider's. */
  isFromByLogin?: boolean;
  /** As in `Proof`. It gives the password's hash, if that is no longer the one in `record`. */
  confirm?(fresh: UserRecord): Promise<string | undefined>;
}

/** The members of a `SECOND_FACTOR_REQUIRED` error. */
export interface TicketMembers {
  ticket: string;
  factors: string[];
}

export function secondFactorRequired({ ticket, factors }: TicketMembers): FieldCryptError {
  const headers = { 'Cache-Control': 'no-store' };
  return new FieldCryptError('SECOND_FACTOR_REQUIRED', { members: { ticket, factors }, headers });
}

/** The user's password hash, also where `byId` leaves it out. Empty if they have none. */
export async function passwordHashOf(realm: LoginRealm, fresh: UserRecord): Promise<string> {
  const row = fresh.passwordHash === undefined ? await loginRow(realm.users, fresh) : fresh;
  return row?.passwordHash || '';
}

/** Starts the session, or throws `SECOND_FACTOR_REQUIRED` if the user has a second factor. */
export async function finishLogin(
  ctx: Context,
  realm: LoginRealm,
  step: FirstStep,
): Promise<Tokens> {
  const { secondFactors } = realm;
  const { record } = step;
  checkNotBarred(record);
  // Every row counts: a look-up that selects fewer columns must not let the user skip the factor.
  const fresh = secondFactors.size > 0 ? await userById(realm.users, accountOf(record).id) : record;
  if (!fresh) throw configError('createAuth users: byId does not find the user who logs in');
  const rows = [record, fresh];
  const isUntold = rows.every((row) => row.secondFactors === undefined);
  if (isUntold && secondFactors.size > 0 && !step.isFromByLogin) {
    rows.push((await loginRow(realm.users, fresh)) ?? fresh);
  }
  const factors = factorsOf(secondFactors, ...rows);
  if (factors.length > 0) {
    throw secondFactorRequired(await newTicket(ctx, realm, step, fresh, factors));
  }

  async function confirm(latest: UserRecord): Promise<void> {
    if (factorsOf(secondFactors, latest).length > 0) throw new FieldCryptError('TICKET_INVALID');
    await step.confirm?.(latest);
  }
  return startSession(ctx, realm, { ...step, confirm });
}

async function newTicket(
  ctx: Context,
  realm: LoginRealm,
  { provider, rememberMe, confirm }: FirstStep,
  fresh: UserRecord,
  factors: string[],
): Promise<TicketMembers> {
  checkNotBarred(fresh);
  const { id: userId, username } = accountOf(fresh);
  const hash = await passwordHashOf(realm, fresh);
  const upgraded = await confirm?.({
    id: userId,
    username,
    status: fresh.status,
    passwordHash: hash || fresh.passwordHash,
  });
  const ticket = await realm.tickets.issue(userId, (text) => ({
    userId,
    provider,
    rememberMe,
    factors,
    key: realm.tokens.keys[0]!.fingerprint,
    binding: bindingOf(ctx, text),
    passwords: [hash, ...(upgraded ? [upgraded] : [])].map((one) => digest(text, one)),
  }));
  const details = { userId, username, ...originOf(ctx), provider };
  realm.events.emit('secondFactor', { ...details, step: 'required' }, ctx);
  return { ticket, factors };
}

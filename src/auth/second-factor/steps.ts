// What a caller can do with a ticket: start a factor's challenge, and give its code.
import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import { inputMembers, inputText } from '../checks.js';
import { type Claimant, reportingFailure } from '../login/attempts.js';
import type { LoginRealm } from '../options.js';
import { checkNotMarkedExpired } from '../passwords/expiry.js';
import { startSession, type Tokens } from '../sessions/lifecycle.js';
import { digest } from '../state.js';
import { bindingFault } from '../tokens/binding.js';
import { barredBy, userById, type UserRecord } from '../users.js';
import { announceStep, factorCall, type FactorCall, proveCode, runChallenge } from './codes.js';
import { factorsOf } from './factor.js';
import { passwordHashOf } from './require.js';
import type { PendingLogin } from './tickets.js';

/** The `provider` in the `failure` events of both steps. */
const PROVIDER = 'second-factor';

interface Step extends FactorCall {
  ticket: string;
  login: PendingLogin;
}

async function checkSamePassword(
  realm: LoginRealm,
  { ticket, login }: Pick<Step, 'ticket' | 'login'>,
  user: UserRecord,
): Promise<void> {
  if (login.provider === 'password') checkNotMarkedExpired(user);
  if (login.passwords.includes(digest(ticket, await passwordHashOf(realm, user)))) return;
  throw new FieldCryptError('TICKET_INVALID');
}

/** Checks the ticket against the request, and against the user as the database has them now. */
async function openStep(
  ctx: Context,
  realm: LoginRealm,
  input: Record<string, unknown>,
  claimant: Claimant,
): Promise<Step> {
  const { tickets, secondFactors } = realm;
  const [ticket, name] = [inputText('ticket', input.ticket), inputText('factor', input.factor)];
  const login = await tickets.find(ticket);
  if (!login || !realm.tokens.keys.some(({ fingerprint }) => fingerprint === login.key)) {
    throw new FieldCryptError('TICKET_INVALID');
  }
  claimant.userId = login.userId;
  const fault = bindingFault(ctx, ticket, login.binding, true);
  if (fault) throw new FieldCryptError('TOKEN_BINDING_FAILED', { cause: new Error(fault) });

  const user = await userById(realm.users, login.userId);
  if (user) claimant.username = user.username;
  if (!user || barredBy(user)) {
    await tickets.revoke(login.userId);
    throw new FieldCryptError((user && barredBy(user)) ?? 'TICKET_INVALID');
  }
  await checkSamePassword(realm, { ticket, login }, user);

  const call = factorCall(ctx, realm, user, login.factors, name);
  claimant.factor = name;
  const isWithdrawn =
    user.secondFactors !== undefined && !factorsOf(secondFactors, user).includes(name);
  if (isWithdrawn) throw new FieldCryptError('TICKET_INVALID');
  return { ticket, login, ...call };
}

export function factorChallenge(ctx: Context, realm: LoginRealm, input: unknown): Promise<object> {
  return reportingFailure(ctx, realm, PROVIDER, undefined, async (claimant) => {
    const step = await openStep(ctx, realm, inputMembers(input), claimant);
    return runChallenge(realm, step, step.login.provider);
  });
}

export function factorLogin(ctx: Context, realm: LoginRealm, input: unknown): Promise<Tokens> {
  return reportingFailure(ctx, realm, PROVIDER, undefined, async (claimant) => {
    const members = inputMembers(input);
    const code = inputText('code', members.code);
    const step = await openStep(ctx, realm, members, claimant);
    const { userId, provider, rememberMe } = step.login;

    await proveCode(realm, step, code, claimant);
    if (!(await realm.tickets.spend(userId, step.ticket))) {
      throw new FieldCryptError('TICKET_INVALID');
    }
    announceStep(realm, step, provider, 'passed');
    const confirm = (fresh: UserRecord): Promise<void> => checkSamePassword(realm, step, fresh);
    const record = step.request.user;
    return startSession(ctx, realm, { record, provider, rememberMe, isProved: true, confirm });
  });
}

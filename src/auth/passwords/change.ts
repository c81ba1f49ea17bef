// A user's change of their own password, and an administrator's reset.
import type { Context } from 'koa';
import { configError, FieldCryptError } from '../../errors.js';
import { refusalError, type Verdict } from '../caller.js';
import type { AuthUser, UserId } from '../auth-user.js';
import { inputText } from '../checks.js';
import { originOf } from '../events.js';
import { type Claimant, reportingFailure } from '../login/attempts.js';
import { decoded, provePassword, type ProvenPassword } from '../login/prove-password.js';
import { inOwnTurn } from '../login/queue.js';
import type { LoginRealm } from '../options.js';
import { currentRequest, currentUser } from '../requests/current-user.js';
import { challengeForCode, factorCall, factorChoice, proveCode } from '../second-factor/codes.js';
import { factorsOf } from '../second-factor/factor.js';
import { kickUser } from '../sessions/ending.js';
import { accountOf, checkNotBarred, type Rows, rowsById, rowWith, userById } from '../users.js';
import { checkCanSave, NOT_SAVED, passwordStateOf, replacePassword } from './replace.js';
import { checkRules } from './rules.js';

/** The `provider` in events. */
const PROVIDER = 'password-change';

const isSameUser = (one: UserId | undefined, other: UserId | undefined): boolean =>
  one !== undefined && other !== undefined && String(one) === String(other);

const namesUser = ({ username }: Record<string, unknown>): boolean => (username ?? '') !== '';

/** Proves the password of the user whom the body names, or else of the caller. */
async function proveOwner(
  ctx: Context,
  realm: LoginRealm,
  caller: AuthUser | undefined,
  input: Record<string, unknown>,
  claimant: Claimant,
): Promise<ProvenPassword & { rows: Rows }> {
  const sent = inputText('password', input.password);
  if (caller && !namesUser(input)) {
    const { id, username: login } = caller;
    const rows = await rowsById(realm.users, id);
    if (!rows) throw refusalError('SESSION_KICKED');
    const record = rowWith('passwordHash', rows);
    return { ...(await provePassword(ctx, realm, { login, sent, record }, claimant)), rows };
  }

  const login = inputText('username', input.username);
  // A session spares the captcha for its own user only, or it would let anyone guess at everyone.
  const admit = (failures: number): Promise<void> | undefined =>
    isSameUser(claimant.userId, caller?.id) ? undefined : realm.captchas?.check(input, failures);
  const proven = await provePassword(ctx, realm, { login, sent, admit }, claimant);
  const fresh = await userById(realm.users, proven.record.id);
  if (!fresh) throw configError('createAuth users: byId does not find the user of byLogin');
  return { ...proven, rows: [fresh, proven.record] };
}

/** Gives null once the password is changed, or the answer of the challenge that was asked for. */
export function changePassword(
  ctx: Context,
  realm: LoginRealm,
  verdict: Verdict,
  input: Record<string, unknown>,
): Promise<object | null> {
  checkCanSave('auth.changePassword', realm);
  if (!verdict.user && !namesUser(input)) throw refusalError(verdict.refusal, verdict.reason);
  const caller = verdict.user;
  const login = namesUser(input) ? input.username : caller?.username;
  return reportingFailure(ctx, realm, PROVIDER, login, async (claimant) => {
    const sent = inputText('newPassword', input.newPassword);
    const choice = factorChoice(input);
    const owner = await proveOwner(ctx, realm, caller, input, claimant);
    const { rows, password: current } = owner;
    for (const row of rows) checkNotBarred(row);
    const { id: userId, username } = accountOf(rows[0]);
    // The hash that was proved, which a later row may no longer hold.
    const state = { ...passwordStateOf(rows), hash: owner.stored };

    // Hashed before the factor, so that a password too long for bcrypt costs no code.
    const { password, hash } = await inOwnTurn(ctx, async () => {
      const password = await decoded(ctx, realm, sent);
      if (typeof password !== 'string') {
        throw new FieldCryptError('VALIDATION_FAILED', {
          fields: ['newPassword'],
          cause: password,
        });
      }
      checkRules(realm.passwordRules, password, username);
      return { password, hash: await realm.passwords.hash(password) };
    });

    const factors = factorsOf(realm.secondFactors, ...rows);
    if (choice) {
      const call = factorCall(ctx, realm, rows[0], factors, choice.name);
      claimant.factor = choice.name;
      if (choice.code === undefined) return challengeForCode(realm, call, PROVIDER);
      await proveCode(realm, call, choice.code, claimant);
    } else if (factors.length > 0) {
      throw new FieldCryptError('SECOND_FACTOR_REQUIRED', { members: { factors } });
    }

    if (!(await replacePassword(realm, { ctx, userId, state, password, hash, current }))) {
      throw new FieldCryptError('BAD_CREDENTIALS', { cause: new Error(NOT_SAVED) });
    }
    const sessionId = isSameUser(userId, caller?.id) ? caller?.sessionId : undefined;
    const how = { ...(sessionId && { sessionId }), ...(choice && { factor: choice.name }) };
    realm.events.emit('passwordChange', { userId, username, ...originOf(ctx), ...how }, ctx);
    await kickUser(realm, userId, sessionId);
    return null;
  });
}

export async function setPassword(realm: LoginRealm, id: UserId, given: unknown): Promise<void> {
  checkCanSave('auth.setPassword', realm);
  const password = inputText('password', given);
  const rows = await rowsById(realm.users, id);
  if (!rows) throw new FieldCryptError('NOT_FOUND', { subject: 'user' });
  const { id: userId, username } = accountOf(rows[0]);
  const state = passwordStateOf(rows);
  const hash = await hashNewPassword(realm, username, password);
  if (!(await replacePassword(realm, { userId, state, password, hash }))) {
    throw new FieldCryptError('BUSY', { detail: NOT_SAVED, headers: { 'Retry-After': '1' } });
  }
  const [ctx, by] = [currentRequest.getStore(), currentUser()?.id];
  const origin = ctx ? originOf(ctx) : { ip: '', agent: '' };
  const details = { userId, username, ...origin, ...(by !== undefined && { by }) };
  realm.events.emit('passwordReset', details, ctx);
  await kickUser(realm, userId);
  // The guesses were at the old password. Those at a second factor's code still count.
  await realm.lockout.liftForPasswords(username, userId);
}

export async function hashNewPassword(
  realm: LoginRealm,
  username: string,
  password: string,
): Promise<string> {
  checkRules(realm.passwordRules, password, username);
  // With no request: the work may be a job that outlives the one that started it.
  return inOwnTurn(undefined, () => realm.passwords.hash(password));
}

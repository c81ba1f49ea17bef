import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { inputText, isRefusal } from '../checks.js';
import { reportError } from '../events.js';
import type { LoginRealm } from '../options.js';
import { checkNotExpired, checkNotMarkedExpired } from '../passwords/expiry.js';
import { finishLogin } from '../second-factor/require.js';
import type { Tokens } from '../sessions/lifecycle.js';
import { checkNotBarred, loginRow, type UserRecord } from '../users.js';
import { isYes, reportingFailure } from './attempts.js';
import type { CaptchaAnswer } from './captcha.js';
import { type PasswordTry, provePassword, type ProvenPassword } from './prove-password.js';

/** A password login. The members may come straight from a request: each is checked. */
export interface Credentials extends CaptchaAnswer {
  username?: unknown;
  password?: unknown;
  rememberMe?: unknown;
}

function tryOf({ username, password }: Credentials): PasswordTry {
  return { login: inputText('username', username), sent: inputText('password', password) };
}

/** Replaces a weak hash, and gives the new one. A failure does not fail the login. */
async function upgrade(
  ctx: Context,
  { users, passwords }: LoginRealm,
  { record, password, stored }: ProvenPassword,
): Promise<string | undefined> {
  try {
    if (!users.savePasswordHash || !passwords.needsUpgrade?.(stored)) return undefined;
    const hash = await passwords.hash(password);
    await users.savePasswordHash(record.id, hash, stored);
    return hash;
  } catch (error) {
    // A password too long for bcrypt keeps its old hash.
    if (!isRefusal(error)) reportError(error, ctx);
    return undefined;
  }
}

export function passwordLogin(
  ctx: Context,
  realm: LoginRealm,
  input: Credentials,
): Promise<Tokens> {
  return reportingFailure(ctx, realm, 'password', input.username, async (claimant) => {
    const admit: PasswordTry['admit'] = (failures) => realm.captchas?.check(input, failures);
    const proven = await provePassword(ctx, realm, { ...tryOf(input), admit }, claimant);
    const { record, password, stored } = proven;
    checkNotBarred(record);
    await checkNotExpired(realm, record);
    let upgrading: Promise<string | undefined> | undefined;

    async function confirm(fresh: UserRecord): Promise<string | undefined> {
      checkNotMarkedExpired(fresh);
      // A change must show here also where only `byLogin` gives the hash.
      const isUntold = fresh.passwordHash === undefined && realm.users.savePassword;
      const latest = (isUntold ? await loginRow(realm.users, fresh) : fresh)?.passwordHash;
      if (latest === undefined || latest === stored) {
        return (upgrading ??= upgrade(ctx, realm, proven));
      }
      if (latest && (await realm.passwords.verify(password, latest)) === true) return latest;
      throw new FieldCryptError('BAD_CREDENTIALS');
    }

    const rememberMe = isYes(input.rememberMe);
    return finishLogin(ctx, realm, {
      record,
      isFromByLogin: true,
      provider: 'password',
      isProved: true,
      rememberMe,
      confirm,
    });
  });
}

export function checkPassword(
  ctx: Context,
  realm: LoginRealm,
  input: Credentials,
): Promise<UserId> {
  return reportingFailure(ctx, realm, 'password', input.username, async (claimant) => {
    const { record } = await provePassword(ctx, realm, tryOf(input), claimant);
    checkNotBarred(record);
    return record.id;
  });
}

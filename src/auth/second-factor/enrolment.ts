import type { Context } from 'koa';
import { checkOptions, configError, FieldCryptError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { inputText } from '../checks.js';
import { originOf } from '../events.js';
import { reportingFailure } from '../login/attempts.js';
import type { LoginRealm } from '../options.js';
import { checkUserId, userById } from '../users.js';
import { SPEND_CODE, type SpendCode } from './totp.js';

/** The first code of an authenticator that a user is setting up. */
export interface Enrolment {
  userId: UserId;
  /** The name of a `totpCodes` in `secondFactors`. */
  factor: string;
  /** From `createSecret`. */
  secret: string;
  /** It may come straight from a request. */
  code: unknown;
}

const SETTING = 'auth.checkEnrolment';

export function checkEnrolment(ctx: Context, realm: LoginRealm, given: Enrolment): Promise<void> {
  checkOptions(SETTING, given, ['userId', 'factor', 'secret', 'code']);
  const { userId, factor, secret } = given;
  checkUserId(`${SETTING} userId`, userId);
  const totp = realm.secondFactors.get(factor) as { [SPEND_CODE]?: SpendCode } | undefined;
  const spendCode = totp?.[SPEND_CODE];
  if (!spendCode) {
    throw configError(`${SETTING} factor: expected the name of a totpCodes(…) in secondFactors`);
  }
  return reportingFailure(ctx, realm, 'enrolment', undefined, async (claimant) => {
    const user = await userById(realm.users, userId);
    if (!user) throw configError(`${SETTING} userId: users.byId does not find this user`);
    Object.assign(claimant, { userId: user.id, username: user.username, factor });
    const code = inputText('code', given.code);

    const wrongCodes = realm.lockout.wrongEnrolmentCodes(userId);
    const failures = await wrongCodes.add();
    // The scope of a login's second step, so that the code is spent for that too.
    const scope = `${realm.name}:factor:${factor}`;
    if (await spendCode({ user, ctx, store: realm.store, scope, secret, code })) {
      return wrongCodes.clear();
    }
    if (wrongCodes.isFull(failures)) {
      realm.events.emit('lockout', { ...claimant, ...originOf(ctx), until: failures.until }, ctx);
    }
    throw new FieldCryptError('CODE_INVALID');
  });
}

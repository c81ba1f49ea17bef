// A session proves its user once more.
import type { Context } from 'koa';
import { recordVerdict, refusalError } from '../caller.js';
import type { AuthUser } from '../auth-user.js';
import { inputText } from '../checks.js';
import { originOf } from '../events.js';
import { reportingFailure } from '../login/attempts.js';
import { provePassword } from '../login/prove-password.js';
import type { LoginRealm } from '../options.js';
import { challengeForCode, factorCall, factorChoice, proveCode } from '../second-factor/codes.js';
import { factorsOf } from '../second-factor/factor.js';
import { sessionEvent } from '../sessions/ending.js';
import type { Session } from '../sessions/records.js';
import { untilSwapped } from '../state.js';
import { checkNotBarred, rowsById, rowWith } from '../users.js';
import { confirmationRequired } from './recent-login.js';

/** The `provider` in events. */
const PROVIDER = 'confirmation';

/** The time goes into the session's own record, so it ends with that. */
function noteProof({ sessions }: LoginRealm, { id, sessionId }: AuthUser): Promise<Session> {
  return untilSwapped(async () => {
    const live = await sessions.read(id, sessionId!);
    if (typeof live === 'string') throw refusalError(live);
    const proof = { provedAt: Date.now() };
    return (await sessions.update(live, proof)) ? { ...live.session, ...proof } : undefined;
  });
}

/** Gives null once the session is confirmed, or the answer of the challenge that was asked for. */
export function confirmSession(
  ctx: Context,
  realm: LoginRealm,
  user: AuthUser,
  input: Record<string, unknown>,
): Promise<object | null> {
  return reportingFailure(ctx, realm, PROVIDER, user.username, async (claimant) => {
    claimant.userId = user.id;
    const choice = factorChoice(input);
    const rows = await rowsById(realm.users, user.id);
    if (!rows) throw refusalError('SESSION_KICKED');
    checkNotBarred(rows[0]);
    const factors = factorsOf(realm.secondFactors, ...rows);

    if (choice) {
      const call = factorCall(ctx, realm, rows[0], factors, choice.name);
      claimant.factor = choice.name;
      if (choice.code === undefined) return challengeForCode(realm, call, PROVIDER);
      await proveCode(realm, call, choice.code, claimant);
    } else {
      if (factors.length > 0) throw confirmationRequired(factors);
      const sent = inputText('password', input.password);
      const record = rowWith('passwordHash', rows);
      await provePassword(ctx, realm, { login: user.username, sent, record }, claimant);
    }

    const session = await noteProof(realm, user);
    recordVerdict(ctx, { user, realm, session });
    const details = { ...sessionEvent(session), ...originOf(ctx) };
    realm.events.emit('confirmation', { ...details, ...(choice && { factor: choice.name }) }, ctx);
    return null;
  });
}

// From a request to its caller.
import type { Context } from 'koa';
import type { ErrorCode } from '../errors.js';
import type { AuthUser } from './caller.js';
import { isOutage } from './checks.js';
import { reportError } from './events.js';
import type { AuthOptions, LoginRealm, Realm } from './options.js';
import { callerOf, type Identity } from './rights.js';
import { kickSessions } from './sessions/ending.js';
import type { LiveSession } from './sessions/sessions.js';
import { bindingHolds } from './tokens/binding.js';
import { type Claims, readToken, timeLeft, TOKEN_VERSION } from './tokens/reader.js';
import { signToken } from './tokens/signer.js';
import { askHost, standingOf, userById } from './users.js';

/** Gives the caller, or why there is none. It throws only if there is no way to tell. */
export type Verifier = (ctx: Context) => Promise<Verified | ErrorCode>;

export interface Verified {
  user: AuthUser;
  /** Makes a new access token, where one is due. */
  renew?: () => Promise<string>;
}

/** The request's token, if it is genuine and may be used on this request. It may have expired. */
export function presentedToken(
  ctx: Context,
  realm: Realm,
  origin: 'own' | 'foreign',
): { token: string; claims: Claims } | ErrorCode {
  const found = realm.transport.read(ctx);
  if (typeof found === 'string') return found;
  const claims = readToken(found.token, realm.tokens, origin);
  if (!claims) return 'TOKEN_INVALID';
  const { fcv, sub, sid, bnd } = claims;
  const namesSession = fcv === TOKEN_VERSION && typeof sub === 'string' && typeof sid === 'string';
  if (origin === 'own' && !namesSession) return 'TOKEN_INVALID';
  const isBoundRight = bindingHolds(ctx, sid, bnd, found.isCovered);
  return isBoundRight ? { token: found.token, claims } : 'TOKEN_BINDING_FAILED';
}

/** The session's user. One who is barred or gone loses every session, so that none comes back. */
export async function sessionOwner(
  ctx: Context,
  realm: LoginRealm,
  { session: { userId }, roster }: LiveSession,
): Promise<Identity | ErrorCode> {
  const account = await realm.accounts.get(String(userId), roster, async () =>
    standingOf(await userById(realm.users, userId)),
  );
  if (typeof account !== 'string') return realm.identify(account);
  await kickSessions(realm, userId, account, () => true, ctx);
  return account;
}

export async function verifySession(
  ctx: Context,
  realm: LoginRealm,
): Promise<Verified | ErrorCode> {
  const { sessions, tokens, transport } = realm;
  const presented = presentedToken(ctx, realm, 'own');
  if (typeof presented === 'string') return presented;
  const { claims } = presented;
  const left = timeLeft(claims, tokens);
  if (left <= 0) return transport.cookie ? 'SESSION_EXPIRED' : 'TOKEN_EXPIRED';
  const live = await sessions.read(claims.sub as string, claims.sid as string);
  if (typeof live === 'string') return live;
  const owner = await sessionOwner(ctx, realm, live);
  if (typeof owner === 'string') return owner;

  const { session } = live;
  if (sessions.isDueForUpdate(session)) {
    await sessions.update(live).catch((error) => reportError(error, ctx));
  }
  const user = callerOf(owner, session.id, claims);
  const isAging = left - tokens.clockTolerance < tokens.ttl / 2;
  if (!transport.renewHeader || !isAging || Date.now() + left >= session.expiresAt) return { user };
  return { user, renew: async () => (await signToken(tokens, owner, session)).token };
}

export function statelessVerifier(
  realm: Realm,
  mapping: NonNullable<AuthOptions['stateless']>,
): Verifier {
  return async function verifyStateless(ctx) {
    const presented = presentedToken(ctx, realm, 'foreign');
    if (typeof presented === 'string') return presented;
    const { token, claims } = presented;
    if (timeLeft(claims, realm.tokens) <= 0) return 'TOKEN_EXPIRED';
    const account = await realm.accounts.get(token, '', async () => {
      try {
        const found = mapping.user(claims);
        const record = await askHost('stateless.user', () => found);
        return record ? standingOf(record) : 'TOKEN_INVALID';
      } catch (error) {
        // A look-up that failed says nothing about the token, and must not be cached.
        if (isOutage(error)) throw error;
        // The issuer signed it, so either it is for another purpose or the mapping is wrong.
        reportError(error, ctx);
        return 'TOKEN_INVALID';
      }
    });
    if (typeof account === 'string') return account;
    return { user: callerOf(await realm.identify(account), undefined, claims) };
  };
}

// From a request to its caller.
import type { Context } from 'koa';
import type { ErrorCode } from '../../errors.js';
import { type Admitted, type Refusal, refusalError } from '../caller.js';
import { isOutage } from '../checks.js';
import { reportError } from '../events.js';
import type { AuthOptions, LoginRealm, Realm, Standing } from '../options.js';
import { attributesOf } from './attributes.js';
import { callerOf, type Owner } from './rights.js';
import { kickSessions } from '../sessions/ending.js';
import type { LiveSession } from '../sessions/sessions.js';
import { bindingFault } from '../tokens/binding.js';
import type { Claims } from '../tokens/reader.js';
import { signToken } from '../tokens/signer.js';
import { accountOf, askHost, barredBy, type FoundUser, userById } from '../users.js';

/** Gives the caller, or why there is none. It throws only if there is no way to tell. */
export type Verifier = (ctx: Context) => Promise<Verified | Refusal>;

export interface Verified extends Admitted {
  /** Makes a new access token, where one is due. */
  renew?: () => Promise<string>;
}

interface Presented {
  token: string;
  claims: Claims;
}

const NO_EXPIRY =
  "the token has no exp; for another service's tokens, have stateless.expiresAt give their end " +
  'as a number of Unix milliseconds';

const NO_USER =
  'the token is genuine, but stateless.user gave no user for it; unless that user has gone, ' +
  "check the names of the issuer's claims";

/** The request's token, if it is genuine and may be used on this request. It may have expired. */
function checkToken(ctx: Context, realm: Realm): Presented | Refusal {
  const found = realm.transport.read(ctx);
  if (typeof found === 'string') return { refusal: found };
  const claims = realm.readToken(found.token);
  if (typeof claims !== 'object') return { refusal: 'TOKEN_INVALID', reason: claims };
  const reason = bindingFault(ctx, claims.sid, claims.bnd, found.isCovered);
  return reason ? { refusal: 'TOKEN_BINDING_FAILED', reason } : { token: found.token, claims };
}

/** As `checkToken`, but throws the 401. */
export function requireToken(ctx: Context, realm: Realm): Presented {
  const presented = checkToken(ctx, realm);
  if ('refusal' in presented) throw refusalError(presented.refusal, presented.reason);
  return presented;
}

async function standingOf(realm: Realm, record: Awaited<FoundUser>): Promise<Standing> {
  if (!record) return 'SESSION_KICKED';
  return (
    barredBy(record) ?? {
      account: accountOf(record),
      attributes: await attributesOf(realm.attributes, record),
    }
  );
}

/** The session's user. One who is barred or gone loses every session, so that none comes back. */
export async function sessionOwner(
  ctx: Context,
  realm: LoginRealm,
  { session: { userId }, roster }: LiveSession,
): Promise<Owner | ErrorCode> {
  const standing = await realm.accounts.get(String(userId), roster, async () =>
    standingOf(realm, await userById(realm.users, userId)),
  );
  if (typeof standing !== 'string') {
    return { identity: await realm.identify(standing.account), attributes: standing.attributes };
  }
  await kickSessions(realm, userId, standing, () => true, ctx);
  return standing;
}

export async function verifySession(ctx: Context, realm: LoginRealm): Promise<Verified | Refusal> {
  const { sessions, tokens, transport } = realm;
  const presented = checkToken(ctx, realm);
  if ('refusal' in presented) return presented;
  const { claims } = presented;
  const left = (claims.exp as number) * 1000 + tokens.clockTolerance - Date.now();
  if (left <= 0) return { refusal: transport.cookie ? 'SESSION_EXPIRED' : 'TOKEN_EXPIRED' };
  const live = await sessions.read(claims.sub as string, claims.sid as string);
  if (typeof live === 'string') return { refusal: live };
  const owner = await sessionOwner(ctx, realm, live);
  if (typeof owner === 'string') return { refusal: owner };

  const { session } = live;
  if (sessions.isDueForUpdate(session)) {
    await sessions.update(live).catch((error) => reportError(error, ctx));
  }
  const verified: Verified = { user: callerOf(owner, session.id, claims), realm, session };
  const isAging = left - tokens.clockTolerance < tokens.ttl / 2;
  if (transport.renewHeader && isAging && Date.now() + left < session.expiresAt) {
    verified.renew = async () => (await signToken(tokens, owner.identity, session)).token;
  }
  return verified;
}

export function statelessVerifier(
  realm: Realm,
  mapping: NonNullable<AuthOptions['stateless']>,
): Verifier {
  function endOf(ctx: Context, claims: Claims): unknown {
    if (claims.exp !== undefined) return typeof claims.exp === 'number' && claims.exp * 1000;
    try {
      return mapping.expiresAt?.(claims);
    } catch (error) {
      reportError(error, ctx);
      return undefined;
    }
  }

  return async function verifyStateless(ctx) {
    const presented = checkToken(ctx, realm);
    if ('refusal' in presented) return presented;
    const { token, claims } = presented;
    const end = endOf(ctx, claims);
    if (typeof end !== 'number' || Number.isNaN(end)) {
      return { refusal: 'TOKEN_INVALID', reason: NO_EXPIRY };
    }
    if (end + realm.tokens.clockTolerance <= Date.now()) return { refusal: 'TOKEN_EXPIRED' };
    const standing = await realm.accounts.get(token, '', async () => {
      try {
        const found = mapping.user(claims);
        const record = await askHost('stateless.user', () => found);
        return record ? await standingOf(realm, record) : 'TOKEN_INVALID';
      } catch (error) {
        // A look-up that failed says nothing about the token, and must not be cached.
        if (isOutage(error)) throw error;
        // The issuer signed it, so either it is for another purpose or the mapping is wrong.
        reportError(error, ctx);
        return 'TOKEN_INVALID';
      }
    });
    if (standing === 'TOKEN_INVALID') return { refusal: standing, reason: NO_USER };
    if (typeof standing === 'string') return { refusal: standing };
    const identity = await realm.identify(standing.account);
    return { user: callerOf({ identity, attributes: standing.attributes }, undefined, claims) };
  };
}

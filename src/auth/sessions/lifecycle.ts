// A session's start, its refreshes and its logout.
import type { Context } from 'koa';
import { configError } from '../../errors.js';
import { recordVerdict, refusalError } from '../caller.js';
import { inputText } from '../checks.js';
import { originOf } from '../events.js';
import type { LoginRealm } from '../options.js';
import { type Attributes, attributesOf } from '../requests/attributes.js';
import { callerOf, type Owner } from '../requests/rights.js';
import { randomId, untilSwapped } from '../state.js';
import { bindingFault, bindingOf } from '../tokens/binding.js';
import { type AccessToken, signToken } from '../tokens/signer.js';
import { accountOf, checkNotBarred, userById, type UserRecord } from '../users.js';
import { requireToken, sessionOwner } from '../requests/verify.js';
import { announceKicks, kickSessions, sessionEvent } from './ending.js';
import { isInGrace, startGrace } from './grace.js';
import {
  firstRefreshToken,
  isOfFamily,
  nextRefreshToken,
  parseRefreshToken,
} from './refresh-tokens.js';
import type { Session } from './records.js';

/** What a login or a refresh gives. */
export interface Tokens {
  token: string;
  /** Absent where the token travels in a cookie. */
  refreshToken?: string;
  /** Seconds until `token` expires. */
  expiresIn: number;
}

/** A user who has proved who they are. */
export interface Proof {
  record: UserRecord;
  provider: string;
  rememberMe: boolean;
  /** Whether they gave a password or a second factor, which `requireRecentLogin` asks for. */
  isProved?: boolean;
  /** Throws if the proof does not hold for the user as the database has them now. */
  confirm?(fresh: UserRecord): Promise<void>;
}

const UNKNOWN_KEY =
  'the session was signed with a key that this instance does not have; give every instance the ' +
  'same secret, and apps on one store different realms';

function cookieLife({ rememberMe }: Session, { expiresIn }: AccessToken): number | undefined {
  return rememberMe ? expiresIn : undefined;
}

function handOver(
  ctx: Context,
  realm: LoginRealm,
  owner: Owner,
  session: Session,
  access: AccessToken,
): void {
  const { transport } = realm;
  const { token, claims } = access;
  recordVerdict(ctx, { user: callerOf(owner, session.id, claims), realm, session });
  ctx.set('Cache-Control', 'no-store');
  transport.cookie?.write(ctx, token, cookieLife(session, access));
  if (transport.responseHeader) ctx.set(transport.responseHeader, transport.prefix + token);
}

export async function startSession(ctx: Context, realm: LoginRealm, proof: Proof): Promise<Tokens> {
  const { sessions, tokens, transport } = realm;
  checkNotBarred(proof.record);
  const account = accountOf(proof.record);
  const identity = await realm.identify(account);
  const [id, now] = [randomId(), Date.now()];
  const remembered = proof.rememberMe && sessions.settings.rememberMe;
  const refresh = transport.cookie ? undefined : firstRefreshToken(id);
  const session: Session = {
    id,
    userId: account.id,
    username: account.username,
    ...originOf(ctx),
    createdAt: now,
    lastSeenAt: now,
    expiresAt: now + (remembered || sessions.settings.lifetime),
    rememberMe: remembered !== false,
    key: tokens.keys[0]!.fingerprint,
    binding: bindingOf(ctx, id),
    refresh: refresh?.state,
    provedAt: proof.isProved ? now : undefined,
  };
  const access = await signToken(tokens, identity, session);
  transport.cookie?.checkFits(access.token, cookieLife(session, access));
  let attributes: Attributes;
  await sessions.open(session);
  try {
    // A password change and its `kickUser` may have come while the old password was being checked.
    const fresh = await userById(realm.users, account.id);
    if (!fresh) throw configError('createAuth users: byId does not find the user who logs in');
    checkNotBarred(fresh);
    await proof.confirm?.(fresh);
    attributes = await attributesOf(realm.attributes, fresh);
    const replaced = await sessions.admit(session);
    if (!replaced) throw refusalError('SESSION_KICKED');
    announceKicks(realm, replaced, 'SESSION_REPLACED', ctx);
  } catch (error) {
    // Nobody has its tokens, so it can be left to expire if the store fails.
    await sessions.end(account.id, 'SESSION_KICKED', (other) => other === id).catch(() => {});
    throw error;
  }
  handOver(ctx, realm, { identity, attributes }, session, access);
  const { provider } = proof;
  realm.events.emit('login', { ...sessionEvent(session), ...originOf(ctx), provider }, ctx);
  const { token, expiresIn } = access;
  return { token, ...(refresh && { refreshToken: refresh.refreshToken }), expiresIn };
}

export async function refreshSession(
  ctx: Context,
  realm: LoginRealm,
  text: unknown,
): Promise<Tokens> {
  const { sessions, tokens } = realm;
  const given = parseRefreshToken(inputText('refreshToken', text));
  if (!given) throw refusalError('TOKEN_INVALID');

  // Whatever can fail comes before the swap that spends the token.
  return untilSwapped(async () => {
    const live = await sessions.find(given.sessionId);
    if (typeof live === 'string') throw refusalError(live);
    const { session } = live;
    const { id, userId, refresh, binding } = session;
    // A key that was withdrawn, or another app's on the same store, takes its sessions with it.
    const hasOurKey = tokens.keys.some(({ fingerprint }) => fingerprint === session.key);
    if (!hasOurKey) throw refusalError('TOKEN_INVALID', UNKNOWN_KEY);
    if (!refresh || !isOfFamily(given, refresh)) throw refusalError('TOKEN_INVALID');
    const fault = bindingFault(ctx, id, binding, true);
    if (fault) throw refusalError('TOKEN_BINDING_FAILED', fault);
    const next = nextRefreshToken(given, refresh);
    const isSecondTab = next?.state.current === refresh.current;
    if (!next || (isSecondTab && !(await isInGrace(realm, id, refresh)))) {
      await kickSessions(realm, userId, 'REFRESH_TOKEN_REUSED', (other) => other === id, ctx);
      throw refusalError('REFRESH_TOKEN_REUSED');
    }
    const owner = await sessionOwner(ctx, realm, live);
    if (typeof owner === 'string') throw refusalError(owner);
    const access = await signToken(tokens, owner.identity, session);
    if (!isSecondTab) {
      const state = await startGrace(realm, id, next.state);
      const changes = { refresh: state, key: tokens.keys[0]!.fingerprint };
      if (!(await sessions.update(live, changes))) return undefined;
    }

    handOver(ctx, realm, owner, session, access);
    realm.events.emit('refresh', { ...sessionEvent(session), ...originOf(ctx) }, ctx);
    return { token: access.token, refreshToken: next.refreshToken, expiresIn: access.expiresIn };
  });
}

/** An expired token will do, or its refresh token would outlive the logout. */
export async function logOut(ctx: Context, realm: LoginRealm): Promise<void> {
  const { sub, sid } = requireToken(ctx, realm).claims;
  const [session] = await realm.sessions.end(
    sub as string,
    'SESSION_LOGGED_OUT',
    (id) => id === sid,
  );
  recordVerdict(ctx, { refusal: 'SESSION_LOGGED_OUT' });
  realm.transport.cookie?.write(ctx, '', 0);
  if (session) realm.events.emit('logout', { ...sessionEvent(session), ...originOf(ctx) }, ctx);
}

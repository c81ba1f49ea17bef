// What `authenticate()` found out about a request, for the guards below it.
import type { Context } from 'koa';
import { type ErrorCode, FieldCryptError } from '../errors.js';
import { routeMistake } from '../http/exchange.js';
import type { AuthUser } from './auth-user.js';
import type { LoginRealm } from './options.js';
import type { Session } from './sessions/records.js';

/** A caller, and unless their token is stateless, their session as this request read it. */
export interface Admitted {
  user: AuthUser;
  realm?: LoginRealm;
  session?: Session;
}

/** Why there is no caller. A bare code spares anonymous requests a stack trace. */
export interface Refusal {
  user?: undefined;
  refusal: ErrorCode | Error;
  /** What the code hides from the caller, and its likely mend, for the server's log. */
  reason?: string;
}

export type Verdict = Admitted | Refusal;

const VERDICT = Symbol('koa-field-crypt verdict');

function verdictOf(ctx: Context): Verdict | undefined {
  return (ctx as { [VERDICT]?: Verdict })[VERDICT];
}

/** The nearest `authenticate()` decides, so one realm's user never passes another realm's guard. */
export function recordVerdict(ctx: Context, verdict: Verdict): void {
  const earlier = verdictOf(ctx)?.user;
  (ctx as { [VERDICT]?: Verdict })[VERDICT] = verdict;
  if (verdict.user) ctx.state.user = verdict.user;
  else if (earlier) delete ctx.state.user;
}

/** The session of `user`. There is none for a user whom other middleware has put in its place. */
export function sessionBehind(ctx: Context, user: AuthUser): Required<Admitted> | undefined {
  const verdict = verdictOf(ctx);
  const isSame =
    user.sessionId !== undefined &&
    verdict?.user?.sessionId === user.sessionId &&
    verdict.user.id === user.id;
  return isSame ? (verdict as Required<Admitted>) : undefined;
}

/** The error that tells a caller why they count as nobody. */
export function refusalError(refusal: ErrorCode | Error, reason?: string): Error {
  if (typeof refusal !== 'string') return refusal;
  if (refusal === 'CROSS_SITE_REQUEST') return new FieldCryptError(refusal);
  const challenge = refusal === 'TOKEN_MISSING' ? 'Bearer' : 'Bearer error="invalid_token"';
  const headers = { 'WWW-Authenticate': challenge };
  return new FieldCryptError(refusal, { headers, ...(reason && { cause: new Error(reason) }) });
}

function refusalOf(ctx: Context): Refusal {
  const verdict = verdictOf(ctx);
  if (verdict) return verdict.user ? { refusal: 'TOKEN_MISSING' } : verdict;
  throw routeMistake(
    ctx,
    'the route is guarded, but app.use(auth.authenticate()) does not come before it',
  );
}

/** The caller, whoever set `ctx.state.user`. Throws a 5xx if there was no way to tell. */
export function optionalUser(ctx: Context): AuthUser | undefined {
  if (ctx.state.user) return ctx.state.user as AuthUser;
  const { refusal } = refusalOf(ctx);
  if (typeof refusal !== 'string') throw refusal;
  return undefined;
}

/** As `optionalUser`, but throws the 401 that says why there is no caller. */
export function requireUser(ctx: Context): AuthUser {
  const user = optionalUser(ctx);
  if (user) return user;
  const { refusal, reason } = refusalOf(ctx);
  throw refusalError(refusal, reason);
}

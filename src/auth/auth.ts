import type Router from '@koa/router';
import type { Context, Middleware } from 'koa';
import type { UserId } from './auth-user.js';
import type { AuthEvents, Listener } from './events.js';
import type { Captcha } from './login/captcha.js';
import type { Credentials } from './login/password-login.js';
import type { PasswordEncoder } from './passwords/encoder.js';
import type { AuthRouteOptions } from './routes/options.js';
import type { Enrolment } from './second-factor/enrolment.js';
import type { Tokens } from './sessions/lifecycle.js';
import type { SessionInfo } from './sessions/records.js';

/** What `createAuth` gives. A refusal is a thrown `FieldCryptError`. */
export interface Auth {
  /** Sets `ctx.state.user` if the request has a good token. It refuses nobody: guards do. */
  authenticate(): Middleware;
  /** A router with login, refresh, logout and `me`, and the captcha and providers if set. */
  routes(options?: AuthRouteOptions): Router;

  /**
   * Logs in by `{ username, password, rememberMe? }`, which may be a request's body as it came.
   * It sets `ctx.state.user`, and the transport's cookie or header. For a user with a second factor
   * it throws `SECOND_FACTOR_REQUIRED`, whose `members` are `{ ticket, factors }`.
   */
  login(ctx: Context, credentials: unknown): Promise<Tokens>;
  /** As `login`, through one of `providers`. */
  loginWith(ctx: Context, provider: string, input: unknown): Promise<Tokens>;
  /** As `login`, with no proof: for a user whom you have just registered or verified yourself. */
  loginAs(ctx: Context, userId: UserId, options?: { rememberMe?: boolean }): Promise<Tokens>;
  /** Runs a provider's step before the login, such as sending a code. */
  challenge(ctx: Context, provider: string, input: unknown): Promise<object>;
  /** Finishes a login by `{ ticket, factor, code }`, which may be a request's body as it came. */
  secondFactor(ctx: Context, input: unknown): Promise<Tokens>;
  /** Runs a second factor's first step for `{ ticket, factor }`, such as sending a code. */
  secondFactorChallenge(ctx: Context, input: unknown): Promise<object>;
  /** Spends the first code of a new authenticator, or throws `CODE_INVALID` or `LOGIN_LOCKED`. */
  checkEnrolment(ctx: Context, enrolment: Enrolment): Promise<void>;
  /**
   * Proves the caller's session anew for `requireRecentLogin`, by `{ password }` or
   * `{ factor, code }`, and gives null. `{ factor }` alone gives its challenge; with none, a 400.
   */
  confirm(ctx: Context, input: unknown): Promise<object | null>;
  /** Makes a captcha. */
  captcha(): Promise<Captcha>;
  /** Spends a refresh token for new tokens. */
  refresh(ctx: Context, refreshToken: unknown): Promise<Tokens>;
  /** Ends the session of the request's token. */
  logout(ctx: Context): Promise<void>;

  /** The encoder in use, to hash new passwords. */
  readonly passwords: PasswordEncoder;
  /**
   * Changes a password by `{ username?, password, newPassword, factor?, code? }`, ends the user's
   * other sessions, and gives null. A `factor` without a `code` is as in `confirm`.
   */
  changePassword(ctx: Context, input: unknown): Promise<object | null>;
  /** An administrator's reset: applies `passwordRules`, ends every session, lifts a password lock. */
  setPassword(userId: UserId, password: string): Promise<void>;
  /** For a user who has no row yet: applies `passwordRules`, and gives the hash to store. */
  hashNewPassword(credentials: Pick<Credentials, 'username' | 'password'>): Promise<string>;
  /** Checks a password, expired or not, under the lockout. It asks for no captcha or second factor. */
  checkPassword(
    ctx: Context,
    credentials: Pick<Credentials, 'username' | 'password'>,
  ): Promise<UserId>;
  /** When a user's lock after wrong passwords or codes ends, in Unix milliseconds; undefined if there is none. */
  lockedUntil(userId: UserId): Promise<number | undefined>;
  /** Lifts the lockout of a login, for passwords and second factors. */
  unlock(login: string): Promise<void>;

  /** A user's live sessions, newest first. */
  sessions(userId: UserId): Promise<SessionInfo[]>;
  /** The live sessions of all users, newest first. */
  online(): Promise<SessionInfo[]>;
  /** Ends one session, of any user, and says whether it was live. */
  kick(sessionId: string): Promise<boolean>;
  /** Ends a user's tickets and sessions, but for the one in `except`. Gives the sessions' number. */
  kickUser(userId: UserId, options?: { except?: string }): Promise<number>;
  /** Makes every instance read the user anew at the next request. Call it after the commit. */
  invalidate(userId: UserId): Promise<void>;

  /** Listens for an event of this instance, and gives the function that stops listening. */
  on<Name extends keyof AuthEvents>(event: Name, listener: Listener<Name>): () => void;
}

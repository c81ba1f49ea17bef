import type { Context } from 'koa';
import { detached } from '../detached.js';
import { isA } from '../dto/members.js';
import { checkChoice } from '../errors.js';
import type { UserId } from './auth-user.js';
import { checkFunction } from './checks.js';
import { currentRequest } from './requests/current-user.js';

/** Where a request comes from. `ip` follows Koa's `app.proxy`; `agent` is the caller's own text. */
export interface Origin {
  ip: string;
  agent: string;
}

interface AuthEvent extends Origin {
  realm: string;
  /** Unix milliseconds. */
  time: number;
}

interface UserEvent extends AuthEvent {
  userId: UserId;
  username: string;
}

interface SessionEvent extends UserEvent {
  sessionId: string;
}

interface AttemptEvent extends AuthEvent {
  /** Undefined if the login names no user. */
  userId: UserId | undefined;
  /** The login as the caller typed it. Where they typed none, the user's name if that is known. */
  username: string;
  /** The second factor that was tried, if it got that far. */
  factor?: string;
}

/** What `auth.on` reports. `provider` is `'password'`, `'host'` for `loginAs`, or a provider. */
export interface AuthEvents {
  login: SessionEvent & { provider: string };
  /** `reason` is the error code that the caller got. */
  failure: AttemptEvent & { provider: string; reason: string };
  lockout: AttemptEvent & { until: number };
  /** A step between a login's first proof and its `login` event. A wrong code is a `failure`. */
  secondFactor: UserEvent & {
    provider: string;
    step: 'required' | 'challenged' | 'passed';
    /** Absent while `step` is `'required'`. */
    factor?: string;
  };
  logout: SessionEvent;
  refresh: SessionEvent;
  /** `reason` is the code that the session's tokens now get; `ip` and `agent` are its login's. */
  kick: SessionEvent & { reason: string };
  /** A step-up. `factor` is absent if the proof was the password. */
  confirmation: SessionEvent & { factor?: string };
  /** `sessionId` is the session that made the change and lives on, if there was one. */
  passwordChange: UserEvent & { sessionId?: string; factor?: string };
  /** `by` is the caller in whose request it ran. Outside of one, `ip` and `agent` are empty. */
  passwordReset: UserEvent & { by?: UserId };
}

export type Listener<Name extends keyof AuthEvents> = (event: AuthEvents[Name]) => unknown;

export const EVENT_NAMES: readonly (keyof AuthEvents)[] = [
  'login',
  'failure',
  'lockout',
  'secondFactor',
  'logout',
  'refresh',
  'kick',
  'confirmation',
  'passwordChange',
  'passwordReset',
];

const MAX_TEXT_LENGTH = 256;

/** A caller's text, fit for one line of a log, and for a listener to keep. */
export function loggable(text: string): string {
  return detached(text.slice(0, MAX_TEXT_LENGTH).replace(/[\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu, '?'));
}

export function originOf(ctx: Context): Origin {
  return { ip: loggable(ctx.ip), agent: loggable(ctx.get('User-Agent')) };
}

/** For work that must not fail its request: the error goes to the app's `error` event. */
export function reportError(thrown: unknown, ctx = currentRequest.getStore()): void {
  const error = isA(thrown, Error)
    ? thrown
    : new Error(`a value of type ${typeof thrown} was thrown`);
  if (ctx) ctx.app.emit('error', error, ctx);
  else process.emitWarning(error);
}

/** Unlike an EventEmitter, it lets no listener fail a login or keep another from running. */
export class Events {
  readonly #listeners = new Map(EVENT_NAMES.map((name) => [name, new Set<Listener<never>>()]));

  constructor(private readonly realm: string) {}

  on<Name extends keyof AuthEvents>(name: Name, listener: Listener<Name>): () => void {
    checkChoice('auth.on', name, EVENT_NAMES);
    checkFunction('auth.on listener', listener);
    const listeners = this.#listeners.get(name)!.add(listener);
    return () => void listeners.delete(listener);
  }

  emit<Name extends keyof AuthEvents>(
    name: Name,
    details: Omit<AuthEvents[Name], 'realm' | 'time'>,
    ctx?: Context,
  ): void {
    const event = Object.freeze({ ...details, realm: this.realm, time: Date.now() });
    for (const listener of this.#listeners.get(name)!) {
      (async () => listener(event as never))().catch((error) => reportError(error, ctx));
    }
  }
}

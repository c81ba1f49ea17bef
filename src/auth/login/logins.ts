// The ways to prove who one is.
import type { Context } from 'koa';
import { configError, FieldCryptError } from '../../errors.js';
import type { UserId } from '../caller.js';
import { inputText, isRefusal } from '../checks.js';
import { loggable, originOf, reportError } from '../events.js';
import type { LoginRealm } from '../options.js';
import { DECOY_PASSWORD } from '../passwords/encoder.js';
import { startSession, type Tokens } from '../sessions/lifecycle.js';
import {
  barredBy,
  checkUserId,
  type FoundUser,
  userById,
  userByLogin,
  type UserRecord,
} from '../users.js';
import type { CaptchaAnswer } from './captcha.js';
import type { LoginProvider, ProviderRequest } from './provider.js';

/** A password login. The members may come straight from a request: each is checked. */
export interface Credentials extends CaptchaAnswer {
  username?: unknown;
  password?: unknown;
  rememberMe?: unknown;
}

/** Who is trying, as far as is known yet. */
interface Claimant {
  userId: UserId | undefined;
  username: string;
}

// As JSON, a checkbox and Spring Security's remember-me filter spell it.
const YES: unknown[] = [true, 1, 'true', '1', 'on', 'yes'];

function refuseCrossSite(ctx: Context, { transport }: LoginRealm): void {
  // Or another site could log the browser in to an account of its choosing.
  if (transport.cookie?.isCrossSite(ctx)) throw new FieldCryptError('CROSS_SITE_REQUEST');
}

async function reportingFailure<T>(
  ctx: Context,
  realm: LoginRealm,
  provider: string,
  login: unknown,
  run: (claimant: Claimant) => Promise<T>,
): Promise<T> {
  const claimant = {
    userId: undefined,
    username: typeof login === 'string' ? loggable(login) : '',
  };
  try {
    refuseCrossSite(ctx, realm);
    return await run(claimant);
  } catch (error) {
    if (isRefusal(error)) {
      const details = { ...claimant, ...originOf(ctx), provider, reason: error.code };
      realm.events.emit('failure', details, ctx);
    }
    throw error;
  }
}

/** The user whose password this is, whatever their status. */
async function provePassword(
  ctx: Context,
  realm: LoginRealm,
  credentials: Credentials,
  claimant: Claimant,
  captchas: LoginRealm['captchas'],
): Promise<{ record: UserRecord; password: string; stored: string }> {
  const { passwords, events } = realm;
  const login = inputText('username', credentials.username);
  const password = inputText('password', credentials.password);
  const record = await userByLogin(realm.users, login);
  const stored = record?.passwordHash;
  claimant.userId = record?.id;
  const isRight = await realm.lockout.attempt({
    login,
    userId: record?.id,
    admit: async (failures) => captchas?.check(credentials, failures),
    async check() {
      if (stored) return (await passwords.verify(password, stored)) === true;
      await passwords.hash(DECOY_PASSWORD);
      return false;
    },
    onLock: (until) => events.emit('lockout', { ...claimant, ...originOf(ctx), until }, ctx),
  });
  if (isRight && record && stored) return { record, password, stored };
  throw new FieldCryptError('BAD_CREDENTIALS');
}

export function passwordLogin(
  ctx: Context,
  realm: LoginRealm,
  input: Credentials,
): Promise<Tokens> {
  const { users, passwords, captchas } = realm;
  return reportingFailure(ctx, realm, 'password', input?.username, async (claimant) => {
    const { record, password, stored } = await provePassword(
      ctx,
      realm,
      input ?? {},
      claimant,
      captchas,
    );

    async function upgrade(): Promise<void> {
      if (!users.savePasswordHash || !passwords.needsUpgrade?.(stored)) return;
      await users.savePasswordHash(record.id, await passwords.hash(password), stored);
    }

    async function confirm({ passwordHash: latest }: UserRecord): Promise<void> {
      if (latest === undefined || latest === stored) {
        // A password too long for bcrypt keeps its old hash.
        await upgrade().catch((error) => isRefusal(error) || reportError(error, ctx));
      } else if (!latest || !(await passwords.verify(password, latest))) {
        throw new FieldCryptError('BAD_CREDENTIALS');
      }
    }

    const rememberMe = YES.includes(input.rememberMe);
    return startSession(ctx, realm, { record, provider: 'password', rememberMe, confirm });
  });
}

export function checkPassword(
  ctx: Context,
  realm: LoginRealm,
  input: Credentials,
): Promise<UserId> {
  return reportingFailure(ctx, realm, 'password', input?.username, async (claimant) => {
    const { record } = await provePassword(ctx, realm, input ?? {}, claimant, undefined);
    const barred = barredBy(record);
    if (barred && barred !== 'PASSWORD_EXPIRED') throw new FieldCryptError(barred);
    return record.id;
  });
}

function providerCall(
  ctx: Context,
  { providers, store, name: realm }: LoginRealm,
  name: string,
  input: unknown,
): [LoginProvider, ProviderRequest] {
  const provider = providers.get(name);
  if (!provider) throw configError('auth: no such provider; add it to createAuth providers');
  return [provider, { input: { ...(input as object) }, ctx, store, scope: `${realm}:${name}` }];
}

function vouchedLogin(
  ctx: Context,
  realm: LoginRealm,
  { provider, login, rememberMe }: { provider: string; login?: unknown; rememberMe: unknown },
  find: () => FoundUser,
): Promise<Tokens> {
  return reportingFailure(ctx, realm, provider, login, async (claimant) => {
    const record = await find();
    if (!record) throw new FieldCryptError('BAD_CREDENTIALS');
    claimant.userId = record.id;
    return startSession(ctx, realm, { record, provider, rememberMe: YES.includes(rememberMe) });
  });
}

export function providerLogin(
  ctx: Context,
  realm: LoginRealm,
  name: string,
  input: unknown,
): Promise<Tokens> {
  const [provider, request] = providerCall(ctx, realm, name, input);
  const login = provider.loginField && request.input[provider.loginField];
  const details = { provider: name, login, rememberMe: request.input.rememberMe };
  return vouchedLogin(ctx, realm, details, () => provider.verify(request));
}

export function hostLogin(
  ctx: Context,
  realm: LoginRealm,
  id: UserId,
  rememberMe: unknown,
): Promise<Tokens> {
  checkUserId('auth.loginAs', id);
  return vouchedLogin(ctx, realm, { provider: 'host', rememberMe }, () =>
    userById(realm.users, id),
  );
}

export async function providerChallenge(
  ctx: Context,
  realm: LoginRealm,
  name: string,
  input: unknown,
): Promise<object> {
  const [provider, request] = providerCall(ctx, realm, name, input);
  if (!provider.challenge) throw configError(`auth.challenge: provider ${name} has no challenge`);
  refuseCrossSite(ctx, realm);
  await realm.captchas?.check(request.input, 0);
  return (await provider.challenge(request)) ?? {};
}

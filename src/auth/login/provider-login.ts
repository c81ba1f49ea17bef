// Logins whose proof a provider checks, or the host itself.
import type { Context } from 'koa';
import { configError, FieldCryptError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { inputMembers } from '../checks.js';
import { loggable } from '../events.js';
import type { LoginRealm } from '../options.js';
import { finishLogin } from '../second-factor/require.js';
import { startSession, type Tokens } from '../sessions/lifecycle.js';
import { askHostOrRefuse, checkUserId, userById, type UserRecord } from '../users.js';
import { type Claimant, isYes, refuseCrossSite, reportingFailure } from './attempts.js';
import type { LoginProvider, ProviderRequest } from './provider.js';

function providerCall(
  ctx: Context,
  { providers, store, name: realm }: LoginRealm,
  name: string,
  input: unknown,
): [LoginProvider, ProviderRequest] {
  const provider = providers.get(name);
  if (!provider) throw configError('auth: no such provider; add it to createAuth providers');
  return [provider, { input: inputMembers(input), ctx, store, scope: `${realm}:${name}` }];
}

function identify(claimant: Claimant, { id, username }: Pick<UserRecord, 'id' | 'username'>): void {
  claimant.userId = id;
  if (typeof username === 'string') claimant.username ||= loggable(username);
}

function found(record: UserRecord | null | undefined, claimant: Claimant): UserRecord {
  if (!record) throw new FieldCryptError('BAD_CREDENTIALS');
  identify(claimant, record);
  return record;
}

export function providerLogin(
  ctx: Context,
  realm: LoginRealm,
  name: string,
  input: unknown,
): Promise<Tokens> {
  const [provider, request] = providerCall(ctx, realm, name, input);
  const login = provider.loginField && request.input[provider.loginField];
  const rememberMe = isYes(request.input.rememberMe);
  return reportingFailure(ctx, realm, name, login, async (claimant) => {
    request.identify = (known) => identify(claimant, known);
    const user = await askHostOrRefuse(`providers.${name}.verify`, () => provider.verify(request));
    return finishLogin(ctx, realm, { record: found(user, claimant), provider: name, rememberMe });
  });
}

/** The one login that asks for no second factor. */
export function hostLogin(
  ctx: Context,
  realm: LoginRealm,
  id: UserId,
  rememberMe: unknown,
): Promise<Tokens> {
  checkUserId('auth.loginAs', id);
  return reportingFailure(ctx, realm, 'host', undefined, async (claimant) => {
    const record = found(await userById(realm.users, id), claimant);
    return startSession(ctx, realm, { record, provider: 'host', rememberMe: isYes(rememberMe) });
  });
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
  const hook = `providers.${name}.challenge`;
  return (await askHostOrRefuse(hook, () => provider.challenge!(request))) ?? {};
}

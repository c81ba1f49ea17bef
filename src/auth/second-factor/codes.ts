// A factor's challenge and its code, under one lock: for logins, changes of password and step-up.
import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import { inputText, isRefusal } from '../checks.js';
import { originOf } from '../events.js';
import type { Claimant } from '../login/attempts.js';
import type { LoginRealm } from '../options.js';
import { askHostOrRefuse, type UserRecord } from '../users.js';
import type { FactorRequest, SecondFactor } from './factor.js';

/** One factor of one user, in one request. */
export interface FactorCall {
  name: string;
  factor: SecondFactor;
  request: FactorRequest;
}

/** `name` is the caller's choice, which must be one of `offered`. */
export function factorCall(
  ctx: Context,
  realm: LoginRealm,
  user: UserRecord,
  offered: readonly string[],
  name: string,
): FactorCall {
  const factor = offered.includes(name) && realm.secondFactors.get(name);
  if (!factor) throw new FieldCryptError('VALIDATION_FAILED', { fields: ['factor'] });
  const request = { user, ctx, store: realm.store, scope: `${realm.name}:factor:${name}` };
  return { name, factor, request };
}

/** The factor that a body names, and its code. Without a code it asks for the challenge. */
interface Choice {
  name: string;
  code?: string;
}

export function factorChoice({ factor, code }: Record<string, unknown>): Choice | undefined {
  if ((factor ?? '') === '') return undefined;
  const name = inputText('factor', factor);
  return code === undefined || code === null ? { name } : { name, code: inputText('code', code) };
}

export function announceStep(
  realm: LoginRealm,
  { name, request: { ctx, user } }: FactorCall,
  provider: string,
  step: 'challenged' | 'passed',
): void {
  const details = { userId: user.id, username: user.username, provider };
  realm.events.emit('secondFactor', { ...details, ...originOf(ctx), step, factor: name }, ctx);
}

export async function runChallenge(
  realm: LoginRealm,
  call: FactorCall,
  provider: string,
): Promise<object> {
  const { name, factor, request } = call;
  // Throws while the user is locked, who would be sent codes in vain.
  await realm.lockout.wrongCodes(request.user.id).current();
  const hook = `secondFactors.${name}.challenge`;
  const data = await askHostOrRefuse(hook, () => factor.challenge?.(request));
  announceStep(realm, call, provider, 'challenged');
  return data ?? {};
}

/** For a proof that came with no code. With no challenge to run, a 200 would pass for success. */
export function challengeForCode(
  realm: LoginRealm,
  call: FactorCall,
  provider: string,
): Promise<object> {
  if (!call.factor.challenge) throw new FieldCryptError('VALIDATION_FAILED', { fields: ['code'] });
  return runChallenge(realm, call, provider);
}

async function isRightCode({ name, factor, request }: FactorCall, code: string): Promise<boolean> {
  try {
    const hook = `secondFactors.${name}.verify`;
    return (await askHostOrRefuse(hook, () => factor.verify({ ...request, code }))) === true;
  } catch (error) {
    if (isRefusal(error) && error.code === 'CODE_INVALID') return false;
    throw error;
  }
}

/** Throws `CODE_INVALID` or `LOGIN_LOCKED` unless the code is right. */
export async function proveCode(
  realm: LoginRealm,
  call: FactorCall,
  code: string,
  claimant: Claimant,
): Promise<void> {
  const { ctx, user } = call.request;
  const wrongCodes = realm.lockout.wrongCodes(user.id);
  const failures = await wrongCodes.add();
  if (await isRightCode(call, code)) return wrongCodes.clear();
  if (wrongCodes.isFull(failures)) {
    realm.events.emit('lockout', { ...claimant, ...originOf(ctx), until: failures.until }, ctx);
  }
  throw new FieldCryptError('CODE_INVALID');
}

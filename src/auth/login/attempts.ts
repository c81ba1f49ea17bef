// What every way to log in does around its own proof.
import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { isRefusal } from '../checks.js';
import { loggable, originOf } from '../events.js';
import type { LoginRealm } from '../options.js';

/** Who is trying, as far as is known yet. */
export interface Claimant {
  userId: UserId | undefined;
  username: string;
  factor?: string;
}

// As JSON, a checkbox and Spring Security's remember-me filter spell it.
const YES: unknown[] = [true, 1, 'true', '1', 'on', 'yes'];

export function isYes(value: unknown): boolean {
  return YES.includes(value);
}

export function refuseCrossSite(ctx: Context, { transport }: LoginRealm): void {
  // Or another site could log the browser in to an account of its choosing.
  if (transport.cookie?.isCrossSite(ctx)) throw new FieldCryptError('CROSS_SITE_REQUEST');
}

/** Runs one try, and makes a `failure` event of its refusal. */
export async function reportingFailure<T>(
  ctx: Context,
  realm: LoginRealm,
  provider: string,
  login: unknown,
  run: (claimant: Claimant) => Promise<T>,
): Promise<T> {
  const claimant: Claimant = {
    userId: undefined,
    username: typeof login === 'string' ? loggable(login) : '',
  };
  try {
    refuseCrossSite(ctx, realm);
    return await run(claimant);
  } catch (error) {
    if (isRefusal(error) && error.code !== 'SECOND_FACTOR_REQUIRED') {
      const details = { ...claimant, ...originOf(ctx), provider, reason: error.code };
      realm.events.emit('failure', details, ctx);
    }
    throw error;
  }
}

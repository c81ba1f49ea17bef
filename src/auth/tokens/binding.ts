// Ties a session to the secret that signed its login.
import type { Context } from 'koa';
import { checkBelowFieldCrypto, exchangeOf } from '../../http/exchange.js';
import { HEADERS } from '../../schemes/signed/message.js';
import { digest, sameSecret } from '../state.js';

/** Undefined unless the request's signature has passed. It differs from session to session. */
export function bindingOf(ctx: Context, sessionId: string): string | undefined {
  const binding = exchangeOf(ctx).channel?.binding;
  return binding === undefined ? undefined : digest('binding', sessionId, binding);
}

/** `isCovered`: whether a signature would cover the place where the token came. */
export function bindingHolds(
  ctx: Context,
  sessionId: unknown,
  bound: unknown,
  isCovered: boolean,
): boolean {
  if (bound !== undefined) {
    checkBelowFieldCrypto(ctx, 'auth.authenticate()');
    const binding = bindingOf(ctx, String(sessionId));
    return binding !== undefined && typeof bound === 'string' && sameSecret(binding, bound);
  }
  if (isCovered) return true;
  // Otherwise someone on the wire could put their own token on another's signed request.
  const { settings, channel } = exchangeOf(ctx);
  return settings ? channel?.binding === undefined : ctx.get(HEADERS.signature) === '';
}

import type { Middleware } from 'koa';
import type { Decorator } from '../../dto/marks/decorator-sites.js';
import { checkOptions, configError, FieldCryptError } from '../../errors.js';
import { requireRouteParentheses, stepDecorator } from '../../http/routes/route-marks.js';
import { routeStep } from '../../http/routes/route-steps.js';
import { requireUser, sessionBehind } from '../caller.js';
import { checkDuration, MINUTE } from '../checks.js';
import { factorsOf } from '../second-factor/factor.js';
import { rowsById } from '../users.js';

/** Options of `requireRecentLogin` and `@RequireRecentLogin`. */
export interface RecentLoginOptions {
  /** How long a proof holds, in milliseconds. Default 5 minutes. */
  within?: number;
}

export function confirmationRequired(factors: string[]): FieldCryptError {
  return new FieldCryptError('CONFIRMATION_REQUIRED', { members: { factors } });
}

/** The `within` of a guard with this label, if it is a `requireRecentLogin`. */
export function recentLoginWithin(label: string): number | undefined {
  return Number(/^requireRecentLogin\((\d+)\)$/.exec(label)?.[1]) || undefined;
}

/** Lets a caller through whose session has lately given a password or a second factor. */
export function requireRecentLogin(options: RecentLoginOptions = {}): Middleware {
  if (arguments.length > 1) {
    throw configError('requireRecentLogin: call it, as in router.get(path, requireRecentLogin())');
  }
  checkOptions('requireRecentLogin', options, ['within']);
  const { within = 5 * MINUTE } = options;
  checkDuration('requireRecentLogin within', within);
  const label = `requireRecentLogin(${within})`;

  return routeStep({ stage: 'guard', label }, async function guardRecentLogin(ctx, next) {
    const behind = sessionBehind(ctx, requireUser(ctx));
    if (!behind) throw confirmationRequired([]);
    const { realm, session } = behind;
    // Either way, since the instance that took the proof may have a clock that is ahead.
    if (Math.abs(Date.now() - (session.provedAt ?? Infinity)) < within) return next();
    const rows = realm.secondFactors.size > 0 && (await rowsById(realm.users, session.userId));
    throw confirmationRequired(rows ? factorsOf(realm.secondFactors, ...rows) : []);
  });
}

/** `requireRecentLogin` for a method, or each method of a class. */
export function RequireRecentLogin(options?: RecentLoginOptions): Decorator {
  requireRouteParentheses('RequireRecentLogin', arguments);
  const middleware = requireRecentLogin(options);
  return stepDecorator('RequireRecentLogin', 'guard', () => middleware);
}

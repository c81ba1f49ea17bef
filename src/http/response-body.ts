import type { Context } from 'koa';
import { serverPlan } from '../dto/plans/class-plans.js';
import { HeldInstances } from '../dto/inferred/to-json/held-instances.js';
import { isPlainJson } from '../dto/inferred/is-plain-json.js';
import { DEFAULT_LIMITS, MAX_DEPTH } from '../dto/limits.js';
import { Outgoing, type OutgoingOptions } from '../dto/inferred/outgoing.js';
import type { Audience, Plan } from '../dto/plans/plan.js';
import { FieldCryptError } from '../errors.js';
import { bodyKind } from './body-kind.js';
import { checkReplacedBody } from './replaced-body.js';
import { audienceOf, exchangeOf, routeName } from './exchange.js';

/** Leaves no data for an error handler that only sets a status. */
export function dropBody(ctx: Context): void {
  if (ctx.body === undefined || ctx.headerSent) return;
  ctx.remove('Content-Type');
  ctx.remove('Content-Encoding');
  ctx.body = null;
  ctx.status = 500;
}

/** Runs `convert` on the response. If it fails, the body is gone and the error names the route. */
export function convertBody(ctx: Context, convert: (body: unknown) => unknown): void {
  try {
    const body = convert(ctx.body);
    if (body === ctx.body) return;
    // Koa sends a string as it is, and resets the type for an object.
    const type = ctx.response.get('Content-Type');
    ctx.body = typeof body === 'object' && body !== null ? body : JSON.stringify(body ?? null);
    // This body is made of the checked copy.
    exchangeOf(ctx).replaced = undefined;
    if (type && type !== ctx.response.get('Content-Type')) ctx.set('Content-Type', type);
  } catch (error) {
    dropBody(ctx);
    if (!(error instanceof FieldCryptError) || error.status < 500) throw error;
    const detail = `${routeName(ctx)}: ${error.message}`;
    throw new FieldCryptError(error.code as 'PLAINTEXT_BLOCKED', { detail });
  }
}

// Limits are about encrypted messages; other responses need only stay clear of a cycle.
const UNENCRYPTED_LIMITS = { ...DEFAULT_LIMITS, depth: MAX_DEPTH };

export function copyUnencrypted(
  value: unknown,
  plan: Plan | undefined,
  marked: OutgoingOptions['marked'],
  audience: Audience,
): Outgoing {
  return new Outgoing(value, plan, {
    planOf: serverPlan,
    Finder: HeldInstances,
    marked,
    limits: UNENCRYPTED_LIMITS,
    ...audience,
  });
}

/** Plain data for a place that cannot be encrypted: masks and exclusions apply, a marked value is refused. */
export function copyInClear(value: unknown, audience: Audience): unknown {
  return copyUnencrypted(value, undefined, 'refuse', audience).body;
}

/** The last look at any response: masks and exclusions apply, and a marked value is refused. */
export function guardResponse(ctx: Context): void {
  if (exchangeOf(ctx).replaced) {
    convertBody(ctx, () => {
      checkReplacedBody(ctx, (value) =>
        copyUnencrypted(value, undefined, 'bare', { viewer: ctx.state.user }),
      );
      return ctx.body;
    });
  }
  if (bodyKind(ctx.body) !== 'json' || isPlainJson(ctx.body)) return;
  convertBody(ctx, (body) => copyInClear(body, audienceOf(ctx)));
}

/** For a layer that an app may use alone: guards the response unless another of ours does. */
export function guardIfAlone(ctx: Context): void {
  const { settings, rendersErrors, responseMark } = exchangeOf(ctx);
  if (!settings && !rendersErrors && responseMark === 'none') guardResponse(ctx);
}

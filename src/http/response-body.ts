import type { Context } from 'koa';
import { serverPlan } from '../dto/plans/class-plans.js';
import { HeldInstances } from '../dto/inferred/to-json/held-instances.js';
import { isPlainJson } from '../dto/inferred/is-plain-json.js';
import { DEFAULT_LIMITS, MAX_DEPTH } from '../dto/limits.js';
import { Outgoing, type OutgoingOptions } from '../dto/inferred/outgoing.js';
import type { Audience, Plan } from '../dto/plans/plan.js';
import { blocked } from '../dto/outgoing/values.js';
import { FieldCryptError } from '../errors.js';
import { bodyKind } from './body-kind.js';
import { mayBeRaw, NOT_AWAITED } from './early-answer.js';
import { finalJson } from './exact/final-body.js';
import { checkReplacedBody, swapView } from './replaced-body.js';
import { audienceOf, exchangeOf, routeName } from './exchange.js';

/** Leaves no data for an error handler that only sets a status. */
export function dropBody(ctx: Context): void {
  if (ctx.body === undefined) return;
  ctx.remove('Content-Type');
  ctx.remove('Content-Encoding');
  ctx.body = null;
  ctx.status = 500;
  // The status has gone out, so only a broken connection can tell the caller.
  if (ctx.headerSent && !ctx.res.writableEnded) ctx.res.destroy();
}

/** The error with the route's name in front, if it is a fault of the server's own. */
export function routeError(ctx: Context, error: unknown): unknown {
  if (!(error instanceof FieldCryptError) || error.status < 500) return error;
  const detail = `${routeName(ctx)}: ${error.message}`;
  return new FieldCryptError(error.code as 'PLAINTEXT_BLOCKED', { detail });
}

/** Drops the body, and gives the error to throw for it. */
function withheld(ctx: Context, error: unknown): unknown {
  dropBody(ctx);
  return routeError(ctx, error);
}

/** Runs `convert` on the response. If it fails, the body is gone and the error names the route. */
export function convertBody(ctx: Context, convert: (body: unknown) => unknown): void {
  const exchange = exchangeOf(ctx);
  try {
    const body = convert(ctx.body);
    if (body === ctx.body) return;
    const type = ctx.response.get('Content-Type');
    if (type && body === exchange.result?.view) swapView(ctx, body);
    // Koa sends a string as it is, and resets the type for an object.
    else ctx.body = typeof body === 'object' && body !== null ? body : JSON.stringify(body ?? null);
    // This body is made of the checked copy.
    exchange.replaced = undefined;
    if (type && type !== ctx.response.get('Content-Type')) ctx.set('Content-Type', type);
  } catch (error) {
    throw withheld(ctx, error);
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

function undoReplacement(ctx: Context): void {
  if (!exchangeOf(ctx).replaced) return;
  convertBody(ctx, () => {
    checkReplacedBody(ctx, (value) => copyUnencrypted(value, undefined, 'bare', audienceOf(ctx)));
    return ctx.body;
  });
}

/** For a response that is not exact: masks and exclusions apply, and a marked value is refused. */
export function guardResponse(ctx: Context): void {
  if (exchangeOf(ctx).exact) return;
  undoReplacement(ctx);
  if (bodyKind(ctx.body) !== 'json' || isPlainJson(ctx.body)) return;
  convertBody(ctx, (body) => copyInClear(body, audienceOf(ctx)));
}

/** The last look at any response below `fieldCrypto`. An exact one leaves it as JSON text. */
export function finishResponse(ctx: Context): void {
  const exchange = exchangeOf(ctx);
  if (ctx.res.writableEnded) return;
  if (exchange.responseMark === 'pending' && mayBeRaw(ctx))
    throw withheld(ctx, blocked(NOT_AWAITED));
  if (!exchange.exact) return guardResponse(ctx);
  try {
    const json = finalJson(ctx);
    if (exchange.result && ctx.body === exchange.result.view) swapView(ctx, undefined);
    if (json !== undefined) ctx.body = json;
    // The body is text now, so a later failure finds nothing left to judge.
    [exchange.exact, exchange.replaced] = [false, undefined];
  } catch (error) {
    throw withheld(ctx, error);
  }
}

/** A handler may set a body and then throw, and an error handler above may set only the status. */
export function guardAfterFailure(ctx: Context): void {
  try {
    if (exchangeOf(ctx).settings) finishResponse(ctx);
    else guardResponse(ctx);
  } catch {
    // The body is gone, and the first error is the one to report.
  }
}

/** For a layer that an app may use alone: guards what `below` answers, unless another of ours does. */
export function guardedIfAlone(ctx: Context, below: () => Promise<unknown>): Promise<unknown> {
  const { settings, rendersErrors, responseMark } = exchangeOf(ctx);
  return settings || rendersErrors || responseMark !== 'none' ? below() : guarded(ctx, below);
}

async function guarded(ctx: Context, below: () => Promise<unknown>): Promise<void> {
  try {
    await below();
  } catch (error) {
    guardAfterFailure(ctx);
    throw error;
  }
  const { settings, responseMark } = exchangeOf(ctx);
  if (!settings && responseMark === 'none') guardResponse(ctx);
}

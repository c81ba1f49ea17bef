// What the server's log hears of a failed request.
import type Koa from 'koa';
import type { Context } from 'koa';
import { detached } from '../../detached.js';
import { isA } from '../../dto/members.js';
import { FieldCryptError } from '../../errors.js';
import { exchangeOf, routeName } from '../exchange.js';

// Anyone can cause a refusal or a 503, so only so many a minute are reported.
const WINDOW = 60_000;
const MOST_FOR_A_CAUSE = 10;
const MOST_FOR_A_CODE = 40;
// A cause may quote the request, and a tally lasts until its code is next seen.
const LONGEST_CAUSE = 500;

interface Tally {
  since: number;
  reported: number;
  skipped: number;
  byCause: Map<string, number>;
}

const tallies = new WeakMap<Koa, Map<string, Tally>>();
const seen = new WeakSet<object>();

function causeOf({ cause }: FieldCryptError): string {
  return isA(cause, Error) ? cause.message : '';
}

/** Undefined if the error is over the limit; else how many went unreported before it. */
function admit(app: Koa, error: FieldCryptError): number | undefined {
  const byCode = tallies.get(app) ?? new Map<string, Tally>();
  tallies.set(app, byCode);
  const now = Date.now();
  let tally = byCode.get(error.code);
  if (!tally || Math.abs(now - tally.since) >= WINDOW) {
    tally = { since: now, reported: 0, skipped: tally?.skipped ?? 0, byCause: new Map() };
    byCode.set(error.code, tally);
  }
  const cause = causeOf(error).slice(0, LONGEST_CAUSE);
  const alike = tally.byCause.get(cause) ?? 0;
  if (alike >= MOST_FOR_A_CAUSE || tally.reported >= MOST_FOR_A_CODE) return void tally.skipped++;
  tally.byCause.set(detached(cause), alike + 1);
  tally.reported++;
  const { skipped } = tally;
  tally.skipped = 0;
  return skipped;
}

/** Koa's own listener, which an app has until it adds one, says nothing of a 4xx. */
function hasOwnListener(app: Koa): boolean {
  return app.listeners('error').some((listener) => listener !== app.onerror);
}

function isHiddenRefusal(error: unknown): error is FieldCryptError {
  return error instanceof FieldCryptError && error.status < 500 && error.cause !== undefined;
}

function print(ctx: Context, error: FieldCryptError, skipped: number): void {
  if (ctx.app.silent) return;
  const more = skipped > 0 ? ` (and ${skipped} more that were not logged)` : '';
  const said = new Set([error.expose ? '' : error.message, causeOf(error)].filter(Boolean));
  const line = `${routeName(ctx)}: ${error.status} ${error.code}: ${[...said].join(': ')}${more}`;
  // A cause may quote a header, which must not start a line of its own.
  console.error(`koa-field-crypt: ${line.replace(/\p{Cc}/gu, '?')}`);
}

/** Reports a refusal whose cause is hidden from the caller, once. Ignores any other error. */
export function reportRefusal(ctx: Context, error: unknown): void {
  if (!isHiddenRefusal(error) || seen.has(error)) return;
  seen.add(error);
  const skipped = admit(ctx.app, error);
  if (skipped === undefined) return;
  if (hasOwnListener(ctx.app)) ctx.app.emit('error', error, ctx);
  else print(ctx, error, skipped);
}

/**
 * For a refusal on its way up, which a host's handler may swallow. Without `errorResponses` it may
 * also reach Koa, which then tells the app's listeners itself.
 */
export function reportOnTheWay(ctx: Context, error: unknown): void {
  if (exchangeOf(ctx).rendersErrors || !hasOwnListener(ctx.app)) reportRefusal(ctx, error);
}

/** Reports what was thrown, where `error` is the answer made of it. */
export function report(ctx: Context, thrown: unknown, error: FieldCryptError): void {
  if (error.status < 500) return reportRefusal(ctx, error);
  if (error.status === 503) {
    const skipped = admit(ctx.app, error);
    if (skipped === undefined) return;
    // Koa's own listener prints no cause.
    if (error.cause !== undefined && !hasOwnListener(ctx.app)) return print(ctx, error, skipped);
  }
  // Koa's own listener throws on anything else, and the value may be data.
  const detail = `a value of type ${typeof thrown} was thrown in place of an Error`;
  const event = isA(thrown, Error) ? thrown : new FieldCryptError('INTERNAL_ERROR', { detail });
  ctx.app.emit('error', event, ctx);
}

import type { Context, Middleware, Next } from 'koa';
import {
  checkLeaks,
  checkRowsFound,
  type LeakPolicy,
} from '../../dto/inferred/leaks/leak-check.js';
import { Outgoing } from '../../dto/inferred/outgoing.js';
import { HeldInstances } from '../../dto/inferred/to-json/held-instances.js';
import { blocked } from '../../dto/outgoing/values.js';
import { serverPlan } from '../../dto/plans/class-plans.js';
import { markedNames } from '../../dto/plans/marked-names.js';
import { reachableFields } from '../../dto/plans/plan.js';
import type { Channel } from '../../schemes/scheme.js';
import { warnOnce } from '../../warnings.js';
import { bodyKind } from '../body-kind.js';
import { exactBody } from '../exact/respond.js';
import { admittedChannel, audienceOf, cryptoSettings, exchangeOf, routeName } from '../exchange.js';
import { convertBody, copyUnencrypted, dropBody, routeError } from '../response-body.js';
import { warnIfUnmarked } from '../route-warnings.js';
import {
  atMend,
  type ResponseArguments,
  type ResponseLayout,
  type ResponseMark,
  responseMark,
} from './response-layout.js';
import { routeStep } from './route-steps.js';

function leakPolicy(ctx: Context, kind: LeakPolicy['kind']): LeakPolicy {
  const strict = exchangeOf(ctx).settings?.strict ?? false;
  return {
    strict,
    kind,
    warn: (message) => warnOnce('POSSIBLE_LEAK', `${routeName(ctx)}: ${message}`),
  };
}

/** Whether the body is text, bytes or a stream of the handler's, in which no mark can apply. */
function isOpaque({ body, status }: Context): boolean {
  const kind = bodyKind(body);
  // Koa itself writes a redirect's text, and 'null' for a JSON body set to null.
  if (kind === 'none' || kind === 'json' || body === '' || body === 'null') return false;
  const isRedirect = kind === 'bytes' && status >= 300 && status < 400;
  return !(isRedirect && String(body).startsWith('Redirecting to '));
}

/** Replaces a JSON body with what `convert` makes of it, under the request's scheme. */
function encryptBody(ctx: Context, convert: (body: unknown, channel?: Channel) => unknown): void {
  const channel = admittedChannel(ctx);
  convertBody(ctx, (body) => {
    if (isOpaque(ctx)) {
      throw blocked(
        'text or a stream cannot be encrypted; answer with an object, or drop the mark',
      );
    }
    if (bodyKind(body) !== 'json') return body;
    const converted = convert(body, channel);
    if (channel?.envelope) exchangeOf(ctx).needsEnvelope = true;
    return converted;
  });
}

/** Encrypts the marked values in `ctx.body`, where the route is not exact. */
export function encryptResponse(ctx: Context, layout: ResponseLayout): void {
  encryptBody(ctx, (body, channel) => {
    const outgoing = new Outgoing(body, layout.whole, {
      planOf: serverPlan,
      Finder: HeldInstances,
      marked: channel?.envelope ? 'json' : (channel?.fields.form ?? 'clear'),
      limits: cryptoSettings(ctx).limits,
      arrange: channel?.beans?.arrange,
      ...audienceOf(ctx),
    });
    checkLeaks(outgoing, layout, leakPolicy(ctx, channel?.envelope ? 'mask' : 'any'));
    if (channel?.envelope) outgoing.fill(outgoing.texts.map(channel.envelope.markedValue));
    else if (channel) outgoing.fill(channel.fields.encrypt(outgoing.texts));
    return outgoing.body;
  });
}

function inferredInClear(
  ctx: Context,
  body: unknown,
  { rows, whole, at }: ResponseLayout,
): unknown {
  const outgoing = copyUnencrypted(body, whole, 'clear', audienceOf(ctx));
  if (rows && !outgoing.foundMarked) checkRowsFound(outgoing, { rows, at });
  if (rows && markedNames(rows, 'mask').exact.size > 0) {
    checkLeaks(outgoing, { rows, at }, leakPolicy(ctx, 'mask'));
  }
  return outgoing.body;
}

/** A DTO on the route promises its masks and exclusions, which text cannot keep. */
function checkOpaque(ctx: Context, { label, layout }: ResponseMark, exact: boolean): void {
  const { rows } = layout();
  if (!rows) return;
  const withholds =
    rows.closed || reachableFields(rows).some(({ field }) => field.mask || !field.sent);
  const isErrorText = ctx.status >= 400 && typeof ctx.body === 'string';
  if (!exact && (!withholds || isErrorText)) return;
  const message =
    `${label} cannot apply its DTO to text or a stream. Make an export of what ` +
    `masked(${rows.dto!.name}, rows, ctx) gives, on a route with no response mark`;
  if (exact || exchangeOf(ctx).settings?.strict) throw blocked(message);
  warnOnce(
    'POSSIBLE_LEAK',
    `${routeName(ctx)}: ${message}. fieldCrypto({ exact: true }) refuses it`,
  );
}

/** Asked before the handler, so that a route which can never answer changes nothing. */
function isExact(ctx: Context, mark: ResponseMark): boolean {
  if (!(mark.exact ?? exchangeOf(ctx).settings?.exact)) return false;
  const { rows, at } = mark.layout();
  if (at.length > 0) throw routeError(ctx, blocked(atMend(at, rows!.dto!.name)));
  return true;
}

async function afterHandler(
  ctx: Context,
  next: Next,
  exact: boolean,
  respond: () => void,
): Promise<void> {
  const exchange = exchangeOf(ctx);
  exchange.responseMark = 'pending';
  try {
    await next();
  } catch (error) {
    if (exchangeOf(ctx).responseMark === 'pending') exchange.responseMark = 'failed';
    dropBody(ctx);
    throw error;
  }
  if (exchangeOf(ctx).responseMark === 'applied') return;
  exchange.responseMark = 'applied';
  exchange.exact = exact;
  // Nobody waits for a late handler, so a fault now would be an unhandled rejection.
  if (!ctx.res.writableEnded) respond();
}

function responseStep(mark: ResponseMark, encrypts: boolean, middleware: Middleware): Middleware {
  const { label, exact, isList } = mark;
  const plan = () => mark.layout().whole;
  return routeStep({ stage: 'respond', label, plan, encrypts, exact, isList }, middleware);
}

/**
 * Sends the response as its DTO declares it, with the marked fields encrypted. `[Dto]` is a list.
 * With no DTO, each instance goes by its own class.
 */
export function encrypted(...args: ResponseArguments): Middleware {
  const mark = responseMark('encrypted', args);
  return responseStep(mark, true, function encrypt(ctx, next) {
    // Before the handler, so that a refused peer changes nothing.
    admittedChannel(ctx);
    const exact = isExact(ctx, mark);
    const layout = mark.layout();
    if (layout.rows && !exact) warnIfUnmarked(ctx, layout.rows);
    return afterHandler(ctx, next, exact, () =>
      exact
        ? encryptBody(ctx, (body, channel) =>
            exactBody(ctx, body, layout.rows, mark.isList, channel),
          )
        : encryptResponse(ctx, layout),
    );
  });
}

/** As `encrypted`, but marked fields go in clear, on purpose. Masks and exclusions still apply. */
export function plainResponse(...args: ResponseArguments): Middleware {
  const mark = responseMark('plainResponse', args);
  return responseStep(mark, false, function respondInClear(ctx, next) {
    const exact = isExact(ctx, mark);
    return afterHandler(ctx, next, exact, () =>
      convertBody(ctx, (body) => {
        if (isOpaque(ctx)) checkOpaque(ctx, mark, exact);
        if (bodyKind(body) !== 'json') return body;
        const layout = mark.layout();
        return exact
          ? exactBody(ctx, body, layout.rows, mark.isList, undefined)
          : inferredInClear(ctx, body, layout);
      }),
    );
  });
}

import type { Context, Middleware, Next } from 'koa';
import { serverPlan } from '../../dto/plans/class-plans.js';
import { checkDto, type Dto } from '../../dto/marks/decorator-sites.js';
import { blocked } from '../../dto/outgoing/values.js';
import { Outgoing } from '../../dto/inferred/outgoing.js';
import { markedNames } from '../../dto/plans/marked-names.js';
import { pathSteps, planAt } from '../../dto/plans/path-plans.js';
import type { Plan } from '../../dto/plans/plan.js';
import { HeldInstances } from '../../dto/inferred/to-json/held-instances.js';
import {
  checkLeaks,
  checkRowsFound,
  type LeakPolicy,
} from '../../dto/inferred/leaks/leak-check.js';
import { checkOptions, configError } from '../../errors.js';
import { warnOnce } from '../../warnings.js';
import { bodyKind } from '../body-kind.js';
import { admittedChannel, audienceOf, cryptoSettings, exchangeOf, routeName } from '../exchange.js';
import { warnIfUnmarked } from '../route-warnings.js';
import { convertBody, copyUnencrypted, dropBody } from '../response-body.js';
import { routeStep } from './route-steps.js';

/** Where a response has plain rows of the route's DTO. */
export interface RowOptions {
  /** A path such as `'data.records'`. Default: the top. */
  at?: string;
}

/** The plans for a response: of its rows, and of the whole with the rows `at` their place. */
export interface ResponseLayout {
  rows?: Plan;
  whole?: Plan;
  at: string[];
}

function layoutOf(owner: string, dto: Dto | undefined, options: RowOptions): () => ResponseLayout {
  checkOptions(owner, options, ['at']);
  const at = options.at === undefined ? [] : pathSteps(`${owner} at`, options.at);
  let layout: ResponseLayout = { at };
  if (dto === undefined) {
    if (at.length > 0) throw configError(`${owner}: \`at\` needs the DTO of the rows there`);
    return () => layout;
  }
  if (typeof dto === 'object') {
    throw configError(`${owner}: expected (Dto, { at }); the class itself also covers a list`);
  }
  checkDto(owner, dto);
  const current = (): ResponseLayout => {
    const rows = serverPlan(dto);
    return rows === layout.rows ? layout : (layout = { rows, whole: planAt(rows, at), at });
  };
  current();
  return current;
}

function leakPolicy(ctx: Context, kind: LeakPolicy['kind']): LeakPolicy {
  const strict = exchangeOf(ctx).settings?.strict ?? false;
  return {
    strict,
    kind,
    warn: (message) => warnOnce('POSSIBLE_LEAK', `${routeName(ctx)}: ${message}`),
  };
}

/** Encrypts the marked values in `ctx.body`. */
export function encryptResponse(ctx: Context, layout: ResponseLayout): void {
  const channel = admittedChannel(ctx);
  const { limits } = cryptoSettings(ctx);
  convertBody(ctx, (body) => {
    const kind = bodyKind(body);
    // Koa itself writes a redirect's text, and 'null' for a JSON body set to null.
    const isRedirect = kind === 'bytes' && ctx.status >= 300 && ctx.status < 400;
    if (kind === 'none' || body === '' || body === 'null') return body;
    if (isRedirect && String(body).startsWith('Redirecting to ')) return body;
    if (kind !== 'json') {
      throw blocked(
        'text or a stream cannot be encrypted; answer with an object, or drop the mark',
      );
    }
    const marked = channel?.envelope ? 'json' : (channel?.fields.form ?? 'clear');
    const options = {
      planOf: serverPlan,
      Finder: HeldInstances,
      marked,
      limits,
      ...audienceOf(ctx),
      arrange: channel?.arrange,
    } as const;
    const outgoing = new Outgoing(body, layout.whole, options);
    checkLeaks(outgoing, layout, leakPolicy(ctx, channel?.envelope ? 'mask' : 'any'));
    if (channel?.envelope) {
      outgoing.fill(outgoing.texts.map(channel.envelope.markedValue));
      exchangeOf(ctx).needsEnvelope = true;
    } else if (channel) outgoing.fill(channel.fields.encrypt(outgoing.texts));
    return outgoing.body;
  });
}

async function afterHandler(ctx: Context, next: Next, respond: () => void): Promise<void> {
  const exchange = exchangeOf(ctx);
  exchange.responseMark = 'pending';
  try {
    await next();
  } catch (error) {
    dropBody(ctx);
    throw error;
  }
  if (exchangeOf(ctx).responseMark === 'applied') return;
  exchange.responseMark = 'applied';
  respond();
}

/**
 * Encrypts the marked fields of every DTO instance in the response. `dto` also covers plain rows,
 * or a list of them, at the path `at`.
 */
export function encrypted(dto?: Dto, options: RowOptions = {}): Middleware {
  const layout = layoutOf('encrypted', dto, options);
  const label = `encrypted(${dto?.name ?? ''})`;
  const info = { stage: 'respond', label, plan: () => layout().whole, encrypts: true } as const;
  return routeStep(info, function encrypt(ctx, next) {
    // Before the handler, so that a refused peer changes nothing.
    admittedChannel(ctx);
    const { rows } = layout();
    if (rows) warnIfUnmarked(ctx, rows);
    return afterHandler(ctx, next, () => encryptResponse(ctx, layout()));
  });
}

/** Sends marked fields in clear, on purpose. `dto` applies its masks and exclusions to plain rows. */
export function plainResponse(dto?: Dto, options: RowOptions = {}): Middleware {
  const layout = layoutOf('plainResponse', dto, options);
  const label = `plainResponse(${dto?.name ?? ''})`;
  const info = { stage: 'respond', label, plan: () => layout().whole, encrypts: false } as const;
  return routeStep(info, function respondInClear(ctx, next) {
    return afterHandler(ctx, next, () => {
      if (bodyKind(ctx.body) !== 'json') return;
      convertBody(ctx, (body) => {
        const { rows, whole, at } = layout();
        const outgoing = copyUnencrypted(body, whole, 'clear', audienceOf(ctx));
        if (rows && !outgoing.foundMarked) checkRowsFound(outgoing, { rows, at });
        if (rows && markedNames(rows, 'mask').exact.size > 0)
          checkLeaks(outgoing, { rows, at }, leakPolicy(ctx, 'mask'));
        return outgoing.body;
      });
    });
  });
}

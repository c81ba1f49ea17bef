// A layer that does not wait for `next()`, by a slip or for a timeout, has Koa write the body as the
// handler left it.
import type { Context } from 'koa';
import { isPlainJson } from '../dto/inferred/is-plain-json.js';
import { blocked } from '../dto/outgoing/values.js';
import { bodyKind } from './body-kind.js';
import { errorBody } from './exact/final-body.js';
import { exchangeOf, routeName } from './exchange.js';

export const NOT_AWAITED =
  'the answer was to leave before its marks had applied. Does each middleware await next()?';

/** Whether the body, at a time when the route has not finished, may be the handler's raw data. */
export function mayBeRaw(ctx: Context): boolean {
  const { exact, responseMark } = exchangeOf(ctx);
  if (bodyKind(ctx.body) !== 'json' || errorBody(ctx.status, ctx.body)) return false;
  return exact || !isPlainJson(ctx.body) || (responseMark === 'pending' && ctx.status < 400);
}

/** Until the exchange is `finished`, such a body is not written. */
export function refuseEarlyAnswer(ctx: Context): void {
  const { res } = ctx;
  const exchange = exchangeOf(ctx);
  const end = res.end as (...args: unknown[]) => typeof res;
  function checkedEnd(...args: unknown[]): typeof res {
    const isEarly = !exchange.finished && ctx.respond !== false && args.length > 0;
    if (!isEarly || !(exchange.needsEnvelope || mayBeRaw(ctx))) return end.apply(res, args);
    ctx.app.emit('error', blocked(`${routeName(ctx)}: ${NOT_AWAITED}`), ctx);
    if (res.headersSent) return res.destroy();
    for (const name of ['Type', 'Length', 'Encoding']) res.removeHeader(`Content-${name}`);
    if (ctx.status < 400) ctx.status = 500;
    return end.call(res);
  }
  // V8 allocates a function literal that is assigned to a property as long-lived, and the whole
  // request would then survive with it.
  res.end = checkedEnd;
}

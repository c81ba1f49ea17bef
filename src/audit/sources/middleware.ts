import type { Context, Middleware } from 'koa';
import { publicError } from '../../http/errors/public-error.js';
import { exchangeOf, routeMistake } from '../../http/exchange.js';
import { linkState } from '../../http/request-of.js';
import { dropBody, guardResponse } from '../../http/response-body.js';
import { sealKoaError } from '../../http/seal.js';
import { auditLayers } from '../../http/unwitnessed.js';
import type { Appender } from '../queue/appender.js';
import { actorOf } from './actor.js';
import { Disclosures } from './disclosures.js';

function postRefusal(ctx: Context, appender: Appender, reason: string): void {
  const actor = actorOf(ctx);
  appender.post(actor.userId === null ? 'anonymous' : 'known', {
    time: Date.now(),
    actor,
    action: 'forbidden',
    detail: JSON.stringify({ reason }),
  });
}

function withhold(ctx: Context): void {
  if (ctx.headerSent) ctx.res.destroy();
  else dropBody(ctx);
}

export function auditMiddleware(appender: Appender): Middleware {
  const middleware: Middleware = async function recordRequest(ctx, next) {
    const exchange = exchangeOf(ctx);
    // From below, it would miss what fieldCrypto lets out of an unmarked route.
    if (exchange.settings || exchange.witness) {
      throw routeMistake(ctx, 'app.use(audit.middleware()) must come once, and before fieldCrypto');
    }
    const disclosures = (exchange.witness = new Disclosures(ctx, appender));
    linkState(ctx);
    try {
      await next();
      // Or a layer above would apply the masks, when it is too late to record.
      if (!exchange.settings) guardResponse(ctx);
    } catch (thrown) {
      const { status, code } = publicError(ctx, thrown);
      if (status === 403) postRefusal(ctx, appender, code);
      // The app's own error handler may send the body all the same.
      await disclosures.record().catch(() => withhold(ctx));
      throw thrown;
    } finally {
      disclosures.end();
    }
    if (ctx.status === 403) postRefusal(ctx, appender, exchange.errorCode ?? 'FORBIDDEN');
    if (disclosures.isEmpty) return;
    try {
      await disclosures.record();
    } catch (error) {
      withhold(ctx);
      throw exchange.rendersErrors ? error : sealKoaError(ctx, error);
    }
  };
  auditLayers.add(middleware);
  return middleware;
}

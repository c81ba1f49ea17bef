import Router from '@koa/router';
import bodyParser from 'koa-bodyparser';
import { classic, errorResponses, fieldCrypto } from '../../src/index.js';
import { KEY } from './peers.js';
import { serve } from './serve.js';

/** The usual stack around one route at /it. `seen` collects the input of each handler run. */
export async function serveRoute(marks, respond: any = (input) => input, options: any = {}) {
  const { App, parser = bodyParser(), ...cryptoOptions } = options;
  const seen: any[] = [];
  const router = new Router().all('/it', ...marks, async (ctx) => {
    seen.push(ctx.state.input);
    const body = await respond(ctx.state.input, ctx);
    if (body !== undefined) ctx.body = body;
  });
  const crypto = fieldCrypto({ scheme: classic({ key: KEY }), ...cryptoOptions });
  const server = await serve([errorResponses(), parser, crypto, router.routes()], App);
  return { ...server, origin: server.url, url: `${server.url}/it`, seen };
}

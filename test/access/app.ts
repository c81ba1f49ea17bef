import { request } from 'node:http';
import { recordVerdict } from '../../src/auth/caller.js';
import { errorResponses } from '../../src/index.js';
import { serve } from '../support/serve.js';

/** Takes the caller from a header, so that a test can name any caller in place. */
export function callerFromHeader(ctx, next) {
  const header = ctx.get('x-user');
  recordVerdict(ctx, header ? { user: JSON.parse(header) } : { refusal: 'TOKEN_MISSING' });
  return next();
}

/** Sends the target exactly as written; fetch would tidy it up. */
export function sendRaw(url, target, { user, method = 'GET', headers = {}, body }: any = {}) {
  const { hostname: host, port } = new URL(url);
  const all = { ...headers, ...(user && { 'x-user': JSON.stringify(user) }) };
  return new Promise<any>((resolve, reject) => {
    request({ host, port, path: target, method, headers: all }, async (response) => {
      const text = Buffer.concat(await (response as any).toArray()).toString();
      const json = text.startsWith('{') ? JSON.parse(text) : undefined;
      resolve({ status: response.statusCode, headers: response.headers, text, json });
    })
      .on('error', reject)
      .end(body);
  });
}

/** An app whose last layer answers everything. `ran` collects what `handler` has served. */
export async function start(...layers) {
  const ran: string[] = [];
  const handler = (ctx) => {
    ran.push(`${ctx.method} ${ctx.path}`);
    ctx.body = { ok: true };
  };
  const server = await serve([errorResponses(), callerFromHeader, ...layers, handler]);
  const send = (target, options?) => sendRaw(server.url, target, options);
  /** The status; and the last layer must have run exactly if that is 200. */
  async function status(target, user?, method?) {
    const before = ran.length;
    const { status } = await send(target, { user, method });
    if (ran.length - before !== Number(status === 200)) {
      throw new Error(`${target}: ${status}, and the handler ran ${ran.length - before} times`);
    }
    return status;
  }
  return { ...server, ran, send, status };
}

export const guest = { id: 1, roles: [], permissions: [] };
export const admin = { id: 2, roles: ['admin'], permissions: [] };
export const holding = (...permissions) => ({ id: 3, roles: [], permissions });

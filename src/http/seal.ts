import { STATUS_CODES } from 'node:http';
import type { Context } from 'koa';
import { blocked } from '../dto/outgoing/values.js';
import { exchangeOf } from './exchange.js';
import { publicError } from './errors/public-error.js';
import { bodyKind } from './body-kind.js';
import { dropBody, routeError } from './response-body.js';

const EMPTY_STATUSES = [204, 205, 304];
// The hash and the socket would each encode the text again. From this length on, that shows.
const LONG_TEXT = 64 * 1024;

/** Fixes the response's bytes and adds the scheme's digest or signature of them. */
export function sealResponse(ctx: Context): void {
  const { channel, sealed, errorCode, responseMark } = exchangeOf(ctx);
  if (!channel || !sealed || ctx.headerSent || ctx.respond === false) return;
  const { status } = ctx;
  const isEmpty = EMPTY_STATUSES.includes(status);
  const kind = bodyKind(ctx.body);
  if (kind === 'json') {
    const text = channel.stringify(ctx.body);
    ctx.body = text.length > LONG_TEXT ? Buffer.from(text) : text;
  } else if (kind === 'none' && !isEmpty) {
    // Koa would write the status's text after us. On a marked route, "Created" would pass for data.
    const isSilent = ctx.body === null || (responseMark === 'applied' && status < 300);
    ctx.body = isSilent ? '' : ctx.message || String(status);
    ctx.status = status;
  }
  const body = isEmpty ? '' : kind === 'stream' ? undefined : (ctx.body as string | Buffer);
  const bodyless = isEmpty || ctx.method === 'HEAD';
  ctx.set(channel.sealHeaders({ status, errorCode, body, bodyless }));
  if (channel.peer.scheme !== 'signed') return;
  // The signature covers the status, so a layer above must not find the answer fresh and send 304.
  delete ctx.req.headers['if-none-match'];
  delete ctx.req.headers['if-modified-since'];
}

/** Replaces the response, which is in clear until now, with what the envelope's `seal` makes of it. */
export async function sealEnvelope(ctx: Context): Promise<void> {
  const { body } = ctx;
  const kind = bodyKind(body);
  if (kind === 'none' || ctx.res.writableEnded) return;
  try {
    if (ctx.headerSent) {
      throw blocked(
        'the headers have gone out before the envelope was sealed; drop flushHeaders()',
      );
    }
    const isJson = typeof body === 'string' || (kind === 'bytes' && exchangeOf(ctx).result);
    if (kind !== 'json' && !isJson) throw blocked('an envelope holds only JSON');
    const text = kind === 'json' ? JSON.stringify(body) : String(body);
    for (const name of ['Content-Type', 'ETag']) ctx.remove(name);
    const sealed = await exchangeOf(ctx).channel!.envelope!.seal(text, ctx);
    // Koa would take text that begins with `<` for a page.
    if (typeof sealed === 'string' && !ctx.type) ctx.type = /^[{["]/.test(sealed) ? 'json' : 'text';
    ctx.body = sealed;
  } catch (error) {
    dropBody(ctx);
    throw ctx.headerSent ? routeError(ctx, error) : error;
  }
}

type KoaError = Error & {
  status?: unknown;
  statusCode?: unknown;
  code?: unknown;
  expose?: boolean;
  headers?: Record<string, string>;
};

/** Whether Koa's own handler will answer with `status`. Koa 2 makes a 404 of ENOENT. */
function getsStatus(thrown: unknown, status: number): boolean {
  if (!(thrown instanceof Error) || !Object.isExtensible(thrown)) return false;
  const error: KoaError = thrown;
  return error.code !== 'ENOENT' && (error.status ?? error.statusCode ?? 500) === status;
}

/**
 * For an app without `errorResponses`: signs the plain text that Koa's own handler will write.
 * Gives the error to throw.
 */
export function sealKoaError(ctx: Context, thrown: unknown): unknown {
  const { channel, sealed } = exchangeOf(ctx);
  if (!channel || !sealed) return thrown;
  const { status, code: errorCode } = publicError(ctx, thrown);
  const standard = STATUS_CODES[status] ?? '';
  const isUsable = getsStatus(thrown, status);
  if (!isUsable && channel.peer.scheme !== 'signed') return thrown;
  const error: KoaError = isUsable
    ? (thrown as Error)
    : Object.assign(new Error(standard, { cause: thrown }), { status });
  const body = error.expose ? error.message : standard;
  const seal = channel.sealHeaders({ status, errorCode, body, bodyless: ctx.method === 'HEAD' });
  error.headers = { ...error.headers, ...seal };
  return error;
}

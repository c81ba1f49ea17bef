// Works from the parser's `rawBody`: its parsed body has lost digits, order and duplicates.
import { isUtf8 } from 'node:buffer';
import type { Http2Stream } from 'node:http2';
import { isUint8Array } from 'node:util/types';
import type { Context } from 'koa';
import type { FormLists } from '../../dto/incoming/form-lists.js';
import type { JsonNode } from '../../dto/incoming/json-tree.js';
import { parseForm } from '../../dto/incoming/parse-form.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { FieldCryptError } from '../../errors.js';
import type { WireRequest } from '../../schemes/scheme.js';
import { mediaTypeOf } from '../../schemes/signed/message.js';
import { respell } from './respell.js';

const BYTE_ORDER_MARK_LENGTH = 3;
// It drops one byte-order mark, as the parsers do.
const utf8 = new TextDecoder();

function header(ctx: Context, name: string): string {
  return String(ctx.req.headers[name] ?? '');
}

function hasBody(ctx: Context): boolean {
  const length = header(ctx, 'content-length');
  // HTTP/2 needs neither header.
  const { stream } = ctx.req as { stream?: Http2Stream };
  if (stream && length === '') return !stream.endAfterHeaders;
  return Number(length) > 0 || header(ctx, 'transfer-encoding') !== '';
}

const FORM = 'application/x-www-form-urlencoded';
// Where koa-body before version 7 keeps the text.
const UNPARSED = Symbol.for('unparsedBody');

function mediaType(ctx: Context): string {
  return mediaTypeOf(header(ctx, 'content-type'));
}

function isJson(type: string): boolean {
  return type === 'application/json' || type.endsWith('+json');
}

/** How the app can have its parser keep the text of a body that it should read. */
function parserMend(ctx: Context): string {
  if (ctx.req.readableEnded) {
    return 'the body parser keeps no rawBody. With koa-body, use koaBody({ includeUnparsed: true })';
  }
  if ((ctx.request as { body?: unknown }).body !== undefined) {
    return "the body parser skips this media type or method. Add it to the parser's extendTypes or parsedMethods";
  }
  return (
    'no body parser has read the body. Put app.use(bodyParser()) before fieldCrypto; with ' +
    '@koa/bodyparser or koa-body, list the method in parsedMethods'
  );
}

function unreadable(ctx: Context): FieldCryptError {
  const type = mediaType(ctx);
  const subject = `${type || 'no Content-Type'} (${ctx.method})`;
  const isAppsMistake = isJson(type) || type === FORM;
  return new FieldCryptError('UNSUPPORTED_MEDIA_TYPE', {
    subject,
    ...(isAppsMistake && { cause: new Error(parserMend(ctx)) }),
  });
}

/** The parsers put U+FFFD for bytes that are not UTF-8, which shows in the length. */
function isMisread(ctx: Context, text: string): boolean {
  const length = Number(header(ctx, 'content-length'));
  const isEncoded = !['', 'identity'].includes(header(ctx, 'content-encoding'));
  if (!(length > 0) || isEncoded || !text.includes('\ufffd')) return false;
  const missing = length - Buffer.byteLength(text);
  return missing !== 0 && missing !== BYTE_ORDER_MARK_LENGTH;
}

/** The body's text, or '' if there is none. Refuses a body that was not read, or misread. */
export function bodyText(ctx: Context): string {
  if (!hasBody(ctx)) return '';
  const request = ctx.request as { rawBody?: unknown; body?: { [UNPARSED]?: unknown } };
  const rawBody = request.rawBody ?? request.body?.[UNPARSED];
  if (typeof rawBody !== 'string' && !isUint8Array(rawBody)) throw unreadable(ctx);

  // The parsers read every body as UTF-8, whatever it declares.
  const charset = /;\s*charset\s*=\s*"?([^";\s]*)/i.exec(header(ctx, 'content-type'))?.[1];
  if (charset !== undefined && !/^utf-?8$/i.test(charset)) {
    throw new FieldCryptError('UNSUPPORTED_CHARSET', { subject: charset });
  }
  if (typeof rawBody === 'string' ? isMisread(ctx, rawBody) : !isUtf8(rawBody)) {
    throw new FieldCryptError('MALFORMED_BODY', { subject: 'UTF-8' });
  }
  const text = typeof rawBody === 'string' ? rawBody : utf8.decode(rawBody);
  if (!text.startsWith('\ufeff')) return text;
  // The parsers drop one mark. To a form's parser a second is part of the first field's name, so
  // dropping it here would have a signature cover another form than the handler gets.
  if (isJson(mediaType(ctx)) && /^\s*[{[]/.test(text.slice(1))) return text.slice(1);
  throw new FieldCryptError('MALFORMED_BODY', { subject: 'more than one byte-order mark' });
}

/** The body, or the query where there is none. In a form or a query every value is text. */
export function parseInput(
  ctx: Context,
  maxDepth: number,
  lists?: () => FormLists,
): { tree: JsonNode; text?: string; formLists?: FormLists } {
  const text = bodyText(ctx);
  if (text !== '' && isJson(mediaType(ctx))) return { tree: parseJson(text, maxDepth), text };
  if (text !== '' && mediaType(ctx) !== FORM) throw unreadable(ctx);
  const formLists = lists?.();
  return { tree: parseForm(text || ctx.querystring, maxDepth, formLists?.repeated), formLists };
}

/** The body as the parser gave it, or the query where there is none. */
export function unmarkedInput(ctx: Context): unknown {
  const { body, rawBody } = ctx.request as { body?: unknown; rawBody?: { length?: number } };
  return hasBody(ctx) && rawBody?.length !== 0 ? body : ctx.query;
}

export function wireRequest(ctx: Context): WireRequest {
  return {
    context: ctx,
    method: ctx.method,
    target: ctx.originalUrl,
    header: (name) => header(ctx, name),
    body: () => bodyText(ctx),
    hasBody: () => hasBody(ctx),
    respell: (path) => respell(ctx, path),
  };
}

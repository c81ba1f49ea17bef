import type { Context, Middleware } from 'koa';
import {
  checkChoice,
  checkOptions,
  configError,
  type FieldCryptError,
  type Locale,
} from '../../errors.js';
import { HEADERS } from '../../schemes/signed/message.js';
import { watchBody } from '../replaced-body.js';
import { exchangeOf } from '../exchange.js';
import { containDecompression } from '../input/decompression.js';
import { publicError, statusError } from './public-error.js';
import { guardAfterFailure, guardResponse } from '../response-body.js';
import { sealEnvelope, sealResponse } from '../seal.js';
import { report } from './report.js';

/** The default body of an error response. */
export interface ErrorBody {
  /** The HTTP status. */
  code: number;
  /** The stable code, such as `'TOKEN_EXPIRED'`. */
  error: string;
  message: string;
  /** The fields at fault, where the error is about fields. */
  fields?: readonly string[];
  /** With `SECOND_FACTOR_REQUIRED`: what the next step sends back, and the factors to choose from. */
  ticket?: string;
  factors?: readonly string[];
  /** With `PASSWORD_REJECTED`: the rules that the new password breaks. */
  rules?: readonly string[];
}

/** Options of `errorResponses`. */
export interface ErrorResponseOptions {
  /** Gives the body to send instead. To answer with HTTP 200, set `ctx.status` in it. */
  format?: (error: ErrorBody, ctx: Context) => unknown;
  /** Default `'en'`. A function chooses for each request. */
  locale?: Locale | ((ctx: Context) => Locale);
}

// They describe the body that the error replaces.
const STALE_HEADERS = ['Type', 'Encoding', 'Disposition', 'Range']
  .map((name) => `Content-${name}`)
  .concat('ETag', 'Last-Modified', 'Location', 'Cache-Control');

const PARSER_REFUSALS = ['PAYLOAD_TOO_LARGE', 'MALFORMED_BODY'];

/**
 * Answers every error below it as JSON with a stable code. A 5xx, and a 4xx whose cause is hidden
 * from the caller, also reach the server's log.
 */
export function errorResponses(options: ErrorResponseOptions = {}): Middleware {
  checkOptions('errorResponses', options, ['format', 'locale']);
  const { format = (error: ErrorBody): unknown => error, locale = 'en' } = options;
  if (typeof format !== 'function') throw configError('errorResponses format: expected a function');
  if (typeof locale !== 'function') checkChoice('errorResponses locale', locale, ['en', 'zh-CN']);

  function render(ctx: Context, error: FieldCryptError): void {
    const { status, code, fields } = error;
    const language = typeof locale === 'function' ? locale(ctx) : locale;
    const message = error.publicMessage(language === 'zh-CN' ? language : 'en');
    for (const name of STALE_HEADERS) ctx.remove(name);
    ctx.set({ ...error.headers, [HEADERS.error]: code });
    exchangeOf(ctx).errorCode = code;
    ctx.status = status;
    const body: ErrorBody = {
      code: status,
      error: code,
      message,
      ...(fields && { fields }),
      ...error.members,
    };
    ctx.body = format(body, ctx) ?? body;
    sealResponse(ctx);
  }

  return async function respondToErrors(ctx, next) {
    const exchange = exchangeOf(ctx);
    exchange.rendersErrors = true;
    watchBody(ctx);
    const freeStreams = containDecompression(ctx);
    try {
      await next();
      if (!exchange.settings) guardResponse(ctx);
    } catch (thrown) {
      if (ctx.headerSent) {
        if (!exchange.settings) guardAfterFailure(ctx);
        throw thrown;
      }
      const error = publicError(ctx, thrown);
      report(ctx, thrown, error);
      // A parser that gives up half-way leaves the rest unread, and the connection's next request
      // would wait behind it.
      if (PARSER_REFUSALS.includes(error.code)) {
        ctx.req.unpipe().resume();
        freeStreams?.();
      }
      render(ctx, error);
      // A login's ticket is as secret as a token.
      if (exchange.needsEnvelope && error.members) await sealEnvelope(ctx);
      return;
    } finally {
      exchange.rendersErrors = false;
    }
    const isBare = ctx.status >= 400 && ctx.body === undefined;
    if (isBare && !ctx.headerSent && ctx.respond !== false) render(ctx, statusError(ctx.status));
  };
}

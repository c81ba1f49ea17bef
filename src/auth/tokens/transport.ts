// Where tokens travel.
import type { Context } from 'koa';
import { checkOptions, configError, type ErrorCode } from '../../errors.js';
import { checkName } from '../checks.js';
import { type CookieOptions, type TokenCookie, tokenCookie } from './cookie.js';

/** Where the access token travels. Default: `Authorization: Bearer <token>`. */
export interface TransportOptions {
  /** The request header. With `cookie`, no header is read unless this names one. */
  header?: string;
  /** Goes before the token. Default `'Bearer '` for `Authorization`, and none for other headers. */
  prefix?: string;
  /** Keeps the token in an HttpOnly cookie, for as long as the session lasts. */
  cookie?: boolean | CookieOptions;
  /** A response header that also carries the token after a login or a refresh. */
  responseHeader?: string;
  /** A response header that carries a new token once the caller's is past half its life. */
  renewHeader?: string;
}

export interface Transport extends Pick<TransportOptions, 'responseHeader' | 'renewHeader'> {
  prefix: string;
  cookie: TokenCookie | undefined;
  /** `isCovered`: whether it came where the signed scheme's signature covers it. */
  read(ctx: Context): { token: string; isCovered: boolean } | ErrorCode;
}

const SETTING = 'createAuth transport';

export function createTransport(cookieName: string, options: TransportOptions = {}): Transport {
  checkOptions(SETTING, options, ['header', 'prefix', 'cookie', 'responseHeader', 'renewHeader']);
  const { responseHeader, renewHeader } = options;
  const cookie = options.cookie
    ? tokenCookie(cookieName, options.cookie === true ? {} : options.cookie)
    : undefined;
  const { header = cookie ? undefined : 'Authorization' } = options;
  for (const [setting, name] of Object.entries({ header, responseHeader, renewHeader })) {
    if (name !== undefined) checkName(`${SETTING}.${setting}`, name);
  }
  if (cookie && (responseHeader ?? renewHeader)) {
    throw configError(
      `${SETTING}: a response header would show scripts the HttpOnly cookie's token`,
    );
  }
  const isAuthorization = header?.toLowerCase() === 'authorization';
  const { prefix = isAuthorization ? 'Bearer ' : '' } = options;
  if (typeof prefix !== 'string' || !/^([!-~]+ ?)?$/.test(prefix)) {
    throw configError(`${SETTING}.prefix: expected text such as 'Bearer ', or ''`);
  }
  const lowerPrefix = prefix.toLowerCase();

  function read(ctx: Context): ReturnType<Transport['read']> {
    const value = header ? ctx.get(header) : '';
    if (
      value.length > prefix.length &&
      value.slice(0, prefix.length).toLowerCase() === lowerPrefix
    ) {
      return { token: value.slice(prefix.length).trimStart(), isCovered: isAuthorization };
    }
    const token = cookie?.read(ctx);
    if (!token) return 'TOKEN_MISSING';
    return cookie!.isCrossSite(ctx) ? 'CROSS_SITE_REQUEST' : { token, isCovered: false };
  }

  return { prefix, cookie, responseHeader, renewHeader, read };
}

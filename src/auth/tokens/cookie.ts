import type { Context } from 'koa';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { checkName } from '../checks.js';

/** The HttpOnly cookie that holds the token. */
export interface CookieOptions {
  /** Default `'token'`, or `'<realm>-token'` in a named realm. */
  name?: string;
  /** Default `'lax'`. */
  sameSite?: 'strict' | 'lax' | 'none';
  /** Default true: browsers send it over HTTPS only. */
  secure?: boolean;
  domain?: string;
  /** Default `'/'`. */
  path?: string;
  /** Other origins whose pages may send unsafe methods, such as `'https://app.example.com'`. */
  trustedOrigins?: readonly string[];
}

interface Cookie {
  read(ctx: Context): string | undefined;
  /** Without `maxAge`, in seconds, the cookie ends with the browser. */
  write(ctx: Context, value: string, maxAge: number | undefined): void;
}

export interface TokenCookie extends Cookie {
  /** Holds a form login's ticket until its second factor. */
  ticket: Cookie;
  /** Throws if browsers would drop the cookie that `write` makes of these. */
  checkFits(token: string, maxAge: number | undefined): void;
  /** Whether a page of another origin made the browser send this unsafe request. */
  isCrossSite(ctx: Context): boolean;
}

const SETTING = 'createAuth transport.cookie';
// RFC 6265, section 6.1: all that a browser must keep of a name, a value and their attributes.
const MAX_COOKIE_BYTES = 4096;
const SAFE_METHODS = ['GET', 'HEAD', 'OPTIONS'];
const SAME_SITE = { strict: 'Strict', lax: 'Lax', none: 'None' };

const parseUrl = (text: string): URL | undefined =>
  URL.canParse(text) ? new URL(text) : undefined;

export function tokenCookie(defaultName: string, options: CookieOptions): TokenCookie {
  checkOptions(SETTING, options, [
    'name',
    'sameSite',
    'secure',
    'domain',
    'path',
    'trustedOrigins',
  ]);
  const { name = defaultName, sameSite = 'lax', secure = true, domain, path = '/' } = options;
  const { trustedOrigins = [] } = options;
  checkName(`${SETTING}.name`, name);
  checkChoice(`${SETTING}.sameSite`, sameSite, Object.keys(SAME_SITE));
  checkChoice(`${SETTING}.secure`, secure, [true, false]);
  if (sameSite === 'none' && !secure) {
    throw configError(`${SETTING}.secure: browsers drop a cookie with sameSite 'none' unless true`);
  }
  if (!/^\/[\w./~-]*$/.test(path) || (domain !== undefined && !/^[\w.-]+$/.test(domain))) {
    throw configError(
      `${SETTING}: expected a path such as '/', and a domain such as 'example.com'`,
    );
  }
  if (!Array.isArray(trustedOrigins) || trustedOrigins.some((o) => parseUrl(o)?.origin !== o)) {
    throw configError(`${SETTING}.trustedOrigins: expected a list such as ['https://example.com']`);
  }
  const attributes = [`Path=${path}`, 'HttpOnly', `SameSite=${SAME_SITE[sameSite]}`];
  if (domain) attributes.push(`Domain=${domain}`);
  if (secure) attributes.push('Secure');

  function setCookie(cookie: string, value: string, maxAge: number | undefined): string {
    const life = maxAge === undefined ? [] : [`Max-Age=${maxAge}`];
    return [`${cookie}=${value}`, ...attributes, ...life].join('; ');
  }

  const cookieNamed = (cookie: string): Cookie => ({
    read: (ctx) => ctx.cookies.get(cookie, { signed: false }),

    // ctx.cookies.set refuses a Secure cookie behind a proxy that ends TLS.
    write: (ctx, value, maxAge) => ctx.append('Set-Cookie', setCookie(cookie, value, maxAge)),
  });

  return {
    ...cookieNamed(name),
    ticket: cookieNamed(`${name}-ticket`),

    checkFits(token, maxAge) {
      const { length } = setCookie(name, token, maxAge);
      if (length <= MAX_COOKIE_BYTES) return;
      throw configError(
        `createAuth tokens.claims: the token's cookie has ${length} bytes, and browsers drop one ` +
          `of over ${MAX_COOKIE_BYTES}; give fewer claims, or send the token in a header`,
      );
    },

    isCrossSite(ctx) {
      if (SAFE_METHODS.includes(ctx.method)) return false;
      const source = ctx.get('Origin') || ctx.get('Referer');
      const url = parseUrl(source);
      if (url && trustedOrigins.includes(url.origin)) return false;
      const site = ctx.get('Sec-Fetch-Site');
      if (site) return site !== 'same-origin' && site !== 'none';
      // A request with none of the three headers does not come from a browser's page.
      if (source === '') return false;
      // As a URL, since a proxy may leave the default port in Host.
      return !url || url.host !== parseUrl(`${url.protocol}//${ctx.host}`)?.host;
    },
  };
}

import type { Context } from 'koa';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import type { PeerOptions } from '../../http/routes/accept-peers.js';
import { checkFunction, checkName } from '../checks.js';
import type { Transport } from '../tokens/transport.js';
import { checkRedirects, type RedirectOptions } from './redirects.js';

const PATHS = {
  login: '/login',
  refresh: '/refresh',
  logout: '/logout',
  me: '/me',
  captcha: '/captcha',
  secondFactor: '/second-factor',
  // Only when asked for: an app may have routes of its own at these paths.
  confirm: false as const,
  password: false as const,
};

const FIELDS = {
  username: 'username',
  password: 'password',
  rememberMe: 'rememberMe',
  captchaId: 'captchaId',
  captcha: 'captcha',
  refreshToken: 'refreshToken',
  redirectTo: 'redirectTo',
};

/** Options of `auth.routes`. */
export interface AuthRouteOptions {
  /** Default `'/auth'`. */
  prefix?: string;
  /** Other paths below the prefix. `false` leaves a route out, as `confirm` and `password` are. */
  paths?: { [Route in keyof typeof PATHS]?: string | false };
  /** Other names for the members of requests. */
  fields?: Partial<typeof FIELDS>;
  /**
   * Default: passwords and tokens are encrypted fields if `fieldCrypto` is above. `true` insists
   * on it. `'request'` encrypts what the caller sends, and answers in clear.
   */
  encrypt?: boolean | 'request';
  /** As `acceptPeers`, for all of these routes. */
  peers?: PeerOptions;
  /** Gives the body of each success. The tokens in `data` are already encrypted. */
  format?: (data: Record<string, unknown> | null, ctx: Context) => unknown;
  /** Puts the transport's prefix, such as `'Bearer '`, before `data.token`. */
  prefixToken?: boolean;
  /** Answers form posts with a redirect. It needs `transport.cookie`. */
  redirect?: RedirectOptions;
}

export interface RouteSettings extends Omit<AuthRouteOptions, 'paths' | 'fields'> {
  paths: Required<NonNullable<AuthRouteOptions['paths']>>;
  fields: typeof FIELDS;
  format: NonNullable<AuthRouteOptions['format']>;
}

const SETTING = 'auth.routes';
const PATH = /^(\/[\w.~-]+)+$/;

function withDefaults<T extends object>(setting: string, defaults: T, given: object = {}): T {
  checkOptions(`${SETTING} ${setting}`, given, Object.keys(defaults));
  const named = Object.entries(given).filter(([, value]) => value !== undefined);
  return { ...defaults, ...Object.fromEntries(named) };
}

export function routeSettings(options: AuthRouteOptions, transport: Transport): RouteSettings {
  checkOptions(SETTING, options, [
    'prefix',
    'paths',
    'fields',
    'encrypt',
    'peers',
    'format',
    'prefixToken',
    'redirect',
  ]);
  const { prefix = '/auth', format = (data) => ({ code: 200, message: 'OK', data }) } = options;
  const paths = withDefaults<RouteSettings['paths']>('paths', PATHS, options.paths);
  const fields = withDefaults('fields', FIELDS, options.fields);
  for (const path of [prefix === '' ? false : prefix, ...Object.values(paths)]) {
    if (path !== false && !PATH.test(String(path))) {
      throw configError(`${SETTING}: expected a prefix and paths such as '/user/login'`);
    }
  }
  const names = Object.values(fields);
  for (const name of names) checkName(`${SETTING} fields`, name);
  if (new Set(names).size < names.length) {
    throw configError(`${SETTING} fields: expected a different name for each`);
  }
  checkChoice(`${SETTING} encrypt`, options.encrypt ?? true, [true, false, 'request']);
  checkChoice(`${SETTING} prefixToken`, options.prefixToken ?? true, [true, false]);
  checkFunction(`${SETTING} format`, format);
  if (options.redirect !== undefined) {
    checkRedirects(options.redirect);
    if (!transport.cookie) {
      throw configError(`${SETTING} redirect: a redirect loses the token; set transport.cookie`);
    }
  }
  return { ...options, prefix, paths, fields, format };
}

// Where a browser goes after it posts a login or logout form.
import { checkOptions, configError } from '../../errors.js';
import type { AuthUser } from '../auth-user.js';
import { roleName } from '../../grants/role-name.js';

/** Paths of this host that a form post leads to. JSON requests are never redirected. */
export interface RedirectOptions {
  /** After a login. Default `'/'`. */
  success?: string;
  /** In place of `success`: the first role here that the user has decides. */
  byRole?: Record<string, string>;
  /** After a refused login, with `error=<code>` in its query. Default: the error is the answer. */
  failure?: string;
  /** The page that asks for a second factor, with `factors=<names>` in its query. Default: `failure`. */
  secondFactor?: string;
  /** After a logout. Default `'/'`. */
  logout?: string;
}

const SETTING = 'auth.routes redirect';

// Browsers read `//x` and `/\x` as another host, and drop tabs and line breaks before they look.
function isOwnPath(path: unknown): path is string {
  return typeof path === 'string' && /^\/(?!\/)[^\\\s\p{C}]{0,2000}$/u.test(path);
}

export function checkRedirects(options: RedirectOptions): void {
  checkOptions(SETTING, options, ['success', 'byRole', 'failure', 'secondFactor', 'logout']);
  const { byRole = {}, ...paths } = options;
  for (const path of [...Object.values(paths), ...Object.values(byRole)]) {
    if (path !== undefined && !isOwnPath(path)) {
      throw configError(`${SETTING}: expected paths of this host, such as '/home'`);
    }
  }
}

/** `wanted` is the caller's own wish, which counts only if it stays on this host. */
export function pathAfterLogin(options: RedirectOptions, user: AuthUser, wanted: unknown): string {
  if (isOwnPath(wanted)) return wanted;
  const held = user.roles.map(roleName);
  const match = Object.entries(options.byRole ?? {}).find(([role]) =>
    held.includes(roleName(role)),
  );
  return match?.[1] ?? options.success ?? '/';
}

function withQuery(path: string, members: Record<string, string>): string {
  const query = (/^[^#]*\?/.test(path) ? '&' : '?') + String(new URLSearchParams(members));
  return path.replace(/#|$/, (hash) => query + hash);
}

export function pathAfterFailure({ failure }: RedirectOptions, error: string): string | undefined {
  return failure && withQuery(failure, { error });
}

/** The page that asks for one of `factors`. It passes `wanted` on, under the name `field`. */
export function pathToSecondFactor(
  options: RedirectOptions,
  {
    factors,
    error,
    field,
    wanted,
  }: { factors: string[]; error?: string; field: string; wanted: unknown },
): string | undefined {
  const page = options.secondFactor ?? options.failure;
  const code = error ?? (options.secondFactor ? undefined : 'SECOND_FACTOR_REQUIRED');
  const query = {
    ...(code && { error: code }),
    factors: factors.join(),
    ...(isOwnPath(wanted) && { [field]: wanted }),
  };
  return page && withQuery(page, query);
}

// Requests that only take access away. A store too full for their nonce must not keep a session alive.
import type { Context } from 'koa';
import { configError } from '../../errors.js';
import { uploadMatcher } from './uploads.js';

const ROUTE = /^([A-Z]+) (\/\S*)$/;

/** Whether a request is meant for one logout route. `path` is the whole path, as it was signed. */
export type LogoutRoute = (ctx: Context, path: string) => boolean;

// The nonce is claimed before any router has seen the request, and a router may be mounted out of
// the app's sight. So each logout route makes itself known here, for as long as its handler lives.
const logouts = new Set<WeakRef<object>>();
const routesByHandler = new WeakMap<object, LogoutRoute>();

export function addLogoutRoute(handler: object, route: LogoutRoute): void {
  for (const known of logouts) if (!known.deref()) logouts.delete(known);
  routesByHandler.set(handler, route);
  logouts.add(new WeakRef(handler));
}

function isLogout(ctx: Context, path: string): boolean {
  return [...logouts].some((known) => {
    const handler = known.deref();
    return handler && routesByHandler.get(handler)!(ctx, path);
  });
}

/** Tells whether a request is a logout of `auth.routes()`, or one of `routes`. */
export function revocationMatcher(
  routes: readonly string[],
): (ctx: Context, path: string) => boolean {
  if (
    !Array.isArray(routes) ||
    !routes.every((one) => typeof one === 'string' && ROUTE.test(one))
  ) {
    throw configError("signed revocations: expected a list such as ['POST /users/*/kick']");
  }
  const listed = routes.map((route: string) => {
    const [, method, path] = ROUTE.exec(route)!;
    return { method, matches: uploadMatcher([path!]) };
  });
  return (ctx, path) =>
    listed.some((route) => route.method === ctx.method && route.matches(path)) ||
    isLogout(ctx, path);
}

import type Router from '@koa/router';
import type { Middleware } from 'koa';
import { addLogoutRoute } from '../../schemes/signed/revocations.js';
import type { Realm } from '../options.js';

/**
 * Lets the router's logout run when the store cannot take its nonce. A request is meant for it if
 * the route matches the end of its path, below any mount, and it has a token of the route's realm.
 */
export function exemptLogout(router: Router, handler: Middleware, realm: Realm): void {
  const route = router.stack.find(({ stack }) => stack.at(-1) === handler);
  if (!route) return;
  addLogoutRoute(handler, (ctx, path) => {
    const segments = String(route.path).split('/').length - 1;
    const end = `/${path.split('/').slice(-segments).join('/')}`;
    if (!route.methods.includes(ctx.method) || !route.match(end)) return false;
    const found = realm.transport.read(ctx);
    return typeof found === 'object' && typeof realm.readToken(found.token) === 'object';
  });
}

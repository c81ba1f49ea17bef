// A caller's menu tree as vue-router's routes.
import { currentRequest } from '../../auth/requests/current-user.js';
import { audienceOf } from '../../http/exchange.js';
import { copyInClear } from '../../http/response-body.js';
import { unwitnessed } from '../../http/unwitnessed.js';
import { isInstance, isPage, type MenuNode, type MenuRow } from './menu-rows.js';
import { type RouteNames, routeNames } from './route-names.js';

/** A route as Vue admin front ends load it. */
export interface MenuRoute {
  path: string;
  name?: string;
  component: string;
  redirect?: string;
  hidden: boolean;
  alwaysShow: boolean;
  meta: { title: string; icon?: string; [member: string]: unknown };
  children: MenuRoute[];
}

const LAYOUT = 'Layout';
const LINK = /^https?:\/\//i;

export function menuRoutes(pages: readonly MenuNode[], user: unknown): MenuRoute[] {
  const names = routeNames(pages);
  return pages.map((page) => topRoute(page, names, user));
}

/** A route for the top of the router, where the page's frame and sidebar come from `Layout`. */
function topRoute(node: MenuNode, names: RouteNames, user: unknown): MenuRoute {
  const route = menuRoute(node, LAYOUT, names, user);
  if (LINK.test(route.path)) return route;
  const path = route.path.startsWith('/') ? route.path : `/${route.path}`;
  if (node.row.type === 'directory' || route.component === LAYOUT) return { ...route, path };
  // The empty path keeps the page's URL, and a sidebar shows an only child in its parent's place.
  return {
    path,
    component: LAYOUT,
    hidden: route.hidden,
    alwaysShow: false,
    meta: { ...route.meta, breadcrumb: false },
    children: [{ ...route, path: '' }],
  };
}

function menuRoute(
  { row, children }: MenuNode,
  defaultComponent: string,
  names: RouteNames,
  user: unknown,
): MenuRoute {
  return {
    path: row.path ?? '',
    ...(row.name && { name: names.get(row) }),
    component: row.component || defaultComponent,
    ...(row.redirect && { redirect: row.redirect }),
    hidden: Boolean(row.hidden),
    alwaysShow: Boolean(row.alwaysShow ?? row.type === 'directory'),
    meta: { title: row.title, ...(row.icon && { icon: row.icon }), ...metaOf(row, user) },
    children: children.filter(isPage).map((child) => menuRoute(child, 'ParentView', names, user)),
  };
}

/** Spreading an instance would strip its marks, so they are applied first. */
function metaOf({ meta }: MenuRow, user: unknown): MenuRow['meta'] {
  if (!meta || !isInstance(meta)) return meta;
  const ctx = currentRequest.getStore();
  const onWhole = ctx ? audienceOf(ctx).onWhole : unwitnessed();
  return copyInClear(meta, { viewer: user, onWhole }) as MenuRow['meta'];
}

import { checkOptions, configError } from '../../errors.js';
import { hasPermission, hasRole } from '../../grants/grants.js';
import {
  type MenuNode,
  isEnabled,
  isPage,
  buildTree,
  type MenuProblem,
  type MenuRow,
} from './menu-rows.js';
import { type MenuRoute, menuRoutes } from './menu-routes.js';

/** A directory or a page in a caller's menu tree. */
export interface MenuItem {
  id: string | number;
  type: 'directory' | 'menu';
  title: string;
  path: string;
  icon?: string;
  hidden: boolean;
  children: MenuItem[];
}

/** What one caller's front end shows. */
export interface Menus {
  menus: MenuItem[];
  /** The permission codes of the caller's buttons. */
  buttons: string[];
  routes: MenuRoute[];
}

/** Options of `buildMenus`. */
export interface MenuOptions {
  /** Hears of each orphan and cycle, whose rows are then left out. Without it, they are an error. */
  onProblem?(problem: MenuProblem): void;
}

/** A caller's sorted menu tree, button codes and routes. The result fits `createAuth`'s `profile`. */
export function buildMenus(
  rows: readonly MenuRow[],
  user: unknown,
  options: MenuOptions = {},
): Menus {
  checkOptions('buildMenus', options, ['onProblem']);
  const { onProblem } = options;
  if (onProblem !== undefined && typeof onProblem !== 'function') {
    throw configError('buildMenus onProblem: expected a function');
  }
  const { top, problems } = buildTree(rows);
  if (problems.length > 0 && !onProblem) {
    const list = problems.map(({ kind, ids }) => `${kind} ${ids.join(', ')}`).join('; ');
    throw configError(`buildMenus: ${list}. Mend these rows, or pass onProblem to leave them out`);
  }
  for (const problem of problems) onProblem?.(problem);

  const nodes = user ? top : [];
  const pages = visibleNodes(nodes, user).filter(isPage);
  return {
    menus: pages.map(menuItem),
    buttons: [...new Set(buttonCodes(nodes, user))],
    routes: menuRoutes(pages, user),
  };
}

function mayUse({ permission, roles }: MenuRow, user: unknown): boolean {
  if (permission && !hasPermission(user, permission)) return false;
  return !roles || roles.some((role) => hasRole(user, role));
}

function isRestricted({ row, children }: MenuNode): boolean {
  return Boolean(row.permission || row.roles) || children.some(isRestricted);
}

function visibleNodes(nodes: readonly MenuNode[], user: unknown): MenuNode[] {
  return nodes.flatMap((node) => {
    const { row } = node;
    if (!isEnabled(node) || !mayUse(row, user)) return [];
    const kept = { row, children: visibleNodes(node.children, user) };
    // An unrestricted page with restricted buttons is shown to those who may use one of them.
    const isShown =
      row.type === 'directory'
        ? kept.children.some(isPage)
        : !isRestricted(node) || isRestricted(kept);
    return isShown ? [kept] : [];
  });
}

function buttonCodes(nodes: readonly MenuNode[], user: unknown): string[] {
  return nodes.filter(isEnabled).flatMap(({ row, children }) => {
    const own = row.type === 'button' && row.permission && mayUse(row, user);
    return [...(own ? [row.permission!] : []), ...buttonCodes(children, user)];
  });
}

function menuItem({ row, children }: MenuNode): MenuItem {
  return {
    id: typeof row.id === 'bigint' ? String(row.id) : row.id,
    type: row.type as MenuItem['type'],
    title: row.title,
    path: row.path ?? '',
    ...(row.icon && { icon: row.icon }),
    hidden: Boolean(row.hidden),
    children: children.filter(isPage).map(menuItem),
  };
}

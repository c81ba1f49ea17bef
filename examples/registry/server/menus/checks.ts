import type { MenuItem } from 'koa-field-crypt';
import type { Menu, MenuInput } from '../../shared/menus.js';
import { ADMIN_ROLE, PERMISSIONS } from '../../shared/permissions.js';
import { conflict, invalid } from '../errors.js';
import { navigationOf } from './navigation.js';

// Each type stands below another one only, so no entry can become its own ancestor.
const PARENT_TYPES: Record<Menu['type'], (Menu['type'] | null)[]> = {
  directory: [null],
  menu: [null, 'directory'],
  button: ['menu'],
};

export function checkEntry({ type, screen, permission }: MenuInput): void {
  if ((type === 'menu') !== (screen !== null)) throw invalid('screen');
  if (type === 'button' && permission === null) throw invalid('permission');
}

function screensIn(items: MenuItem[]): string[] {
  return items.flatMap((item) => [item.path, ...screensIn(item.children)]);
}

/** Checks the whole menu as a change would leave it. `changedId` names the entry that changed. */
export function checkTree(menus: Menu[], changedId: string): void {
  const types = new Map(menus.map((menu) => [menu.id, menu.type]));
  const misplaced = menus.filter(({ type, parentId }) => {
    const parentType = parentId === null ? null : types.get(parentId);
    return parentType === undefined || !PARENT_TYPES[type].includes(parentType);
  });
  if (misplaced.some((menu) => menu.id === changedId)) throw invalid('parentId');
  if (misplaced.length > 0) throw conflict('MENU_IN_USE');

  // With these an administrator can undo any other mistake.
  const navigation = navigationOf(menus, { roles: [ADMIN_ROLE], permissions: PERMISSIONS });
  const offered = [...screensIn(navigation.menus.en), ...navigation.buttons];
  const needed = ['menus', 'menu:manage', 'rules', 'rule:manage'];
  if (!needed.every((name) => offered.includes(name))) throw conflict('MENU_NEEDED');
}

import { buildMenus, type MenuItem, type Rights } from 'koa-field-crypt';
import type { Menu } from '../../shared/menus.js';

/** One caller's menu tree in each language, and the permissions of their buttons. */
export function navigationOf(
  menus: Menu[],
  user: Rights,
): { menus: Record<'en' | 'zh', MenuItem[]>; buttons: string[] } {
  const build = (title: 'titleEn' | 'titleZh') =>
    buildMenus(
      menus.map((menu) => ({
        id: menu.id,
        parentId: menu.parentId,
        type: menu.type,
        title: menu[title],
        path: menu.screen,
        permission: menu.permission,
        order: menu.position,
        status: menu.enabled,
      })),
      user,
    );
  const { menus: en, buttons } = build('titleEn');
  return { menus: { en, zh: build('titleZh').menus }, buttons };
}

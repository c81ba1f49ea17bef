import { randomUUID } from 'node:crypto';
import type { Menu, MenuInput } from '../../shared/menus.js';
import type { Database } from '../database/tables.js';

export async function listMenus(db: Database): Promise<Menu[]> {
  const rows = await db.selectFrom('menus').selectAll().orderBy('position').orderBy('id').execute();
  return rows.map((row) => ({ ...row, enabled: row.enabled === 1 }));
}

export async function insertMenu(trx: Database, input: MenuInput): Promise<Menu> {
  const menu = { ...input, id: randomUUID() };
  await trx
    .insertInto('menus')
    .values({ ...menu, enabled: menu.enabled ? 1 : 0 })
    .execute();
  return menu;
}

export async function updateMenu(trx: Database, id: string, input: MenuInput): Promise<void> {
  const row = { ...input, enabled: input.enabled ? 1 : 0 } as const;
  await trx.updateTable('menus').set(row).where('id', '=', id).execute();
}

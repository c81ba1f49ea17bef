import type { Context } from 'koa';
import {
  Controller,
  DecryptMethod,
  Delete,
  Get,
  Post,
  Put,
  RequirePermission,
} from 'koa-field-crypt';
import { type Menu, MenuInput } from '../../shared/menus.js';
import { ID } from '../../shared/validators.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { found } from '../errors.js';
import { param } from '../http/params.js';
import { checkEntry, checkTree } from './checks.js';
import { insertMenu, listMenus, updateMenu } from './queries.js';

@Controller('/api/menus')
export class MenuController {
  constructor(private readonly db: Database) {}

  @Get()
  @RequirePermission('menu:view')
  list(): Promise<Menu[]> {
    return listMenus(this.db);
  }

  @Post()
  @RequirePermission('menu:manage')
  @DecryptMethod(MenuInput)
  create(input: MenuInput, ctx: Context): Promise<Menu> {
    checkEntry(input);
    ctx.status = 201;
    return administer(this.db, async (trx) => {
      const menu = await insertMenu(trx, input);
      checkTree(await listMenus(trx), menu.id);
      return menu;
    });
  }

  @Put('/:id')
  @RequirePermission('menu:manage')
  @DecryptMethod(MenuInput)
  update(input: MenuInput, ctx: Context): Promise<void> {
    checkEntry(input);
    return this.change(ctx, (trx, id) => updateMenu(trx, id, input));
  }

  @Delete('/:id')
  @RequirePermission('menu:manage')
  remove(_: unknown, ctx: Context): Promise<void> {
    return this.change(ctx, (trx, id) => trx.deleteFrom('menus').where('id', '=', id).execute());
  }

  private change(
    ctx: Context,
    work: (trx: Database, id: string) => Promise<unknown>,
  ): Promise<void> {
    const id = param(ctx, 'id', ID);
    return administer(this.db, async (trx) => {
      found((await listMenus(trx)).find((menu) => menu.id === id));
      await work(trx, id);
      checkTree(await listMenus(trx), id);
    });
  }
}

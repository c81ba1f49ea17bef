import type { Context } from 'koa';
import {
  Controller,
  DecryptMethod,
  Delete,
  Get,
  PlainResponse,
  Post,
  Put,
  RequirePermission,
} from 'koa-field-crypt';
import { Menu, MenuChange, MenuInput } from '../../shared/menus.js';
import { ID } from '../../shared/validators.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { checkUnchanged, found } from '../errors.js';
import { param } from '../http/params.js';
import { difference, type Trail } from '../log/trail.js';
import { checkEntry, checkTree } from './checks.js';
import { insertMenu, listMenus, updateMenu } from './queries.js';

@Controller('/api/menus')
export class MenuController {
  constructor(
    private readonly db: Database,
    private readonly trail: Trail,
  ) {}

  @Get()
  @RequirePermission('menu:view')
  @PlainResponse([Menu])
  list(): Promise<Menu[]> {
    return listMenus(this.db);
  }

  @Post()
  @RequirePermission('menu:manage')
  @DecryptMethod(MenuInput)
  @PlainResponse(Menu)
  async create(input: MenuInput, ctx: Context): Promise<Menu> {
    checkEntry(input);
    const menu = await administer(this.db, async (trx) => {
      const menu = await insertMenu(trx, input);
      checkTree(await listMenus(trx), menu.id);
      return menu;
    });
    await this.trail.record(ctx, 'menu.create', { title: menu.titleEn, ...difference({}, menu) });
    ctx.status = 201;
    return menu;
  }

  @Put('/:id')
  @RequirePermission('menu:manage')
  @DecryptMethod(MenuChange)
  async update({ seen, ...input }: MenuChange, ctx: Context): Promise<void> {
    checkEntry(input);
    const old = await this.change(ctx, seen, (trx, id) => updateMenu(trx, id, input));
    await this.trail.record(ctx, 'menu.edit', { title: old.titleEn, ...difference(old, input) });
  }

  @Delete('/:id')
  @RequirePermission('menu:manage')
  async remove(_: unknown, ctx: Context): Promise<void> {
    const old = await this.change(ctx, undefined, (trx, id) =>
      trx.deleteFrom('menus').where('id', '=', id).execute(),
    );
    await this.trail.record(ctx, 'menu.delete', { title: old.titleEn, ...difference(old, {}) });
  }

  /** Changes the entry that the path names, and gives it as it was. */
  private change(
    ctx: Context,
    seen: unknown,
    work: (trx: Database, id: string) => Promise<unknown>,
  ): Promise<Menu> {
    const id = param(ctx, 'id', ID);
    return administer(this.db, async (trx) => {
      const menu = found((await listMenus(trx)).find((menu) => menu.id === id));
      checkUnchanged(seen, menu);
      await work(trx, id);
      checkTree(await listMenus(trx), id);
      return menu;
    });
  }
}

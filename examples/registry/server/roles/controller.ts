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
  type RoleModel,
} from 'koa-field-crypt';
import { ADMIN_ROLE } from '../../shared/permissions.js';
import { Role, RoleChange } from '../../shared/roles.js';
import { NAME } from '../../shared/validators.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { checkUnchanged, conflict, found, invalid } from '../errors.js';
import { param } from '../http/params.js';
import { type Action, type Detail, difference, type Trail } from '../log/trail.js';
import { checkCallerCovers, checkSeparation } from './checks.js';
import { insertRole, listRoles, rolesOfHolders, updateRole } from './queries.js';

async function changeableRole(trx: Database, name: string): Promise<Role> {
  const role = found((await listRoles(trx)).find((role) => role.name === name));
  if (name === ADMIN_ROLE) throw conflict('ROLE_BUILT_IN');
  await checkCallerCovers(trx, [name]);
  return role;
}

async function save(trx: Database, role: Role, write: typeof updateRole): Promise<void> {
  const others = (await listRoles(trx))
    .map(({ name }) => name)
    .filter((name) => name !== role.name);
  if (!role.excludes.every((name) => others.includes(name))) throw invalid('excludes');
  await write(trx, role);
  await checkCallerCovers(trx, [role.name]);
  await checkSeparation(trx, await rolesOfHolders(trx, role.name));
}

@Controller('/api/roles')
export class RoleController {
  constructor(
    private readonly db: Database,
    private readonly roles: RoleModel,
    private readonly trail: Trail,
  ) {}

  /** The screens for users and for rules name roles too. */
  @Get()
  @RequirePermission('role:view', 'user:view', 'rule:view')
  @PlainResponse([Role])
  list(): Promise<Role[]> {
    return listRoles(this.db);
  }

  @Post()
  @RequirePermission('role:manage')
  @DecryptMethod(Role)
  create(role: Role, ctx: Context): Promise<void> {
    return this.change(ctx, 'role.create', role.name, async (trx) => {
      await save(trx, role, insertRole);
      return difference({}, role);
    });
  }

  @Put('/:role')
  @RequirePermission('role:manage')
  @DecryptMethod(RoleChange)
  update({ seen, ...change }: RoleChange, ctx: Context): Promise<void> {
    const role = { ...change, name: param(ctx, 'role', NAME) };
    return this.change(ctx, 'role.edit', role.name, async (trx) => {
      const before = await changeableRole(trx, role.name);
      checkUnchanged(seen, before);
      await save(trx, role, updateRole);
      return difference(before, role);
    });
  }

  @Delete('/:role')
  @RequirePermission('role:manage')
  remove(_: unknown, ctx: Context): Promise<void> {
    const name = param(ctx, 'role', NAME);
    return this.change(ctx, 'role.delete', name, async (trx) => {
      const before = await changeableRole(trx, name);
      if ((await rolesOfHolders(trx, name)).length > 0) throw conflict('ROLE_IN_USE');
      await trx.deleteFrom('roles').where('name', '=', name).execute();
      return difference(before, {});
    });
  }

  private async change(
    ctx: Context,
    action: Action,
    title: string,
    work: (trx: Database) => Promise<Detail>,
  ): Promise<void> {
    await this.trail.record(ctx, action, { title, ...(await administer(this.db, work)) });
    await this.roles.reload();
  }
}

import type { Context } from 'koa';
import {
  type Auth,
  Controller,
  DecryptMethod,
  Delete,
  Get,
  PlainResponse,
  Post,
  Put,
  RequirePermission,
  shape,
} from 'koa-field-crypt';
import { type Page, page, PageQuery } from '../../shared/paging.js';
import {
  NewPassword,
  NewUser,
  User,
  UsernameQuery,
  UserRoles,
  UserStatus,
} from '../../shared/users.js';
import { ID } from '../../shared/validators.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { checkUnchanged, found } from '../errors.js';
import { param } from '../http/params.js';
import { type Action, difference, type Trail } from '../log/trail.js';
import { checkAdministratorRemains, checkCallerCovers, checkSeparation } from '../roles/checks.js';
import { deleteAuthenticator } from './authenticators.js';
import {
  findUser,
  insertUser,
  isUsernameFree,
  listUsers,
  setRoles,
  updateUser,
} from './queries.js';

async function checkAssignable(trx: Database, roles: string[]): Promise<void> {
  await checkCallerCovers(trx, roles);
  await checkSeparation(trx, [roles]);
}

/** The user whom the path names, if the caller may manage them. */
async function managedUser(trx: Database, ctx: Context): Promise<User> {
  const user = found(await findUser(trx, 'id', param(ctx, 'id', ID)));
  await checkCallerCovers(trx, user.roles);
  return user;
}

@Controller('/api/users')
export class UserController {
  constructor(
    private readonly db: Database,
    private readonly auth: Auth,
    private readonly trail: Trail,
  ) {}

  @Get()
  @RequirePermission('user:view')
  @DecryptMethod(PageQuery)
  @PlainResponse(page(User))
  async list(query: PageQuery): Promise<Page<User>> {
    const { total, records } = await listUsers(this.db, query);
    return { total, records: await Promise.all(records.map((user) => this.withLock(user))) };
  }

  @Get('/availability')
  @RequirePermission('user:manage')
  @DecryptMethod(UsernameQuery)
  @PlainResponse(shape({ available: 'boolean' }))
  async availability({ username }: UsernameQuery): Promise<{ available: boolean }> {
    return { available: await isUsernameFree(this.db, username) };
  }

  @Get('/:id')
  @RequirePermission('user:view')
  @PlainResponse(User)
  async read(_: unknown, ctx: Context): Promise<User> {
    // The row has hashes too. They are not declared, so they stay in.
    return this.withLock(found(await findUser(this.db, 'id', param(ctx, 'id', ID))));
  }

  @Post()
  @RequirePermission('user:manage')
  @DecryptMethod(NewUser)
  @PlainResponse(User)
  async register({ username, password, roles }: NewUser, ctx: Context): Promise<User> {
    const passwordHash = await this.auth.hashNewPassword({ username, password });
    const user = await administer(this.db, async (trx) => {
      await checkAssignable(trx, roles);
      return insertUser(trx, { username, passwordHash, roles });
    });
    await this.trail.record(ctx, 'user.create', { id: user.id, ...difference({}, { roles }) });
    ctx.status = 201;
    return user;
  }

  @Put('/:id/roles')
  @RequirePermission('user:manage')
  @DecryptMethod(UserRoles)
  async assignRoles({ roles, seen }: UserRoles, ctx: Context): Promise<void> {
    const user = await this.change(ctx, 'user.roles', async (trx, user) => {
      checkUnchanged(seen, { roles: user.roles });
      await checkAssignable(trx, roles);
      await setRoles(trx, user.id, roles);
    });
    await this.auth.invalidate(user.id);
  }

  @Put('/:id/status')
  @RequirePermission('user:manage')
  @DecryptMethod(UserStatus)
  async setStatus({ status }: UserStatus, ctx: Context): Promise<void> {
    const action = status === 'active' ? 'user.enable' : 'user.disable';
    const user = await this.change(ctx, action, (trx, { id }) => updateUser(trx, id, { status }));
    if (status === 'disabled') await this.auth.kickUser(user.id);
  }

  @Put('/:id/password')
  @RequirePermission('user:manage')
  @DecryptMethod(NewPassword)
  async resetPassword({ password }: NewPassword, ctx: Context): Promise<void> {
    const user = await managedUser(this.db, ctx);
    await this.auth.setPassword(user.id, password);
    await this.auth.unlock(user.username);
  }

  @Delete('/:id/lock')
  @RequirePermission('user:manage')
  async unlock(_: unknown, ctx: Context): Promise<void> {
    const user = await managedUser(this.db, ctx);
    await this.auth.unlock(user.username);
    await this.trail.record(ctx, 'user.unlock', { id: user.id });
  }

  /** For a lost phone, which may hold a session too. */
  @Delete('/:id/authenticator')
  @RequirePermission('user:manage')
  async resetAuthenticator(_: unknown, ctx: Context): Promise<void> {
    const user = await this.change(ctx, 'authenticator.reset', (trx, { id }) =>
      deleteAuthenticator(trx, id),
    );
    await this.auth.kickUser(user.id);
    await this.auth.unlock(user.username);
  }

  @Delete('/:id')
  @RequirePermission('user:manage')
  async remove(_: unknown, ctx: Context): Promise<void> {
    const user = await this.change(ctx, 'user.delete', async (trx, { id }) => {
      await updateUser(trx, id, { deletedAt: new Date().toISOString() });
      await setRoles(trx, id, []);
      await deleteAuthenticator(trx, id);
    });
    await this.auth.kickUser(user.id);
  }

  private async withLock(user: User): Promise<User> {
    return { ...user, lockedUntil: await this.auth.lockedUntil(user.id) };
  }

  /** Changes the user whom the path names, records that, and gives them as they were. */
  private async change(
    ctx: Context,
    action: Action,
    work: (trx: Database, user: User) => Promise<void>,
  ): Promise<User> {
    const [user, roles] = await administer(this.db, async (trx) => {
      const user = await managedUser(trx, ctx);
      await work(trx, user);
      await checkAdministratorRemains(trx);
      return [user, (await findUser(trx, 'id', user.id))?.roles] as const;
    });
    await this.trail.record(ctx, action, {
      id: user.id,
      ...difference({ roles: user.roles }, { roles }),
    });
    return user;
  }
}

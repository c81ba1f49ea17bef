import type { Context } from 'koa';
import {
  type Auth,
  Authorize,
  type AuthUser,
  Controller,
  DecryptMethod,
  Put,
} from 'koa-field-crypt';
import { PasswordChange } from '../../shared/users.js';
import type { Database } from '../database/tables.js';
import { updateUser } from './queries.js';

/** What every user may do to their own account. */
@Controller('/api/account')
@Authorize(() => true)
export class AccountController {
  constructor(
    private readonly db: Database,
    private readonly auth: Auth,
  ) {}

  @Put('/password')
  @DecryptMethod(PasswordChange)
  async changePassword({ currentPassword, password }: PasswordChange, ctx: Context): Promise<void> {
    const { id, username, sessionId } = ctx.state.user as AuthUser;
    await this.auth.checkPassword(ctx, { username, password: currentPassword });
    const passwordHash = await this.auth.passwords.hash(password);
    await updateUser(this.db, String(id), { passwordHash });
    await this.auth.kickUser(id, { except: sessionId });
  }
}

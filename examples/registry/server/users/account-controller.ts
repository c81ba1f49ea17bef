import type { Context } from 'koa';
import {
  type Auth,
  Authorize,
  type AuthUser,
  Controller,
  DecryptMethod,
  EncryptMethod,
  FieldCryptError,
  Post,
  Put,
  type totpCodes,
} from 'koa-field-crypt';
import {
  AuthenticatorCode,
  AuthenticatorSecret,
  CurrentPassword,
  PasswordChange,
} from '../../shared/users.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { conflict, found, invalid } from '../errors.js';
import { NO_SEALING, type Sealing } from '../vault/sealing.js';
import { readAuthenticator, writeAuthenticator } from './authenticators.js';
import { updateUser } from './queries.js';

/** What an authenticator app shows above the code. */
const ISSUER = 'Resident registry';

/** What every user may do to their own account. */
@Controller('/api/account')
@Authorize(() => true)
export class AccountController {
  constructor(
    private readonly db: Database,
    private readonly sealing: Sealing,
    private readonly auth: Auth,
    private readonly totp: ReturnType<typeof totpCodes>,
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

  /** It asks for the password, or whoever found a session open could lock its owner out. */
  @Post('/authenticator')
  @DecryptMethod(CurrentPassword)
  @EncryptMethod(AuthenticatorSecret)
  async enrol({ currentPassword }: CurrentPassword, ctx: Context): Promise<AuthenticatorSecret> {
    const { id, username } = ctx.state.user as AuthUser;
    if (this.sealing === NO_SEALING) throw conflict('VAULT_KEY_NEEDED');
    await this.auth.checkPassword(ctx, { username, password: currentPassword });
    const { secret, uri } = this.totp.createSecret({ issuer: ISSUER, account: username });
    await administer(this.db, async (trx) => {
      await this.unconfirmed(trx, String(id));
      await writeAuthenticator(trx, this.sealing, String(id), { secret, confirmed: 0 });
    });
    return { secret, uri };
  }

  /** Logins need a code only after this, so a scan that failed locks nobody out. */
  @Put('/authenticator')
  @DecryptMethod(AuthenticatorCode)
  async confirm({ code }: AuthenticatorCode, ctx: Context): Promise<void> {
    const { id, sessionId } = ctx.state.user as AuthUser;
    const secret = found(await this.unconfirmed(this.db, String(id)));
    try {
      await this.auth.checkEnrolment(ctx, { userId: id, factor: 'totp', secret, code });
    } catch (error) {
      const isWrong = error instanceof FieldCryptError && error.code === 'CODE_INVALID';
      throw isWrong ? invalid('code') : error;
    }
    await administer(this.db, async (trx) => {
      // Another tab may have begun again meanwhile.
      if ((await this.unconfirmed(trx, String(id))) !== secret) throw invalid('code');
      await writeAuthenticator(trx, this.sealing, String(id), { secret, confirmed: 1 });
    });
    await this.auth.kickUser(id, { except: sessionId });
  }

  /** The secret that waits for its first code. Only an administrator removes a confirmed one. */
  private async unconfirmed(trx: Database, userId: string): Promise<string | undefined> {
    const authenticator = await readAuthenticator(trx, this.sealing, userId);
    if (authenticator?.confirmed) throw conflict('AUTHENTICATOR_IN_USE');
    return authenticator?.secret;
  }
}

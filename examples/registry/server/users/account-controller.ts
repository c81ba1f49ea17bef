import type { Context } from 'koa';
import {
  Authorize,
  type AuthUser,
  Controller,
  DecryptMethod,
  EncryptMethod,
  FieldCryptError,
  Post,
  Put,
  RequireRecentLogin,
} from 'koa-field-crypt';
import {
  AuthenticatorCode,
  AuthenticatorSecret,
  CurrentPassword,
  PasswordChange,
  RecoveryCodes,
} from '../../shared/users.js';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { conflict, found, invalid } from '../errors.js';
import type { Trail } from '../log/trail.js';
import { NO_SEALING, type Sealing } from '../vault/sealing.js';
import type { Logins } from './auth.js';
import {
  enrolledAmong,
  readAuthenticator,
  writeAuthenticator,
  writeRecoveryCodes,
} from './authenticators.js';

/** What an authenticator app shows above the code. */
const ISSUER = 'Resident registry';

/** What every user may do to their own account. */
@Controller('/api/account')
@Authorize(() => true)
export class AccountController {
  constructor(
    private readonly db: Database,
    private readonly sealing: Sealing,
    private readonly logins: Logins,
    private readonly trail: Trail,
  ) {}

  @Put('/password')
  @DecryptMethod(PasswordChange)
  async changePassword(change: PasswordChange, ctx: Context): Promise<void> {
    const { currentPassword: password, password: newPassword, factor, code } = change;
    if (factor && !code) throw invalid('code');
    await this.logins.auth.changePassword(ctx, { password, newPassword, factor, code });
  }

  /** It asks for the password, or whoever found a session open could lock its owner out. */
  @Post('/authenticator')
  @DecryptMethod(CurrentPassword)
  @EncryptMethod(AuthenticatorSecret)
  async enrol({ currentPassword }: CurrentPassword, ctx: Context): Promise<AuthenticatorSecret> {
    const { id, username } = ctx.state.user as AuthUser;
    if (this.sealing === NO_SEALING) throw conflict('VAULT_KEY_NEEDED');
    await this.unconfirmed(this.db, String(id));
    await this.logins.auth.confirm(ctx, { password: currentPassword });
    const { secret, uri } = this.logins.totp.createSecret({ issuer: ISSUER, account: username });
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
      await this.logins.auth.checkEnrolment(ctx, { userId: id, factor: 'totp', secret, code });
    } catch (error) {
      const isWrong = error instanceof FieldCryptError && error.code === 'CODE_INVALID';
      throw isWrong ? invalid('code') : error;
    }
    await administer(this.db, async (trx) => {
      // Another tab may have begun again meanwhile.
      if ((await this.unconfirmed(trx, String(id))) !== secret) throw invalid('code');
      await writeAuthenticator(trx, this.sealing, String(id), { secret, confirmed: 1 });
    });
    await this.trail.record(ctx, 'authenticator.enrol', {});
    await this.logins.auth.kickUser(id, { except: sessionId });
  }

  /** Ten codes that each stand in for the authenticator once. The earlier ones stop working. */
  @Post('/recovery-codes')
  @RequireRecentLogin()
  @EncryptMethod(RecoveryCodes)
  async renewRecoveryCodes(_: unknown, ctx: Context): Promise<RecoveryCodes> {
    const id = String(ctx.state.user.id);
    const { codes, digests } = this.logins.recovery.create(id);
    await administer(this.db, async (trx) => {
      found((await enrolledAmong(trx, [id]))[0]);
      await writeRecoveryCodes(trx, id, digests);
    });
    await this.trail.record(ctx, 'recoveryCodes.create', {});
    return { codes };
  }

  /** The secret that waits for its first code. Only an administrator removes a confirmed one. */
  private async unconfirmed(trx: Database, userId: string): Promise<string | undefined> {
    const authenticator = await readAuthenticator(trx, this.sealing, userId);
    if (authenticator?.confirmed) throw conflict('AUTHENTICATOR_IN_USE');
    return authenticator?.secret;
  }
}

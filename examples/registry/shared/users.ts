import { ArrayMaxSize, ArrayUnique, IsArray, IsIn, IsString, Matches } from 'class-validator';
import { EncryptField, PlainField } from 'koa-field-crypt/client';
import { IsLine, MayBeAbsent, NAME } from './validators.js';

export const PASSWORD_RULES = { minLength: 10, classes: 2, history: 5, maxAge: 90 * 86_400_000 };

export class User {
  @PlainField({ type: 'string' }) id!: string;
  @PlainField({ type: 'string' }) username!: string;
  @PlainField({ type: 'string' }) status!: 'active' | 'disabled';
  @PlainField({ type: 'string' }) createdAt!: string;
  /** Present if a login needs a TOTP code. */
  @PlainField({ type: 'boolean' }) hasAuthenticator?: true;
  @PlainField() roles!: string[];
  /** Unix milliseconds. Present while wrong passwords or codes have locked the user out. */
  @PlainField({ type: 'number' }) lockedUntil?: number;
}

export class UsernameQuery {
  @PlainField({ type: 'string' }) @Matches(NAME) username!: string;
}

class RoleNames {
  @PlainField()
  @IsArray()
  @ArrayMaxSize(20)
  @ArrayUnique()
  @Matches(NAME, { each: true })
  roles!: string[];
}

export class UserRoles extends RoleNames {
  @PlainField({ type: 'json' }) seen?: object;
}

export class NewUser extends RoleNames {
  @PlainField({ type: 'string' }) @Matches(NAME) username!: string;
  @EncryptField() @IsLine(64, PASSWORD_RULES.minLength) password!: string;
}

export class UserStatus {
  @PlainField({ type: 'string' }) @IsIn(['active', 'disabled']) status!: User['status'];
}

export class NewPassword {
  @EncryptField() @IsLine(64, PASSWORD_RULES.minLength) password!: string;
}

export class PasswordChange extends NewPassword {
  @EncryptField() @IsString() currentPassword!: string;
  /** A user with an authenticator gives `totp` or `recovery`, and its code. */
  @PlainField({ type: 'string' }) @MayBeAbsent() @IsLine(20) factor?: string;
  @EncryptField() @MayBeAbsent() @IsLine(64) code?: string;
}

export class CurrentPassword {
  @EncryptField() @IsString() currentPassword!: string;
}

export class AuthenticatorSecret {
  @EncryptField() secret!: string;
  /** For the QR code. It holds the secret too. */
  @EncryptField() uri!: string;
}

export class RecoveryCodes {
  @EncryptField() codes!: string[];
}

export class AuthenticatorCode {
  @EncryptField() @IsLine(20) code!: string;
}

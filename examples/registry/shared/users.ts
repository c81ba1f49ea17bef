import { ArrayMaxSize, ArrayUnique, IsArray, IsIn, IsString, Matches } from 'class-validator';
import { EncryptField } from 'koa-field-crypt/client';
import { IsLine, NAME } from './validators.js';

export interface User {
  id: string;
  username: string;
  status: 'active' | 'disabled';
  roles: string[];
  createdAt: string;
}

export class UsernameQuery {
  @Matches(NAME) username!: string;
}

export class UserRoles {
  @IsArray() @ArrayMaxSize(20) @ArrayUnique() @Matches(NAME, { each: true }) roles!: string[];
}

export class NewUser extends UserRoles {
  @Matches(NAME) username!: string;
  @EncryptField() @IsLine(64, 10) password!: string;
}

export class UserStatus {
  @IsIn(['active', 'disabled']) status!: User['status'];
}

export class NewPassword {
  @EncryptField() @IsLine(64, 10) password!: string;
}

export class PasswordChange extends NewPassword {
  @EncryptField() @IsString() currentPassword!: string;
}

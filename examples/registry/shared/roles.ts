import { ArrayMaxSize, ArrayUnique, IsArray, IsIn, Matches } from 'class-validator';
import { PlainField } from 'koa-field-crypt/client';
import { PERMISSIONS } from './permissions.js';
import { IsLine, NAME } from './validators.js';

class RoleFields {
  @PlainField({ type: 'string' }) @IsLine(50) titleEn!: string;
  @PlainField({ type: 'string' }) @IsLine(50) titleZh!: string;
  @PlainField() @IsArray() @ArrayUnique() @IsIn(PERMISSIONS, { each: true }) permissions!: string[];

  /** Separation of duties: the roles that nobody may hold together with this one. */
  @PlainField()
  @IsArray()
  @ArrayMaxSize(50)
  @ArrayUnique()
  @Matches(NAME, { each: true })
  excludes!: string[];
}

export class Role extends RoleFields {
  @PlainField({ type: 'string' }) @Matches(NAME) name!: string;
}

export class RoleChange extends RoleFields {
  /** The row as the caller saw it. The change is refused if that is no longer so. */
  @PlainField({ type: 'json' }) seen?: object;
}

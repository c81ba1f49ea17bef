import { IsBoolean, IsIn, IsInt, Matches, Max, Min, ValidateIf } from 'class-validator';
import { PlainField } from 'koa-field-crypt/client';
import { PERMISSIONS } from './permissions.js';
import { ID, IsLine } from './validators.js';

export const MENU_TYPES = ['directory', 'menu', 'button'] as const;

/** What a menu entry can open. */
export const SCREENS = ['residents', 'users', 'roles', 'menus', 'rules', 'online', 'log'] as const;
export type Screen = (typeof SCREENS)[number];

export class MenuInput {
  @PlainField({ type: 'string' }) @IsIn(MENU_TYPES) type!: (typeof MENU_TYPES)[number];
  @PlainField({ type: 'string' }) @ValidateIf((_, value) => value !== null) @Matches(ID) parentId!:
    string | null;
  @PlainField({ type: 'string' }) @IsLine(50) titleEn!: string;
  @PlainField({ type: 'string' }) @IsLine(50) titleZh!: string;
  @PlainField({ type: 'string' }) @IsIn([...SCREENS, null]) screen!: Screen | null;
  @PlainField({ type: 'string' }) @IsIn([...PERMISSIONS, null]) permission!: string | null;
  @PlainField({ type: 'number' }) @IsInt() @Min(0) @Max(9999) position!: number;
  @PlainField({ type: 'boolean' }) @IsBoolean() enabled!: boolean;
}

export class MenuChange extends MenuInput {
  @PlainField({ type: 'json' }) seen?: object;
}

export class Menu extends MenuInput {
  @PlainField({ type: 'string' }) id!: string;
}

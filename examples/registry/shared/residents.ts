import {
  ArrayMaxSize,
  IsArray,
  IsIn,
  IsInt,
  IsObject,
  Matches,
  Max,
  Min,
  NotContains,
  ValidateIf,
  ValidateNested,
} from 'class-validator';
import { EncryptField, Mask, Nested } from 'koa-field-crypt/client';
import { PageQuery } from './paging.js';
import { REVEAL } from './permissions.js';
import { ID, IsLine, MayBeAbsent } from './validators.js';

export const RELATIONS = ['spouse', 'parent', 'child', 'sibling', 'other'] as const;
export const MAX_CONTACTS = 5;

export class Contact {
  id!: string;
  @EncryptField() name!: string;
  relation!: (typeof RELATIONS)[number];
  @EncryptField() @Mask('phone', { unless: REVEAL }) phone!: string;
}

export class Resident {
  id!: string;
  /** Goes up with each edit. */
  version!: number;
  @EncryptField() name!: string;
  @EncryptField() @Mask('idCard', { unless: REVEAL }) idCard!: string;
  @EncryptField() @Mask('phone', { unless: REVEAL }) phone!: string;
  @EncryptField() @Mask('address', { unless: REVEAL }) address!: string;
  @Nested(() => Contact, { as: 'list' }) contacts!: Contact[];
}

export class ResidentQuery extends PageQuery {
  @EncryptField() @MayBeAbsent() @IsLine(200) search?: string;
}

// No masked field takes a `*`, so a mask that is sent back can never replace the real value.
const ID_CARD = /^\d{17}[\dX]$/;
const PHONE = /^\+?\d{7,15}$/;

export class ContactInput {
  /** Names a stored contact, whose phone stays if none is given. */
  @MayBeAbsent() @Matches(ID) id?: string;
  @EncryptField() @IsLine(50) name!: string;
  @IsIn(RELATIONS) relation!: Contact['relation'];

  @EncryptField()
  @ValidateIf((contact: ContactInput) => contact.id === undefined || contact.phone !== undefined)
  @Matches(PHONE)
  phone?: string;
}

class ResidentInput {
  @EncryptField() @IsLine(50) name!: string;

  @Nested(() => ContactInput, { as: 'list' })
  @IsArray()
  @ArrayMaxSize(MAX_CONTACTS)
  @IsObject({ each: true })
  @ValidateNested()
  contacts!: ContactInput[];
}

export class NewResident extends ResidentInput {
  @EncryptField() @Matches(ID_CARD) idCard!: string;
  @EncryptField() @Matches(PHONE) phone!: string;
  @EncryptField() @IsLine(200) @NotContains('*') address!: string;
}

/** An absent field keeps its stored value. */
export class ResidentChange extends ResidentInput {
  /** The version that the caller saw. */
  @IsInt() @Min(1) @Max(2_000_000_000) version!: number;
  @EncryptField() @MayBeAbsent() @Matches(ID_CARD) idCard?: string;
  @EncryptField() @MayBeAbsent() @Matches(PHONE) phone?: string;
  @EncryptField() @MayBeAbsent() @IsLine(200) @NotContains('*') address?: string;
}

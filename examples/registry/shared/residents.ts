// Each field of a resident is declared here, once: for the wire, the masks, the database, the
// checks of input, the audit trail and the API's description.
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
  ValidateNested,
} from 'class-validator';
import { EncryptField, Mask, Nested, PlainField, Sealed } from 'koa-field-crypt/client';
import { PageQuery } from './paging.js';
import { ID, IsLine, MayBeAbsent } from './validators.js';

export const RELATIONS = ['spouse', 'parent', 'child', 'sibling', 'other'] as const;
export const MAX_CONTACTS = 5;

/** Why someone may see a resident whole. A list, so that no personal data gets into the trail. */
export const PURPOSES = ['service', 'contact', 'correction', 'inspection'] as const;

// A masked field that is absent, or is sent back as its mask, keeps its stored value. None takes a
// `*`, so half a mask is refused. In a response, one is absent only if it is damaged.
const KEEP = { sentBack: 'drop' } as const;
const PHONE = /^\+?\d{7,15}$/;

export class Contact {
  /** Absent for a new contact. */
  @PlainField({ type: 'string' }) @MayBeAbsent() @Matches(ID) id!: string;

  @EncryptField()
  @Mask('name', KEEP)
  @Sealed()
  @MayBeAbsent()
  @IsLine(50)
  @NotContains('*')
  name?: string;

  @PlainField({ type: 'string' }) @IsIn(RELATIONS) relation!: (typeof RELATIONS)[number];
  @EncryptField() @Mask('phone', KEEP) @Sealed() @MayBeAbsent() @Matches(PHONE) phone?: string;
}

export class NewResident {
  @EncryptField() @IsLine(50) name!: string;

  @EncryptField()
  @Mask('idCard', KEEP)
  @Sealed({ indexes: { idCardIndex: 'exact' } })
  @MayBeAbsent()
  @Matches(/^\d{17}[\dX]$/)
  idCard?: string;

  @EncryptField() @Mask('phone', KEEP) @Sealed() @MayBeAbsent() @Matches(PHONE) phone?: string;

  @EncryptField()
  @Mask('address', KEEP)
  @Sealed()
  @MayBeAbsent()
  @IsLine(200)
  @NotContains('*')
  address?: string;

  @Nested(() => Contact, { as: 'list' })
  @IsArray()
  @ArrayMaxSize(MAX_CONTACTS)
  @IsObject({ each: true })
  @ValidateNested()
  contacts!: Contact[];
}

export class ResidentChange extends NewResident {
  /** Goes up with each edit. A change names the version that its caller saw. */
  @PlainField({ type: 'number' }) @IsInt() @Min(1) @Max(2_000_000_000) version!: number;
}

export class Resident extends ResidentChange {
  @PlainField({ type: 'string' }) id!: string;
  /** The version that last set a field, or a contact by its id. A mask may hide the change itself. */
  @PlainField({ type: 'json' }) changedIn?: Record<string, number>;
  /** The paths of the stored values that do not open. */
  @PlainField() damaged?: string[];
}

export class ResidentQuery extends PageQuery {
  @EncryptField() @MayBeAbsent() @IsLine(200) search?: string;
}

export class RevealQuery {
  @PlainField({ type: 'string' }) @IsIn(PURPOSES) purpose!: (typeof PURPOSES)[number];
}

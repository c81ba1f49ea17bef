import { EncryptField, Nested } from '../../src/index.js';

export const make = <T extends object>(Dto: new () => T, members: object): T =>
  Object.assign(new Dto(), members);

export class Info {
  @EncryptField() name!: string;
  sex!: string;
}

export class Address {
  city!: string;
  @EncryptField() street!: string;
}

export class Contact {
  relation!: string;
  @EncryptField() phone!: string;
}

/** The DTO of vectors/classic.json. */
export class Person {
  id!: number | string;
  @EncryptField() name!: string;
  sex!: string;
  @EncryptField() idCard!: string;
  remark!: string;
  score!: number;
  @Nested(() => Address, { as: 'one' }) address!: Address;
  @Nested(() => Contact, { as: 'list' }) contacts!: Contact[];
}

export class Typed {
  @EncryptField({ type: 'number' }) amount!: number;
  @EncryptField({ type: 'boolean' }) flag!: boolean;
  @EncryptField({ type: 'json' }) extra!: unknown;
  @EncryptField() tags!: string[];
}

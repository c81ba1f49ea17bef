// What the soak's servers and users agree on. Each marked value names its owner, and holds a
// character that no ciphertext has, so that one look at the wire finds it.
import { EncryptField } from 'koa-field-crypt';

export const CLEAR = '☂';

export class Note {
  owner!: number;
  @EncryptField() text!: string;
  @EncryptField() title?: string;
}

export const secretOf = (owner: number, label: string | number): string =>
  `${CLEAR} ${label} of user ${owner}`;

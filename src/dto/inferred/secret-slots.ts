import { FieldCryptError } from '../../errors.js';
import type { Members } from '../members.js';

/** Where a ciphertext goes. Linked, because a long list is copied to fresh memory as it grows. */
interface Slot {
  holder: Members;
  key: string | number;
  next: Slot | undefined;
}

/** The texts that a message has to encrypt, and their places in its copy. */
export class SecretSlots {
  readonly texts: string[] = [];
  private first: Slot | undefined;
  private last: Slot | undefined;

  constructor(private readonly limit: number) {}

  add(holder: Members, key: string | number, text: string): void {
    if (this.texts.length >= this.limit) {
      const detail = `the body has more encrypted values than limits.values (${this.limit})`;
      throw new FieldCryptError('NOT_SERIALIZABLE', { detail });
    }
    holder[key] = text;
    this.texts.push(text);
    const slot = { holder, key, next: undefined };
    if (this.last) this.last.next = slot;
    else this.first = slot;
    this.last = slot;
  }

  fill(values: readonly unknown[]): void {
    let index = 0;
    for (let slot = this.first; slot; slot = slot.next) slot.holder[slot.key] = values[index++];
  }
}

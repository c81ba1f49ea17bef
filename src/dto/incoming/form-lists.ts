// A form or a query cannot say that `status=1` is a list of one. Only the DTO can.
import { FieldCryptError } from '../../errors.js';
import { containerOf } from '../plans/declared-members.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Plan } from '../plans/plan.js';
import type { JsonNode, JsonObject } from './json-tree.js';

export class FormLists {
  /** The lists that the parser made of repeated keys, with the key, until a list field takes them. */
  readonly repeated = new Map<JsonNode, string>();
  private readonly singles: [values: JsonNode[], index: number, list: JsonNode[]][] = [];

  /** Gives each list field of an object a list. Any other field may stand only once. */
  fit({ keys, values }: JsonObject, plan: Plan, exact: boolean): void {
    keys.forEach((key, index) => {
      const value = values[index]!;
      const field = plan.byWire.get(key);
      if (exact && !(field && isDeclared(field))) return;
      // A 'json' field is one ciphertext, and a `@Transform` may split one text itself.
      const takesText =
        (field && typeOf(field)) === 'json' || (field?.afterReceiving && typeof value === 'string');
      const container = takesText ? undefined : containerOf(plan, field?.property ?? key);
      if (container !== 'list' && container !== 'set') return this.refuseRepeated(value);
      this.repeated.delete(value);
      if (typeof value !== 'string') return;
      this.singles.push([values, index, (values[index] = [value])]);
    });
  }

  /** Refuses a repeated key that no list field has taken. */
  finish(): void {
    for (const list of this.repeated.keys()) this.refuseRepeated(list);
  }

  /**
   * Runs a check of the digest. A peer may have computed it from its DTO, which has a list of one,
   * or from the parameters as it sent them.
   */
  inEitherForm(check: () => void): void {
    try {
      check();
    } catch (error) {
      if (this.singles.length === 0) throw error;
      for (const [values, index, list] of this.singles) values[index] = list[0]!;
      check();
      for (const [values, index, list] of this.singles) values[index] = list;
    }
  }

  private refuseRepeated(value: JsonNode): void {
    const subject = this.repeated.get(value);
    if (subject !== undefined) throw new FieldCryptError('DUPLICATE_MEMBER', { subject });
  }
}

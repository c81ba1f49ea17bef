// A form or a query cannot say that `status=1` is a list of one. Only the DTO can.
import { FieldCryptError } from '../../errors.js';
import { nodeOfText } from '../field-text.js';
import type { Container } from '../marks/marks.js';
import { containerOf } from '../plans/declared-members.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Field, Plan } from '../plans/plan.js';
import type { JsonNode, JsonObject } from './json-tree.js';
import type { Path } from './paths.js';
import { checkedValue } from './plain-values.js';

/** The place of a plain value that is still text. */
interface Untyped {
  values: JsonNode[];
  index: number;
  field: Field;
  container: Container | undefined;
  path: Path;
}

export class FormLists {
  /** The lists that the parser made of repeated keys, with the key, until a list field takes them. */
  readonly repeated = new Map<JsonNode, string>();
  private readonly singles: [values: JsonNode[], index: number, list: JsonNode[]][] = [];
  private readonly untyped: Untyped[] = [];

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

  /** A digest covers a form's values as text, so they get their types after it has been checked. */
  typeLater(place: Untyped): void {
    this.untyped.push(place);
  }

  /** Gives those values their types. */
  convert(maxDepth: number): void {
    for (const { values, index, field, container, path } of this.untyped) {
      const read = (text: string): JsonNode | undefined =>
        nodeOfText(text, typeOf(field)!, 'bare', maxDepth);
      values[index] = checkedValue(values[index]!, field, container, path, read);
    }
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

import type { TextForm } from '../field-text.js';
import type { Limits } from '../limits.js';
import type { Container } from '../marks/marks.js';
import { isDeclared, typeOf } from '../plans/declared.js';
import type { Field, Plan } from '../plans/plan.js';
import type { FormLists } from './form-lists.js';
import { type JsonNode, JsonObject } from './json-tree.js';
import { fieldError, type Path } from './paths.js';
import { type Layout, type Member, membersWhere, PlannedMessage } from './planned-message.js';

function isUntyped({ field, container }: Member): boolean {
  return !typeOf(field) && !field.target && (container ?? 'one') === 'one';
}

function exactLayout(keys: readonly string[], plan: Plan): Layout {
  const members = membersWhere(
    keys,
    plan,
    (field, key) =>
      key === field.wire && isDeclared(field) && (field.received || field.encrypt || field.target),
  );
  return {
    misspelt: undefined,
    marked: members.filter((member) => !isUntyped(member)),
    untyped: members.filter(isUntyped),
  };
}

/** A request under its plan. It may be a form, and its route may take only declared members. */
export class Incoming extends PlannedMessage {
  constructor(
    tree: JsonNode,
    plan: Plan | undefined,
    container: Container | undefined,
    limits: Limits,
    /** Given where the message is a form or a query. */
    private readonly formLists?: FormLists,
    /** Given where the message is JSON: the text that `tree` was parsed from. */
    readonly text?: string,
    /** Whether only declared members are taken. */
    readonly exact = false,
  ) {
    super(tree, limits);
    if (tree === null && container) throw fieldError('WRONG_SHAPE', undefined);
    if (plan) this.lay(plan, container);
    if (!exact) formLists?.finish();
  }

  override parseSlots(form: TextForm | undefined): void {
    this.formLists?.convert(this.limits.depth);
    super.parseSlots(form);
  }

  protected override unplanned(path: Path): void {
    if (this.exact) throw fieldError('WRONG_SHAPE', path);
  }

  protected override layoutOf(keys: readonly string[], plan: Plan): Layout {
    return this.exact ? exactLayout(keys, plan) : super.layoutOf(keys, plan);
  }

  protected override members(node: JsonObject, plan: Plan, layout: Layout, path: Path): void {
    if (!this.insideCiphertext) this.formLists?.fit(node, plan, this.exact);
    const { values } = node;
    if (layout.untyped) {
      for (const { index, key, field, container } of layout.untyped) {
        const value = values[index];
        if (!Array.isArray(value) && !(value instanceof JsonObject)) continue;
        this.plain(values, index, field, container, { parent: path, key });
      }
    }
    super.members(node, plan, layout, path);
  }

  protected override isChecked(field: Field): boolean {
    return this.exact || super.isChecked(field);
  }

  protected override check(
    values: JsonNode[],
    index: number,
    field: Field,
    container: Container | undefined,
    path: Path,
  ): void {
    if (this.formLists && !this.insideCiphertext) {
      this.formLists.typeLater({ values, index, field, container, path });
    } else super.check(values, index, field, container, path);
  }
}

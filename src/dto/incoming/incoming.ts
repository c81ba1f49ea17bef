import { FieldCryptError } from '../../errors.js';
import { containerOf } from '../plans/declared-members.js';
import { onceByKeys } from './by-keys.js';
import { secretNode, type TextForm } from '../field-text.js';
import { isDeclared, rowsOf, typeOf } from '../plans/declared.js';
import { fieldError, type Path, wrongType } from './paths.js';
import { checkedValue } from './plain-values.js';
import { type JsonNode, JsonObject, plainValue } from './json-tree.js';
import type { FormLists } from './form-lists.js';
import type { Limits } from '../limits.js';
import type { Container } from '../marks/marks.js';
import { misspelling } from '../plans/marked-names.js';
import type { Field, Plan, Target } from '../plans/plan.js';

/** Fastjson writes an object that it has met before as `{"$ref":"$[0]"}`. */
function refuseReference(node: JsonNode, path: Path): void {
  const isReference =
    node instanceof JsonObject && node.keys.length === 1 && node.keys[0] === '$ref';
  if (isReference && /^[$@.]/.test(String(node.values[0])))
    throw fieldError('JSON_REFERENCE', path);
}

/** The place of one encrypted value: `values[index]`. */
export interface Slot extends NonNullable<Path> {
  values: JsonNode[];
  index: number;
  field: Field;
  target: Target | undefined;
  /** The ciphertext's length. */
  sentLength: number;
}

/** What an object or list in the message turns into. */
export interface Shape {
  plan?: Plan;
  container?: Container;
  variants?: Target['variants'];
}

/** What an object's names alone say. */
interface Layout {
  /** A marked name in another spelling, which would reach the handler never decrypted. */
  misspelt: string | undefined;
  /** The members that are encrypted, or have a type of their own. */
  marked: { index: number; key: string; field: Field; container: Container | undefined }[];
  /** Under `exact`: the members that take any one scalar, as most do. */
  untyped: Layout['marked'];
}

function layoutOf(keys: readonly string[], plan: Plan, exact: boolean): Layout {
  const layout: Layout = { misspelt: undefined, marked: [], untyped: [] };
  for (const field of exact ? [] : plan.secrets) {
    if (!keys.includes(field.wire)) layout.misspelt ??= misspelling(keys, field, plan);
  }
  keys.forEach((key, index) => {
    const field = plan.byWire.get(key);
    if (!field) return;
    const isMarked = exact
      ? key === field.wire && isDeclared(field) && (field.received || field.encrypt || field.target)
      : field.encrypt || field.target || field.plainType;
    if (!isMarked) return;
    const container = containerOf(plan, field.property);
    const isUntyped = !typeOf(field) && !field.target && (container ?? 'one') === 'one';
    layout[isUntyped ? 'untyped' : 'marked'].push({ index, key, field, container });
  });
  return layout;
}

/** Lays a plan over a parsed message: checks its shape, and finds its encrypted values. */
export class Incoming {
  readonly slots: Slot[] = [];
  /** Settled before decryption, so that plaintext cannot steer an object to another class. */
  readonly shapes = new Map<JsonNode, Shape>();
  private insideCiphertext = false;
  private readonly layoutOf = onceByKeys((keys, plan) => layoutOf(keys, plan, this.exact));

  constructor(
    readonly tree: JsonNode,
    plan: Plan | undefined,
    container: Container | undefined,
    private readonly limits: Limits,
    /** Given where the message is a form or a query. */
    private readonly formLists?: FormLists,
    /** Given where the message is JSON: the text that `tree` was parsed from. */
    readonly text?: string,
    /** Whether only declared members are taken. */
    readonly exact = false,
  ) {
    if (tree === null && container) throw fieldError('WRONG_SHAPE', undefined);
    if (plan) this.nested(tree, { plan }, container, undefined);
    if (!exact) formLists?.finish();
  }

  /** Each slot's ciphertext. Throws, naming the field, if one cannot be any. */
  ciphertexts(isCiphertext: (text: string) => boolean): string[] {
    return this.slots.map((slot) => {
      const value = slot.values[slot.index];
      if (typeof value === 'string' && isCiphertext(value)) return value;
      throw fieldError('NOT_CIPHERTEXT', slot);
    });
  }

  /** Puts each decrypted text in the place of its ciphertext. */
  fill(texts: readonly string[]): void {
    this.slots.forEach((slot, at) => {
      slot.sentLength = (slot.values[slot.index] as string).length;
      slot.values[slot.index] = texts[at]!;
    });
  }

  /** Gives each slot its type. Without `form`, the slots already hold JSON values. */
  parseSlots(form: TextForm | undefined): void {
    this.formLists?.convert(this.limits.depth);
    this.insideCiphertext = true;
    for (const slot of this.slots) {
      const { values, index, field, target } = slot;
      const type = field.encrypt!;
      const node = secretNode(values[index]!, field, form, this.limits.depth);
      if (node === undefined) throw wrongType(type, slot);
      values[index] = node;
      if (type !== 'json' || !target) continue;
      try {
        this.nested(node, target, field.container, slot);
      } catch (error) {
        // A path below the slot would quote decrypted names.
        const isRefusal = error instanceof FieldCryptError && error.status < 500;
        if (!isRefusal) throw error;
        throw fieldError(error.code === 'JSON_REFERENCE' ? 'JSON_REFERENCE' : 'WRONG_TYPE', slot);
      }
    }
  }

  private nested(
    node: JsonNode,
    target: Target,
    container: Container | undefined,
    path: Path,
  ): void {
    if (node === null || !(target.plan || target.variants)) return;
    refuseReference(node, path);
    const isList = Array.isArray(node);
    if (container && isList !== (container === 'list' || container === 'set')) {
      throw fieldError('WRONG_SHAPE', path);
    }
    if (isList) {
      node.forEach((item, key) => this.object(item, target, { parent: path, key }));
    } else if (container === 'map' && node instanceof JsonObject) {
      node.keys.forEach((key, at) => this.object(node.values[at]!, target, { parent: path, key }));
    } else {
      this.object(node, target, path);
      return;
    }
    this.shapes.set(node, { container });
  }

  private object(node: JsonNode, target: Target, path: Path): void {
    if (node === null) return;
    if (!(node instanceof JsonObject)) throw fieldError('WRONG_SHAPE', path);
    refuseReference(node, path);
    const { variants } = target;
    const plan = variants?.plans.get(node.get(variants.tag)) ?? target.plan;
    if (!plan) {
      if (this.exact) throw fieldError('WRONG_SHAPE', path);
      return;
    }
    this.shapes.set(node, variants ? { plan, variants } : target);
    if (!this.insideCiphertext) this.formLists?.fit(node, plan, this.exact);
    const { values } = node;
    const { misspelt, marked, untyped } = this.layoutOf(node.keys, plan);
    if (misspelt !== undefined)
      throw fieldError('FORBIDDEN_MEMBER', { parent: path, key: misspelt });
    for (const { index, key, field, container } of untyped) {
      const value = values[index];
      if (!Array.isArray(value) && !(value instanceof JsonObject)) continue;
      this.plain(values, index, field, container, { parent: path, key });
    }
    for (const { index, key, field, container } of marked) {
      // Under its property name, a renamed field would reach the handler unchecked.
      if (key !== field.wire) throw fieldError('FORBIDDEN_MEMBER', { parent: path, key });
      const value = values[index]!;
      if (value === null) continue;
      const owner = field.readsOwner ? (plainValue(node) as object) : node;
      const inner = field.target?.(owner);
      if (field.encrypt && !this.insideCiphertext) {
        const slot = { parent: path, key, values, index, field, target: inner, sentLength: 0 };
        this.secret(slot, field.encrypt === 'json' ? undefined : container);
      } else if (this.takesScalars(field, owner)) {
        this.plain(values, index, field, container, { parent: path, key });
      } else if (inner?.convert) {
        this.scalars(value, container, { parent: path, key });
      } else if (inner) {
        this.nested(value, inner, container, { parent: path, key });
      }
    }
  }

  private takesScalars(field: Field, owner: object): boolean {
    const isChecked = this.exact || field.plainType !== undefined || field.encrypt === 'date';
    return isChecked && !(field.target && rowsOf(field, owner));
  }

  private plain(
    values: JsonNode[],
    index: number,
    field: Field,
    container: Container | undefined,
    path: Path,
  ): void {
    const value = values[index]!;
    const isMany = Array.isArray(value) || container === 'map';
    if (isMany && typeOf(field) !== 'json') this.shapes.set(value, { container });
    if (this.formLists && !this.insideCiphertext) {
      this.formLists.typeLater({ values, index, field, container, path });
    } else checkedValue(value, field, container, path, undefined);
  }

  /** For `@Type(() => Number)` and its kin. */
  private scalars(node: JsonNode, container: Container | undefined, path: Path): void {
    const isMap = container === 'map' && node instanceof JsonObject;
    const items = (isMap ? node.values : [node]) as unknown[];
    if (items.flat(Infinity).some((item) => item instanceof JsonObject)) {
      throw fieldError('WRONG_SHAPE', path);
    }
    if (isMap || Array.isArray(node)) this.shapes.set(node, { container });
  }

  private secret(slot: Slot, container: Container | undefined): void {
    const value = slot.values[slot.index]!;
    if (value === null) return;
    if (slot.field.encrypt !== 'json') refuseReference(value, slot);
    if (Array.isArray(value) && slot.field.encrypt !== 'json') {
      if (container === 'one') throw fieldError('WRONG_SHAPE', slot);
      this.shapes.set(value, { container });
      value.forEach((_, index) => {
        this.secret({ ...slot, parent: slot, key: index, values: value, index }, undefined);
      });
    } else if (container === 'list' || container === 'set') {
      throw fieldError('WRONG_SHAPE', slot);
    } else if (this.slots.push(slot) > this.limits.values) {
      throw new FieldCryptError('TOO_MANY_VALUES');
    }
  }
}

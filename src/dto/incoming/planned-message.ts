import { FieldCryptError } from '../../errors.js';
import { containerOf } from '../plans/declared-members.js';
import { onceByKeys } from './by-keys.js';
import { secretNode, type TextForm } from '../field-text.js';
import { rowsOf, typeOf } from '../plans/declared.js';
import { fieldError, type Path, wrongType } from './paths.js';
import { checkedValue } from './plain-values.js';
import { type JsonNode, JsonObject, plainValue } from './json-tree.js';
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

/** A member of an object, with its field. */
export interface Member {
  index: number;
  key: string;
  field: Field;
  container: Container | undefined;
}

/** What an object's names alone say. */
export interface Layout {
  /** A marked name in another spelling, which would reach the handler never decrypted. */
  misspelt: string | undefined;
  /** The members that are encrypted, or have a type of their own. */
  marked: Member[];
  /** Under `exact`: the members that take any one scalar, as most do. */
  untyped?: Member[];
}

export function membersWhere(
  keys: readonly string[],
  plan: Plan,
  counts: (field: Field, key: string) => unknown,
): Member[] {
  const members: Member[] = [];
  keys.forEach((key, index) => {
    const field = plan.byWire.get(key);
    if (!field || !counts(field, key)) return;
    members.push({ index, key, field, container: containerOf(plan, field.property) });
  });
  return members;
}

/**
 * Lays a plan over a parsed message: checks its shape, and finds its encrypted values.
 * The client runs it as it is. `Incoming` adds forms and `exact`, by the protected methods.
 */
export class PlannedMessage {
  readonly slots: Slot[] = [];
  /** Settled before decryption, so that plaintext cannot steer an object to another class. */
  readonly shapes = new Map<JsonNode, Shape>();
  protected insideCiphertext = false;
  private readonly layoutFor = onceByKeys((keys, plan) => this.layoutOf(keys, plan));

  constructor(
    readonly tree: JsonNode,
    protected readonly limits: Limits,
  ) {}

  /** Fills `slots` and `shapes`. A message takes one plan. */
  lay(plan: Plan, container?: Container): this {
    this.nested(this.tree, { plan }, container, undefined);
    return this;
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
    if (!plan) return this.unplanned(path);
    this.shapes.set(node, variants ? { plan, variants } : target);
    this.members(node, plan, this.layoutFor(node.keys, plan), path);
  }

  /** Hears of an object whose tag names no class. */
  protected unplanned(_path: Path): void {}

  protected layoutOf(keys: readonly string[], plan: Plan): Layout {
    let misspelt: string | undefined;
    for (const field of plan.secrets) {
      if (!keys.includes(field.wire)) misspelt ??= misspelling(keys, field, plan);
    }
    const marked = membersWhere(
      keys,
      plan,
      (field) => field.encrypt || field.target || field.plainType,
    );
    return { misspelt, marked };
  }

  protected members(node: JsonObject, _plan: Plan, { misspelt, marked }: Layout, path: Path): void {
    const { values } = node;
    if (misspelt !== undefined)
      throw fieldError('FORBIDDEN_MEMBER', { parent: path, key: misspelt });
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
      } else if (this.isChecked(field) && !(field.target && rowsOf(field, owner))) {
        this.plain(values, index, field, container, { parent: path, key });
      } else if (inner?.convert) {
        this.scalars(value, container, { parent: path, key });
      } else if (inner) {
        this.nested(value, inner, container, { parent: path, key });
      }
    }
  }

  /** Whether a member that is not decrypted here must hold scalars of its type. */
  protected isChecked(field: Field): boolean {
    return field.plainType !== undefined || field.encrypt === 'date';
  }

  protected plain(
    values: JsonNode[],
    index: number,
    field: Field,
    container: Container | undefined,
    path: Path,
  ): void {
    const value = values[index]!;
    const isMany = Array.isArray(value) || container === 'map';
    if (isMany && typeOf(field) !== 'json') this.shapes.set(value, { container });
    this.check(values, index, field, container, path);
  }

  protected check(
    values: JsonNode[],
    index: number,
    field: Field,
    container: Container | undefined,
    path: Path,
  ): void {
    checkedValue(values[index]!, field, container, path, undefined);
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

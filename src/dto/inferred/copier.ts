import { FieldCryptError } from '../../errors.js';
import type { TextForm } from '../field-text.js';
import type { Limits } from '../limits.js';
import { classOf, isA, isObject, type Members, objectFrom, setMember } from '../members.js';
import type { Planner } from '../plans/class-plans.js';
import { combinePlans, type Field, type Plan, type Target } from '../plans/plan.js';
import { Ancestors } from './ancestors.js';
import { type CopiedObject, CopiedObjects } from './copied-objects.js';
import { exposedValue, hasOwnValue, withRenamedGetters } from './getters.js';
import { isOneRow } from './map-rows.js';
import { refusal } from './refusal.js';
import { type OriginContext, Origins } from './to-json/origins.js';
import { isInstance } from './to-json/reading.js';
import { addTag, checkExcluded, checkSpelling } from './copied-members.js';
import { mapItems, secretText } from '../outgoing/values.js';
import { SecretSlots } from './secret-slots.js';
import { checkToJson } from './to-json/to-json-check.js';

export interface CopierOptions {
  planOf: Planner;
  /** Marked values are made ready to encrypt in a text form, or sent as they are. */
  marked: TextForm | 'clear';
  limits: Limits;
  /** Sees each copy of an object with a plan, and may put its members in another order. */
  arrange?: ((copy: Members, plan: Plan) => void) | undefined;
  /** Hears of each `Class.member` that has no `@Nested`, and below which marked values were found. */
  onUndeclared?: ((label: string) => void) | undefined;
}

/** How an object came to be copied: as it is, from its own `toJSON`, or from that of an owner. */
export type Via = 'itself' | 'toJSON' | 'owner';

/** An object that a `toJSON` has made. */
export interface JsonRow {
  source: Members;
  target: Target | undefined;
  origins: Origins;
  /** The plan of the instances that it was made from. */
  own: Plan | undefined;
  /** The plan that its place gives it. */
  expected: Plan | undefined;
}

// V8 makes this check free inside for...in, which also allocates no list of keys.
const { hasOwnProperty, propertyIsEnumerable } = Object.prototype;

const JSON_TEXT = /^\s*[{[]/;

/** Whether a field's text is encrypted as it stands, as most are. */
function isSimpleSecret({ encrypt, sent, mask, target, beforeSending, sealed }: Field): boolean {
  return encrypt === 'string' && sent && !mask && !target && !beforeSending && !sealed;
}

/**
 * Copies a value into plain JSON data, as its DTOs say. The value itself is never changed.
 * The client runs it as it is. `Outgoing` adds what only a server does, by the protected methods.
 */
export class Copier {
  /** The copy. Until `fill`, it has each encrypted value's text in clear. */
  body: unknown;
  /** What there is to encrypt. */
  readonly texts: string[];
  /** How many values the encrypted fields held. */
  foundMarked = 0;
  /** The plans of the instances in the value. */
  readonly plans = new Set<Plan>();
  readonly objects = new CopiedObjects();

  private readonly slots: SecretSlots;
  private readonly ancestors: Ancestors;
  private marked: CopierOptions['marked'];
  private lastField: Field | undefined;
  private lastPrototype: unknown;
  private lastPlan: Plan | undefined;
  private originContext: OriginContext | undefined;

  constructor(private readonly options: CopierOptions) {
    this.marked = options.marked;
    this.ancestors = new Ancestors(options.limits);
    this.slots = new SecretSlots(options.limits.values);
    this.texts = this.slots.texts;
  }

  /** Makes `body`. A copier takes one value. */
  take(value: unknown, plan: Plan | undefined): this {
    this.body = this.copy(value, { plan }, undefined);
    return this;
  }

  /** Puts each ciphertext in the place of its text. */
  fill(ciphertexts: readonly unknown[]): void {
    this.slots.fill(ciphertexts);
  }

  private copy(value: unknown, target: Target | undefined, origins: Origins | undefined): unknown {
    if (!isObject(value)) return this.scalar(value, target);
    const plan = this.planFor(value, target);
    this.enter(value, plan);
    const copy =
      typeof value.toJSON === 'function'
        ? this.viaToJson(value, plan, target)
        : origins && !isInstance(value)
          ? this.container(value, plan, target, origins, 'owner')
          : this.container(value, plan, target, undefined, 'itself');
    this.ancestors.leave();
    return copy;
  }

  private viaToJson(value: Members, plan: Plan | undefined, target: Target | undefined): unknown {
    const json = (value as { toJSON(): unknown }).toJSON();
    if (!plan && !isObject(json)) return this.scalar(json, undefined);
    const origins = new Origins([value], (this.originContext ??= this.newOriginContext()));
    if (isObject(json)) origins.context.finder?.earn(json);
    if (plan) checkToJson(origins, json, plan);
    if (!isObject(json)) return this.scalar(json, undefined);
    const source = withRenamedGetters(json, value, plan);
    return this.container(
      source,
      this.planFor(json, { plan }),
      { ...target, plan },
      origins,
      'toJSON',
    );
  }

  protected newOriginContext(): OriginContext {
    return { ownPlan: (object) => this.ownPlan(object), spend() {}, shared: new Map() };
  }

  private scalar(value: unknown, target: Target | undefined): unknown {
    if (typeof value === 'string') {
      if (target?.plan && JSON_TEXT.test(value)) throw this.unparsed();
      return value;
    }
    if (typeof value === 'bigint') return value.toString();
    return typeof value === 'function' || typeof value === 'symbol' ? undefined : value;
  }

  private unparsed(): FieldCryptError {
    return refusal(`JSON text stands where a DTO belongs${this.place()}; parse it first`);
  }

  private enter(value: object, plan: Plan | undefined): void {
    const fault = this.ancestors.enter(value, plan);
    if (fault === undefined) return;
    throw new FieldCryptError('NOT_SERIALIZABLE', { detail: `the body ${fault}${this.place()}` });
  }

  // A path could quote data, such as the keys of a Map, so errors name the declared field.
  private place(): string {
    return this.lastField ? ` near ${this.lastField.label}` : '';
  }

  private ownPlan(value: object): Plan | undefined {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === this.lastPrototype) return this.lastPlan;
    const dto = prototype === Object.prototype ? undefined : classOf(value);
    if (!dto) return undefined;
    const plan = this.options.planOf(dto);
    this.lastPrototype = prototype;
    this.lastPlan = plan.fields.length > 0 || plan.closed ? plan : undefined;
    if (this.lastPlan) this.plans.add(plan);
    return this.lastPlan;
  }

  private planFor(
    value: object,
    target: Target | undefined,
    own = this.ownPlan(value),
  ): Plan | undefined {
    const variants = target?.variants;
    const expected = variants?.plans.get((value as Members)[variants.tag]) ?? target?.plan;
    // An instance of a discriminator's subtype needs no tag to say so.
    if (own && variants && expected === target.plan && [...variants.plans.values()].includes(own)) {
      return own;
    }
    return combinePlans(own, expected);
  }

  private container(
    value: object,
    plan: Plan | undefined,
    target: Target | undefined,
    origins: Origins | undefined,
    via: Via,
  ): unknown {
    const isIterable = Symbol.iterator in value;
    if (Array.isArray(value) || (isIterable && isA(value, Set))) {
      const list: unknown[] = [];
      const items = origins?.items();
      const all = Array.isArray(value) ? value : [...value];
      for (let at = 0; at < all.length; at++) list.push(this.copy(all[at], target, items) ?? null);
      return list;
    }
    const keyed = target?.keyed ?? false;
    const isMap = isIterable && isA(value, Map);
    const source = (isMap ? objectFrom(value) : value) as Members;
    if ((isMap || keyed) && !(plan && isOneRow(source, plan, keyed))) {
      const inner = keyed ? { ...target, keyed: false } : target;
      return this.unplanned(source, inner, origins, this.objects.begin(undefined, false, false));
    }
    if (!origins)
      return this.members(source, target, undefined, via, this.begin(plan, source, target));
    const matched = origins.of(source);
    const own = matched.plan;
    if (own && via === 'owner') checkToJson(matched, source, own);
    const whole = via === 'owner' ? this.planFor(source, target, own) : combinePlans(plan, own);
    const row = { source, target, origins: matched, own, expected: plan };
    return this.jsonRow(row, via, this.objects.begin(whole, false, false));
  }

  /** Begins the copy of an object that no `toJSON` has made. */
  protected begin(
    plan: Plan | undefined,
    _source: Members,
    _target: Target | undefined,
  ): CopiedObject {
    return this.objects.begin(plan, false, false);
  }

  protected jsonRow(
    { source, target, origins, expected }: JsonRow,
    via: Via,
    object: CopiedObject,
  ): Members {
    return this.members(source, target, origins, expected ? 'toJSON' : via, object);
  }

  /** The copy of one member's value, which stands under `wire` in `object`. */
  private member(
    value: unknown,
    target: Target | undefined,
    object: CopiedObject,
    wire: string,
    origins: Origins | undefined,
    property: string,
  ): unknown {
    if (!isObject(value)) {
      const isText = origins && typeof value === 'string' && JSON_TEXT.test(value);
      if (isText && origins.member(property).items().plan?.secrets.length) throw this.unparsed();
      return this.scalar(value, target);
    }
    return this.below(value, target, origins?.member(property), object, wire);
  }

  protected below(
    value: object,
    target: Target | undefined,
    origins: Origins | undefined,
    _object: CopiedObject,
    _wire: string,
  ): unknown {
    return this.copy(value, target, origins);
  }

  private undeclared(
    value: unknown,
    source: Members,
    key: string,
    target: Target | undefined,
    origins: Origins | undefined,
    object: CopiedObject,
  ): void {
    if (typeof value === 'number' || (typeof value === 'string' && !target && !origins)) {
      return setMember(object.copy, key, value);
    }
    const before = this.foundMarked;
    const copy = this.member(value, target, object, key, origins, key);
    if (copy !== undefined) setMember(object.copy, key, copy);
    if (this.foundMarked === before) return;
    if (!object.plan) (object.markedBelow ??= []).push(key);
    if (!target) this.reportUndeclared(source, key, object);
  }

  private reportUndeclared(source: Members, key: string, { plan }: CopiedObject): void {
    const dto = this.objects.insideSecret ? undefined : (plan?.dto ?? classOf(source));
    if (dto) this.options.onUndeclared?.(`${dto.name}.${key}`);
  }

  private unplanned(
    source: Members,
    target: Target | undefined,
    origins: Origins | undefined,
    object: CopiedObject,
  ): Members {
    for (const key of Object.keys(source))
      this.undeclared(source[key], source, key, target, origins, object);
    return object.copy;
  }

  private members(
    source: Members,
    target: Target | undefined,
    origins: Origins | undefined,
    via: Via,
    object: CopiedObject,
  ): Members {
    const { plan, copy } = object;
    if (!plan) return this.unplanned(source, undefined, origins, object);
    let secrets = 0;
    let position = 0;
    const isDirect = !origins && this.marked === 'bare';
    for (const key in source) {
      if (!hasOwnProperty.call(source, key)) continue;
      const field = this.fieldAt(plan, key, position++);
      if (!field) {
        if (plan.closed) continue;
        const value = source[key];
        if (typeof value === 'number' || (typeof value === 'string' && !origins))
          setMember(copy, key, value);
        else this.undeclared(value, source, key, undefined, origins, object);
      } else if (key === field.property || !hasOwnValue(source, field, plan)) {
        const value = source[key];
        if (value !== undefined && (field.encrypt || field.mask)) secrets++;
        if (isDirect && typeof value === 'string' && isSimpleSecret(field)) {
          this.foundMarked++;
          this.slots.add(copy, field.wire, value);
        } else this.field(value, field, source, origins, via, object);
      }
    }
    if (plan.exposed.length > 0) this.exposed(source, origins, via, object);
    if (secrets < plan.secrets.length) {
      for (const field of plan.secrets) {
        if (field.sent && (field.mask || this.marked !== 'clear')) checkSpelling(copy, field, plan);
      }
    }
    if (plan.excluded.length > 0) checkExcluded(copy, source, plan);
    if (target?.variants) addTag(copy, source, target.variants);
    this.options.arrange?.(copy, plan);
    return copy;
  }

  /** The field of a row's key, which is at `position` among its keys. */
  protected fieldAt(plan: Plan, key: string, _position: number): Field | undefined {
    return plan.byProperty.get(key);
  }

  private exposed(
    source: Members,
    origins: Origins | undefined,
    via: Via,
    object: CopiedObject,
  ): void {
    const plan = object.plan!;
    for (const field of plan.exposed) {
      if (propertyIsEnumerable.call(source, field.property)) continue;
      const byWire =
        propertyIsEnumerable.call(source, field.wire) && plan.byProperty.get(field.wire) === field;
      if (byWire && !hasOwnValue(source, field, plan)) continue;
      this.field(exposedValue(source, field, plan), field, source, origins, via, object);
    }
  }

  private field(
    given: unknown,
    field: Field,
    source: Members,
    origins: Origins | undefined,
    via: Via,
    object: CopiedObject,
  ): void {
    if (!field.sent) return;
    const { property, wire } = field;
    let value = this.transformed(given, field, source, via === 'owner' ? origins : undefined);
    if (value === undefined) return;
    const outer = this.lastField;
    this.lastField = field;
    let target = value === null ? undefined : field.target?.(source);
    if (target && field.container === 'map') target = { ...target, keyed: true };
    if (target?.convert) value = mapItems(value, target.convert);
    if (field.mask) value = this.shown(value, field, source, object);
    if (field.encrypt) {
      const inner = isObject(value) ? origins?.member(property) : undefined;
      this.secret(value, field, target, inner, object.copy, wire);
    } else {
      const before = this.foundMarked;
      object.copy[wire] = this.member(value, target, object, wire, origins, property);
      if (!target && this.foundMarked > before) this.reportUndeclared(source, property, object);
    }
    this.lastField = outer;
  }

  /** A field's value before anything else is done to it. `owners` are those of a row in an owner's `toJSON`. */
  protected transformed(
    given: unknown,
    _field: Field,
    _source: Members,
    _owners: Origins | undefined,
  ): unknown {
    return given;
  }

  /** What the receiver sees of a field that has a mask. */
  protected shown(value: unknown, _field: Field, _source: Members, _object: CopiedObject): unknown {
    return value;
  }

  protected secret(
    value: unknown,
    field: Field,
    target: Target | undefined,
    origins: Origins | undefined,
    holder: Members | unknown[],
    key: string | number,
  ): void {
    const { marked } = this;
    const members = holder as Members;
    if (value === null || value === undefined) {
      members[key] = null;
    } else if (marked === 'clear') {
      this.foundMarked++;
      members[key] = this.wholeSecret(value, target, origins);
    } else if (
      field.encrypt !== 'json' &&
      isObject(value) &&
      (Array.isArray(value) || isA(value, Set))
    ) {
      this.enter(value, undefined);
      const list: unknown[] = (members[key] = []);
      for (const item of value) this.secret(item, field, target, undefined, list, list.length);
      this.ancestors.leave();
    } else {
      const plain = field.encrypt === 'json' ? this.wholeSecret(value, target, origins) : value;
      this.foundMarked++;
      this.slots.add(members, key, secretText(plain, field, marked));
    }
  }

  /** The whole is encrypted, so marks inside it need nothing more. */
  private wholeSecret(
    value: unknown,
    target: Target | undefined,
    origins: Origins | undefined,
  ): unknown {
    const { marked, objects } = this;
    const { insideSecret } = objects;
    [this.marked, objects.insideSecret] = ['clear', true];
    const write = (): unknown => this.copy(value, target, origins);
    const copy = insideSecret ? write() : this.ancestors.apart(write);
    [this.marked, objects.insideSecret] = [marked, insideSecret];
    return copy;
  }
}

// The exact writer: a message holds the members that its DTO declares, and nothing else.
import type { TextForm } from '../field-text.js';
import { quote } from '../incoming/json-tree.js';
import type { Limits } from '../limits.js';
import type { Container } from '../marks/marks.js';
import { isA, isObject, type Members } from '../members.js';
import { rowsOf, typeOf } from '../plans/declared.js';
import { type Audience, type Field, type Plan, secretFields, type Target } from '../plans/plan.js';
import { Containers, type Write } from './containers.js';
import { JsonBytes } from './json-bytes.js';
import { layoutOf, type Member, type Ranks, read } from './layouts.js';
import { isStandIn, lacksRows, loaded } from './orm-holders.js';
import * as refuse from './refusals.js';
import { containerFound, hasOnlyOthers, markedClassOf, variantOf } from './row-kinds.js';
import { checkOpened, maskedText, typedText, viaToJson } from './values.js';

export interface WriterOptions extends Audience {
  /** The form of the texts to encrypt. Without it, encrypted members are written in clear. */
  form: TextForm | undefined;
  limits: Limits;
  /** For a peer that digests its own beans: their order of members, and no member that is null. */
  beanRanks?: Ranks | undefined;
}

/** Without a plan, each instance goes by its own class. */
export function writeExact(
  body: unknown,
  plan: Plan | undefined,
  as: Container | undefined,
  options: WriterOptions,
): JsonBytes {
  const writer = new Writer(options);
  writer.containers.each(present(body), as, undefined, (row) => writer.row(present(row), { plan }));
  return writer.out;
}

/** A member that is not loaded is left out, but the body cannot be. */
function present(given: unknown): unknown {
  const value = loaded(given);
  if (value === undefined && given !== undefined) throw refuse.notLoaded();
  return value;
}

class Writer {
  readonly out = new JsonBytes();
  readonly containers: Containers;
  private secrets = 0;
  private insideSecret = false;
  // A page's rows have one class and one DTO.
  private last: { prototype: unknown; plan: Plan | undefined } | undefined;
  private lastLayout: { plan: Plan; own: Plan | undefined; members: Member[] } | undefined;

  constructor(private readonly options: WriterOptions) {
    this.containers = new Containers(this.out, options.limits, options.beanRanks !== undefined);
  }

  /** One object. `owned` is what its owner's class says that it is, should it have no class. */
  row(row: unknown, target: Target, owned?: Plan, at?: Field): void {
    if (!isObject(row) || typeof row.then === 'function') throw refuse.notARow(row, at);
    const own = this.markedClassOf(row) ?? owned;
    const variant = variantOf(row, target);
    const plan = variant?.plan ?? target.plan ?? own;
    if (!plan) throw refuse.notDeclared(row, plan, at);
    const members = this.layout(plan, own);
    const { out } = this;
    const start = this.containers.enter(row, members, at);
    for (const member of members) {
      const value = read(row, member, plan);
      if (member.isSimple && (typeof value === 'string' || typeof value === 'number')) {
        out.key(member.key);
        this.scalar(value, member.field);
      } else this.member(value, member, row, plan);
    }
    if (out.length === start && hasOnlyOthers(row, plan)) throw refuse.notDeclared(row, plan, at);
    if (variant && !members.some(({ field }) => field.wire === variant.tag)) {
      out.json(`,${JSON.stringify(variant.tag)}:${JSON.stringify(variant.name)}`);
    }
    this.containers.leave(start, '{}');
  }

  /** Writes a member, unless it is absent or not loaded. */
  private member(given: unknown, member: Member, row: Members, plan: Plan): void {
    const { field, own, key } = member;
    const transform = field.beforeSending ?? own?.beforeSending;
    let value = loaded(given);
    if (field.sealed || own?.sealed) checkOpened(value, field);
    if (transform && (value !== undefined || field.exposed)) value = transform(value, row);
    if (value === undefined || typeof value === 'function') return;
    if (value === null && this.containers.dropsNulls) return;
    const rows = value === null ? undefined : rowsOf(field, row);
    // A `@Type` that looks at the row may find no class, and then declares nothing.
    if (value !== null && !rows && !(field.encrypt ?? field.plain ?? field.mask)) return;
    if (rows && lacksRows(value, field.as === 'map')) return;
    this.out.key(key);
    if (value === null) return this.out.ascii('null');
    if (own?.encrypt && !field.encrypt && !this.insideSecret) {
      throw refuse.encryptedByRow(field, own);
    }
    this.value(value, member, rows, row, plan);
  }

  /** A value that is there: masked, or as its type or its DTO says. */
  private value(
    value: unknown,
    { field, own, masks }: Member,
    rows: Target | undefined,
    row: Members,
    plan: Plan,
  ): void {
    const hiding = masks.filter((mask) => !mask.revealedTo(this.options.viewer));
    if (masks.length > 0 && hiding.length === 0) {
      this.options.onWhole?.(field.mask ? field : own!, row, plan);
    }
    if (hiding.length > 0) {
      // A mask is text, whatever the member's type.
      return this.scalars(value, field, row, (item) =>
        this.text(maskedText(item, field, hiding), field),
      );
    }
    if (!rows && typeOf(field) !== 'json') {
      return this.scalars(value, field, row, (item) => this.scalar(item, field));
    }
    const owned = own && rowsOf(own, row)?.plan;
    if (!rows && owned && !field.encrypt && secretFields(owned).length > 0) {
      throw refuse.markedInJson(owned.dto?.name, field);
    }
    const write = (): void =>
      rows
        ? this.containers.each(value, field.as, field, (item) =>
            this.related(item, rows, owned, field),
          )
        : this.json(value, field, owned);
    if (!field.encrypt) write();
    else if (field.encrypt === 'json') this.whole(field, write);
    else throw refuse.notAScalar(value as object, field);
  }

  private related(item: unknown, rows: Target, owned: Plan | undefined, field: Field): void {
    if (isStandIn(item)) this.out.ascii('null');
    else this.row(loaded(item), rows, owned, field);
  }

  private scalars(value: unknown, field: Field, row: Members, write: Write): void {
    const convert = field.target?.(row).convert;
    this.containers.each(value, field.as, field, (item) => {
      const scalar = this.asScalar(convert ? convert(item) : item);
      if (isObject(scalar)) throw refuse.notAScalar(item as object, field);
      if (scalar === null || scalar === undefined) this.out.ascii('null');
      else write(scalar);
    });
  }

  /** A date, a decimal or an ObjectId as its scalar. Any other object stays as it is. */
  private asScalar(value: unknown): unknown {
    if (!isObject(value) || this.markedClassOf(value)) return value;
    if (value instanceof Promise) value.catch(() => {});
    const json = viaToJson(value);
    return isObject(json) ? value : json;
  }

  private scalar(value: unknown, field: Field): void {
    const type = typeOf(field);
    if (type === undefined) return this.untyped(value);
    if (type === 'string' && typeof value === 'string') return this.text(value, field);
    const { form } = this.options;
    if (field.encrypt && form && !this.insideSecret) {
      return this.secret(typedText(value, field, type, form), field);
    }
    const text = typedText(value, field, type, 'bare');
    if (type === 'number' || type === 'boolean') this.out.ascii(text);
    else this.out.string(text);
  }

  private text(text: string, field: Field): void {
    const { form } = this.options;
    if (!field.encrypt || !form || this.insideSecret) this.out.string(text);
    else this.secret(form === 'bare' ? text : quote(text), field);
  }

  private untyped(value: unknown): void {
    if (typeof value === 'string') this.out.string(value);
    else if (typeof value === 'bigint') this.out.string(String(value));
    else this.out.ascii(typeof value === 'boolean' || Number.isFinite(value) ? `${value}` : 'null');
  }

  /** Plain data of any shape. Only where it is encrypted may it hold a marked instance. */
  private json(given: unknown, field: Field, owned?: Plan): void {
    const value = this.asScalar(given);
    if (!isObject(value)) return this.untyped(value);
    if (containerFound(value) === 'list') {
      const items = value as unknown as Iterable<unknown>;
      return this.containers.list(items, field, (item) => this.json(item, field, owned));
    }
    const own = this.markedClassOf(value) ?? owned;
    if (own && this.insideSecret) return this.row(value, { plan: own }, undefined, field);
    if (own && own !== owned) throw refuse.markedInJson(own.dto?.name, field);
    // What `toJSON` gives has lost its marks, and what it hides is not meant to be seen.
    const isData = isA(value, Map) || !(value.toJSON || value.then || ArrayBuffer.isView(value));
    if (!isData) throw refuse.notAScalar(value, field);
    this.containers.entries(value, field, (item) => this.json(item, field));
  }

  /** Encrypts as one text what `write` writes. */
  private whole(field: Field, write: () => void): void {
    if (this.insideSecret) return write();
    const start = this.out.length;
    this.insideSecret = true;
    this.containers.apart(write);
    this.insideSecret = false;
    if (this.options.form) this.secret(this.out.cut(start), field);
  }

  private secret(text: string, field: Field): void {
    const { values } = this.options.limits;
    if (++this.secrets > values) {
      throw refuse.pastLimit(`has more encrypted values than limits.values (${values})`, field);
    }
    this.out.secret(text);
  }

  private markedClassOf(value: object): Plan | undefined {
    const prototype: unknown = Object.getPrototypeOf(value);
    if (this.last?.prototype !== prototype) this.last = { prototype, plan: markedClassOf(value) };
    return this.last!.plan;
  }

  private layout(plan: Plan, own: Plan | undefined): Member[] {
    if (this.lastLayout?.plan !== plan || this.lastLayout.own !== own) {
      this.lastLayout = { plan, own, members: layoutOf(plan, own, this.options.beanRanks) };
    }
    return this.lastLayout.members;
  }
}

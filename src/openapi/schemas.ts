// JSON Schemas of the DTOs, as their members cross the wire.
import type { Container, FieldType } from '../dto/marks/marks.js';
import { isShape } from '../dto/marks/shape.js';
import { containerOf } from '../dto/plans/declared-members.js';
import { isDeclared, rowsOf, typeOf } from '../dto/plans/declared.js';
import type { Field, Plan, Target } from '../dto/plans/plan.js';

export type Schema = Record<string, unknown>;

/** One class has a schema for each way in which it crosses. */
export interface Use {
  direction: 'sent' | 'received';
  encrypts: boolean;
  exact: boolean;
}

const SCALARS = ['string', 'number', 'boolean', 'null'];

const ERROR: Schema = {
  type: 'object',
  description: "The default error body. The app's own `format` may give another.",
  properties: {
    code: { type: 'integer', description: 'The HTTP status.' },
    error: { type: 'string', description: 'A stable code, such as TOKEN_EXPIRED.' },
    message: { type: 'string' },
    fields: { type: 'array', items: { type: 'string' }, description: 'The fields at fault.' },
    factors: {
      type: 'array',
      items: { type: 'string' },
      description: "The user's second factors.",
    },
  },
  required: ['code', 'error', 'message'],
};

const reference = (name: string): Schema => ({ $ref: `#/components/schemas/${name}` });

export const ERROR_REFERENCE = reference('Error');

/** Null and absent values stay so, whatever the member's type. */
function orNull(schema: Schema): Schema {
  if (Array.isArray(schema.anyOf)) return { ...schema, anyOf: [...schema.anyOf, { type: 'null' }] };
  if (schema.$ref) return { anyOf: [schema, { type: 'null' }] };
  return schema.type ? { ...schema, type: [...new Set([schema.type, 'null'].flat())] } : schema;
}

function within(container: Container | undefined, item: Schema): Schema {
  if (container === 'map') return { type: 'object', additionalProperties: orNull(item) };
  return container === 'list' || container === 'set'
    ? { type: 'array', items: orNull(item) }
    : item;
}

function plainSchema(type: FieldType | undefined, mayBeMask: boolean): Schema {
  if (type === 'json') return {};
  if (type === 'date') return { type: 'string', ...(!mayBeMask && { format: 'date-time' }) };
  return { type: type === 'number' && mayBeMask ? ['number', 'string'] : (type ?? SCALARS) };
}

export class Schemas {
  readonly components: Record<string, Schema> = { Error: ERROR };
  private readonly names = new Map<Plan, Map<string, string>>();

  /** A class is a component, so that classes can refer to each other. A shape stands in its place. */
  of(plan: Plan, use: Use, tag: Record<string, Schema> = {}): Schema {
    if (!plan.dto || isShape(plan.dto)) return this.object(plan, use, tag);
    const suffix = [
      use.direction === 'received' ? 'Input' : use.encrypts ? '' : 'InClear',
      plan.unmasks ? 'Unmasked' : '',
      use.exact ? '' : 'Incomplete',
    ].join('');
    const known = this.names.get(plan) ?? new Map<string, string>();
    this.names.set(plan, known);
    const key = JSON.stringify([suffix, tag]);
    if (!known.has(key)) {
      const name = this.freeName((plan.dto.name.replace(/\W/g, '') || 'Dto') + suffix);
      known.set(key, name);
      this.components[name] = {};
      this.components[name] = { title: plan.dto.name, ...this.object(plan, use, tag) };
    }
    return reference(known.get(key)!);
  }

  members(plan: Plan, use: Use): [name: string, schema: Schema][] {
    return plan.fields
      .filter((field) => field[use.direction] && isDeclared(field))
      .map((field) => [field.wire, this.member(plan, field, use)]);
  }

  private object(plan: Plan, use: Use, tag: Record<string, Schema>): Schema {
    const members = this.members(plan, use).map(([name, schema]) => [name, orNull(schema)]);
    const isClosed = use.exact && use.direction === 'sent';
    return {
      type: 'object',
      properties: { ...Object.fromEntries(members), ...tag },
      ...((isClosed || !use.exact) && { additionalProperties: !isClosed }),
    };
  }

  private member(plan: Plan, field: Field, use: Use): Schema {
    const { encrypt, mask } = field;
    const isMasked = mask !== undefined && !mask.lifted && use.direction === 'sent';
    const notes = isMasked ? { 'x-mask': mask.label } : {};
    const container = containerOf(plan, field.property);
    if (encrypt && use.encrypts) {
      const ciphertext = { type: 'string', 'x-encrypted': { type: encrypt } };
      return { ...within(encrypt === 'json' ? 'one' : container, ciphertext), ...notes };
    }
    // Only the row tells which class such a `@Type` gives.
    if (field.readsOwner) return {};
    const rows = rowsOf(field, {});
    if (rows) {
      const row = this.rows(rows, use);
      const emitted: unknown =
        plan.dto && Reflect.getMetadata('design:type', plan.dto.prototype, field.property);
      // For the compiler an ORM's collection is one object, too.
      const isKnown =
        field.as ?? (container && (container !== 'one' || emitted === rows.plan?.dto));
      return isKnown ? within(container, row) : { anyOf: [row, within('list', row)] };
    }
    const type = typeOf(field);
    const value = plainSchema(type, isMasked);
    if (type === undefined && !container) {
      return { type: [...SCALARS, 'array'], items: value, ...notes };
    }
    return { ...within(type === 'json' ? field.as : container, value), ...notes };
  }

  private rows({ plan, variants }: Target, use: Use): Schema {
    const base = plan ? [this.of(plan, use)] : [];
    if (!variants) return base[0]!;
    const subtypes = Array.from(variants.plans, ([tag, subtype]) =>
      this.of(subtype, use, { [variants.tag]: { const: tag } }),
    );
    return { anyOf: [...subtypes, ...base] };
  }

  private freeName(wanted: string): string {
    let name = wanted;
    for (let count = 2; name in this.components; count++) name = `${wanted}${count}`;
    return name;
  }
}

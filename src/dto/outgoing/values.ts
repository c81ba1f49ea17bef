// What happens to single values on their way out.
import { FieldCryptError } from '../../errors.js';
import { scalarText, type TextForm } from '../field-text.js';
import { isA } from '../members.js';
import type { Field } from '../plans/plan.js';

export function blocked(detail: string): FieldCryptError {
  return new FieldCryptError('PLAINTEXT_BLOCKED', { detail });
}

/** Dates, decimals and database ids say what they are through `toJSON`. */
function viaToJson(value: unknown): unknown {
  if (typeof value !== 'object') return value;
  const json = (value as { toJSON?(): unknown }).toJSON?.() ?? value;
  // How MongoDB's Decimal128 writes itself.
  return (json as { $numberDecimal?: unknown }).$numberDecimal ?? json;
}

/** The text to encrypt for one value of a field; for a 'json' field, for its plain copy. */
export function secretText(value: unknown, field: Field, form: TextForm): string {
  const type = field.encrypt!;
  const text = type === 'json' ? JSON.stringify(value) : scalarText(viaToJson(value), type, form);
  if (text !== undefined) return text;
  const mend =
    type === 'number' ? ". If a number cannot hold it exactly, use the type 'string'" : '';
  throw blocked(`${field.label} does not fit its type '${type}': got ${typeof value}${mend}`);
}

/** Changes each single value in lists, sets and maps. A set becomes a list. */
export function mapItems(value: unknown, change: (item: unknown) => unknown): unknown {
  if (value === null || value === undefined) return value;
  if (Array.isArray(value) || isA(value, Set)) {
    return Array.from(value, (item) => mapItems(item, change));
  }
  if (!isA(value, Map)) return change(value);
  return new Map(Array.from(value, ([key, item]) => [key, mapItems(item, change)]));
}

export function masked(value: unknown, field: Field): unknown {
  return mapItems(value, (item) => {
    const text = scalarText(viaToJson(item), 'string', 'bare');
    if (text === undefined) throw blocked(`${field.label} cannot be masked: got ${typeof item}`);
    return field.mask!.apply(text);
  });
}

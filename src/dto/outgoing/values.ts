// What happens to single values on their way out.
import { DATE_FORMS } from '../dates.js';
import { FieldCryptError } from '../../errors.js';
import { scalarText, type TextForm } from '../field-text.js';
import type { FieldType, MaskRule } from '../marks/marks.js';
import { isA } from '../members.js';
import type { Field } from '../plans/plan.js';

export function blocked(detail: string): FieldCryptError {
  return new FieldCryptError('PLAINTEXT_BLOCKED', { detail });
}

/** Dates, decimals and database ids say what they are through `toJSON`. */
export function viaToJson(value: unknown): unknown {
  if (typeof value !== 'object' || value === null) return value;
  const { toJSON, _bsontype } = value as { toJSON?: unknown; _bsontype?: unknown };
  if (_bsontype === 'Decimal128' || _bsontype === 'Long') return String(value);
  const json: unknown = typeof toJSON === 'function' ? toJSON.call(value) : value;
  // How MongoDB's Decimal128 writes itself.
  return (json as { $numberDecimal?: unknown } | null)?.$numberDecimal ?? json;
}

const TYPE_MENDS: Partial<Record<FieldType, string>> = {
  number: "If a number cannot hold it exactly, use the type 'string': { type: 'string' }",
  date: `Give a Date, or ${DATE_FORMS}; or declare it with { type: 'string' }`,
};

export function typedText(value: unknown, field: Field, type: FieldType, form: TextForm): string {
  const text = scalarText(value, type, form);
  if (text !== undefined) return text;
  const mend = TYPE_MENDS[type] ?? `Declare it with { type: '${declarable(value)}' }`;
  throw blocked(`${field.label} does not fit its type '${type}': got ${typeof value}. ${mend}`);
}

function declarable(value: unknown): FieldType {
  const type = typeof value;
  return type === 'string' || type === 'number' || type === 'boolean' ? type : 'json';
}

/** The text to encrypt for one value of a field; for a 'json' field, for its plain copy. */
export function secretText(value: unknown, field: Field, form: TextForm): string {
  const type = field.encrypt!;
  if (type === 'json') return JSON.stringify(value);
  const scalar = viaToJson(value);
  const mayBeMask = typeof scalar === 'string' && field.isMask !== undefined;
  const isText = mayBeMask && scalarText(scalar, type, form) === undefined;
  return typedText(scalar, field, isText ? 'string' : type, form);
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

export function maskedText(scalar: unknown, field: Field, masks: readonly MaskRule[]): string {
  const text = scalarText(scalar, 'string', 'bare');
  if (text !== undefined) return masks.reduce((shown, mask) => mask.apply(shown), text);
  throw blocked(
    `${field.label} cannot be masked: got ${typeof scalar}. @Mask takes text, a number or a date`,
  );
}

export function masked(value: unknown, field: Field): unknown {
  return mapItems(value, (item) => maskedText(viaToJson(item), field, [field.mask!]));
}

const SEALED_TEXT = /^fv1\.[\w-]{1,32}\.[\w-]{64}/;

/** Refuses what the database holds for a `@Sealed` member. Masked, it would pass for a value. */
export function checkOpened(value: unknown, { label }: Field): void {
  if (typeof value !== 'string' || !SEALED_TEXT.test(value)) return;
  throw blocked(`${label} is still sealed. Give the rows to table.open() first, or call useVault`);
}

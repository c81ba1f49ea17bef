// The text inside a ciphertext, to and from the value of a field.
import { FieldCryptError } from '../errors.js';
import { parseDate, parseDriverDate } from './dates.js';
import type { Field } from './plans/plan.js';
import { type JsonNode, JsonNumber, quote } from './incoming/json-tree.js';
import type { FieldType } from './marks/marks.js';
import { parseJson } from './incoming/parse-json.js';

/** `'bare'`: a string is its own text. `'json'`: every value is its JSON text. */
export type TextForm = 'bare' | 'json';

/** The text for a scalar, or undefined if it does not fit `type`. */
export function scalarText(value: unknown, type: FieldType, form: TextForm): string | undefined {
  if (type === 'boolean') return typeof value === 'boolean' ? String(value) : undefined;
  if (type === 'date') {
    const text = typeof value === 'string' ? parseDriverDate(value)?.toISOString() : undefined;
    return text && (form === 'bare' ? text : quote(text));
  }
  if (type === 'number') {
    if (typeof value !== 'string') return digitsOf(value);
    // An integer beyond 2^53 reached the handler as a string, and may come back as one.
    if (/^-?[1-9]\d{15,}$/.test(value)) return value;
    // Drivers give a DECIMAL column as text.
    const digits = digitsOf(Number(value)) ?? '';
    const meant = decimalValue(value);
    return meant !== undefined && meant === decimalValue(digits) ? digits : undefined;
  }
  const fitsAsDigits = form === 'bare' || typeof value === 'bigint';
  const text = typeof value === 'string' ? value : fitsAsDigits ? digitsOf(value) : undefined;
  return text === undefined || form === 'bare' ? text : quote(text);
}

/** One spelling for each decimal number: its significant digits and their exponent. */
function decimalValue(text: string): string | undefined {
  const parts = /^(-?)(0|[1-9]\d{0,400})(?:\.(\d{1,400}))?(?:e([+-]?\d+))?$/i.exec(text);
  if (!parts) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = parts;
  const digits = (whole! + fraction).replace(/^0+/, '');
  const scale = Number(exponent) + digits.length - fraction.length;
  return digits === '' ? '0' : `${sign}${digits.replace(/0+$/, '')}e${scale}`;
}

function digitsOf(value: unknown): string | undefined {
  return typeof value === 'bigint' || Number.isFinite(value) ? String(value) : undefined;
}

export function fitsType(node: JsonNode, type: FieldType): boolean {
  if (type === 'json' || node === null) return true;
  if (type === 'date') return typeof node === 'string' && parseDate(node) !== undefined;
  if (type !== 'number') return typeof node === type;
  // A long integer keeps its digits, but `1e999` is no number at all.
  return node instanceof JsonNumber && Number.isFinite(Number(node.text));
}

/**
 * The value of an encrypted field, or undefined if it is neither of the field's type nor a mask.
 * Without `form`, `given` is that value already.
 */
export function secretNode(
  given: JsonNode,
  field: Field,
  form: TextForm | undefined,
  maxDepth: number,
): JsonNode | undefined {
  const as = (type: FieldType): JsonNode | undefined =>
    form && typeof given === 'string' ? nodeOfText(given, type, form, maxDepth) : given;
  const node = as(field.encrypt!);
  if (node !== undefined && fitsType(node, field.encrypt!)) return node;
  const text = as('string');
  return typeof text === 'string' && field.isMask?.(text) ? text : undefined;
}

/** The value that a decrypted text stands for, or undefined if it stands for none. */
export function nodeOfText(
  text: string,
  type: FieldType,
  form: TextForm,
  maxDepth: number,
): JsonNode | undefined {
  if ((type === 'string' || type === 'date') && form === 'bare') return text;
  try {
    return parseJson(text, maxDepth);
  } catch (error) {
    // Other errors name members, and these names are decrypted data.
    if (error instanceof FieldCryptError && error.code === 'TOO_DEEP') throw error;
    return undefined;
  }
}

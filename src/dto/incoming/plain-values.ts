// The members of a message that came in clear, and whose declaration says what they may be.
import { fitsType } from '../field-text.js';
import type { Container } from '../marks/marks.js';
import { typeOf } from '../plans/declared.js';
import type { Field } from '../plans/plan.js';
import { type JsonNode, JsonObject } from './json-tree.js';
import { fieldError, type Path, wrongType } from './paths.js';

/** The value, checked. `read` gives the value that a form's text stands for. */
export function checkedValue(
  node: JsonNode,
  field: Field,
  container: Container | undefined,
  path: Path,
  read: ((text: string) => JsonNode | undefined) | undefined,
): JsonNode {
  const type = typeOf(field);
  const item = (value: JsonNode, key: string | number): JsonNode =>
    checkedValue(value, field, undefined, { parent: path, key }, read);
  const isMap = container === 'map' && node instanceof JsonObject;
  const isList = Array.isArray(node);
  if (node === null) return null;
  if (type !== 'json' && container && isList !== (container === 'list' || container === 'set')) {
    throw fieldError('WRONG_SHAPE', path);
  }
  if (type !== 'json' && (isList || isMap)) {
    const values = isList ? node : (node as JsonObject).values;
    values.forEach(
      (value, at) => (values[at] = item(value, isList ? at : (node as JsonObject).keys[at]!)),
    );
    return node;
  }
  if (type === undefined) {
    if (node instanceof JsonObject) throw fieldError('WRONG_SHAPE', path);
    return node;
  }
  const value = read && typeof node === 'string' ? read(node) : node;
  // In a form, `null` is a word like any other.
  if (value !== undefined && (value !== null || type === 'json') && fitsType(value, type))
    return value;
  if (typeof node === 'string' && field.isMask?.(node)) return node;
  throw wrongType(type, path);
}

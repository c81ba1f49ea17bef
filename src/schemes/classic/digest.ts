// The texts that a classic digest may cover. docs/wire-formats.md numbers the forms.
import type { Platform } from '../../ciphers/platforms/platform.js';
import { fieldRanks } from '../../dto/plans/field-order.js';
import { lineage } from '../../dto/marks/decorator-sites.js';
import type { Incoming } from '../../dto/incoming/incoming.js';
import { type JsonNode, JsonNumber, type JsonObject, quote } from '../../dto/incoming/json-tree.js';
import type { Members } from '../../dto/members.js';
import type { Plan } from '../../dto/plans/plan.js';
import type { Dialect } from './options.js';
import { splicedForm } from './spliced-form.js';

function compact(node: JsonNode, positions?: (object: JsonObject) => number[]): string {
  if (typeof node === 'string') return quote(node);
  if (typeof node !== 'object' || node === null) return String(node);
  if (node instanceof JsonNumber) return node.text;
  if (Array.isArray(node)) return `[${node.map((item) => compact(item, positions)).join(',')}]`;
  const order = positions?.(node);
  const parts: string[] = [];
  for (let index = 0; index < (order ?? node.keys).length; index++) {
    const at = order ? order[index]! : index;
    parts.push(`${quote(node.keys[at]!)}:${compact(node.values[at]!, positions)}`);
  }
  return `{${parts.join(',')}}`;
}

// In JSON text these characters occur only inside strings.
export function escapeLikeGson(json: string): string {
  return json.replace(
    /[<>&='\u2028\u2029]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

function notNull({ values }: JsonObject): number[] {
  return [...values.keys()].filter((at) => values[at] !== null);
}

/** Form 1 of a parsed message. */
export function compactForm(tree: JsonNode): string {
  return compact(tree);
}

/** Form 2 of a parsed message. */
export function gsonForm(tree: JsonNode): string {
  return escapeLikeGson(compact(tree, notNull));
}

/** Form 4: nulls dropped and nothing escaped for HTML, as Fastjson writes a map. */
export function fastjsonForm(tree: JsonNode): string {
  return compact(tree, notNull);
}

/** Form 5: as form 4 with names sorted by UTF-16 unit, as Fastjson writes a bean. */
export function sortedFastjsonForm(tree: JsonNode): string {
  return compact(tree, (object) =>
    notNull(object).sort((left, right) => (object.keys[left]! < object.keys[right]! ? -1 : 1)),
  );
}

/** Plain JSON data as Gson writes it. */
export function gsonStringify(body: unknown): string {
  if (body === null) return 'null';
  // In a list, JSON.stringify turns the undefined back into null, as Gson keeps it.
  return escapeLikeGson(JSON.stringify(body, (_, value: unknown) => value ?? undefined));
}

/** JavaScript gives an instance its base's members first, and Gson its subclass's. */
export function subclassFirst(copy: Members, plan: Plan): void {
  if (!plan.dto || plan.secrets.length === 0 || lineage(plan.dto).length < 2) return;
  const ranks = fieldRanks(plan);
  const keys = Object.keys(copy);
  if (!keys.every((key) => ranks.has(key))) return;
  for (const key of keys.sort((left, right) => ranks.get(left)! - ranks.get(right)!)) {
    const value = copy[key];
    delete copy[key];
    copy[key] = value;
  }
}

/** The forms in turn, each made only if the one before it did not match. */
export function* inputForms(input: Incoming, dialect?: Dialect): Generator<string> {
  const { tree, shapes } = input;
  yield splicedForm(input) ?? compact(tree);
  if (dialect === 'fastjson') {
    yield sortedFastjsonForm(tree);
    yield fastjsonForm(tree);
  }
  yield gsonForm(tree);
  yield escapeLikeGson(
    compact(tree, (object) => {
      const plan = shapes.get(object)?.plan;
      if (!plan) return notNull(object);
      const ranks = fieldRanks(plan);
      const rank = (at: number): number => ranks.get(object.keys[at]!) ?? ranks.size;
      return notNull(object).sort((left, right) => rank(left) - rank(right));
    }),
  );
}

/** Java's `BigInteger.toString(16)` drops leading zeros, so a header may lack them. */
export function digestMatches(
  platform: Platform,
  header: string,
  text: string | Uint8Array,
): boolean {
  return platform.sameText(header.toLowerCase().padStart(32, '0'), platform.md5Hex(text));
}

export function writeDigest(platform: Platform, text: string | Uint8Array, gson: boolean): string {
  const digest = platform.md5Hex(text);
  return gson ? digest.replace(/^0+(?=.)/, '') : digest;
}

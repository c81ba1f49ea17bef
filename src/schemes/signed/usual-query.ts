// A gateway may take a query apart and write it again, in its own order and with its own escapes.
// No spelling survives them all, so clients send one to which the server can find its way back.
import { utf8Bytes } from '../../ciphers/bytes.js';

/** RFC 3986's escapes, byte for byte, so that text which is not UTF-8 stays as it is. */
function usualEscapes(text: string): string {
  return text.replace(/%[\da-fA-F]{2}|[^\w.~-]/gu, (found) => {
    const isEscape = found.length === 3;
    const bytes = isEscape ? [parseInt(found.slice(1), 16)] : utf8Bytes(found.replace('+', ' '));
    return Array.from(bytes, (byte) => {
      const character = String.fromCharCode(byte);
      if (/[\w.~-]/.test(character)) return character;
      return `%${byte.toString(16).toUpperCase().padStart(2, '0')}`;
    }).join('');
  });
}

/**
 * `search` (with its `?`, or empty) with those escapes, and sorted by name. The pairs whose order
 * has a meaning keep it: those of one name, and those of a list that is written with `[]`.
 */
export function usualQuery(search: string): string {
  const pairs = (search.slice(1).match(/[^&]+/g) ?? []).map((pair) => {
    const [name = '', ...value] = pair.split('=');
    const usual = usualEscapes(name);
    const steps = usual.split(/(?:\.|%5B|%5D)+/).filter(Boolean);
    return { text: `${usual}=${usualEscapes(value.join('='))}`, usual, steps, rank: '' };
  });
  const lists = new Set(
    pairs.filter(({ usual }) => usual.includes('%5B%5D')).map(({ steps }) => steps[0]),
  );
  for (const pair of pairs) {
    const steps = lists.has(pair.steps[0]) ? pair.steps.slice(0, 1) : pair.steps;
    // Indexes go by number, since the server takes `[10]` only after `[9]`.
    pair.rank = steps.map((step) => (/^\d+$/.test(step) ? step.padStart(10, '0') : step)).join(' ');
  }
  pairs.sort((one, other) => Number(one.rank > other.rank) - Number(one.rank < other.rank));
  return pairs.map(({ text }, at) => (at ? '&' : '?') + text).join('');
}

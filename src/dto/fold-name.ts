// Marks go by name, and a database may spell `idCard` as `id_card` or `IDCARD`.
import { detached } from '../detached.js';

const MOST_REMEMBERED = 1000;
/** Names come from callers, so a longer one is never kept beyond its request. */
export const LONGEST_REMEMBERED_NAME = 64;

const folded = new Map<string, string>();

function fold(name: string): string {
  return name.replace(/[_-]/g, '').toLowerCase();
}

/** The name without letter case, `_` and `-`. Remembered, since every row has the same keys. */
export function foldName(name: string): string {
  if (name.length > LONGEST_REMEMBERED_NAME) return fold(name);
  let result = folded.get(name);
  if (result === undefined) {
    if (folded.size >= MOST_REMEMBERED) folded.clear();
    const own = detached(name);
    folded.set(own, (result = fold(own)));
  }
  return result;
}

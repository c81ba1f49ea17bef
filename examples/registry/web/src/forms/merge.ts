// Joins what a user has typed with what a colleague has saved meanwhile.

export const isSame = (one: unknown, other: unknown): boolean =>
  JSON.stringify(one) === JSON.stringify(other);

const keyOf = (item: unknown): unknown => (item as { id?: string }).id ?? item;

/** Their values, with my changes to `base` on top. What either side took off a list stays off. */
export function merged<T>(base: T, mine: T, theirs: T): T {
  if (isSame(mine, base)) return theirs;
  if (Array.isArray(base) && Array.isArray(mine) && Array.isArray(theirs)) {
    const find = (list: unknown[], item: unknown) => list.find((it) => keyOf(it) === keyOf(item));
    const kept = theirs.flatMap((item) => {
      const [old, own] = [find(base, item), find(mine, item)];
      return !old ? [item] : own ? [merged(old, own, item)] : [];
    });
    return [...kept, ...mine.filter((item) => !find(base, item) && !find(theirs, item))] as T;
  }
  if (typeof mine !== 'object' || !mine) return mine;
  const names = Object.keys(mine) as (keyof T)[];
  return Object.fromEntries(names.map((it) => [it, merged(base[it], mine[it], theirs[it])])) as T;
}

/** A row in words, by label. A `stamp` tells apart values whose masks are alike. */
export type Facts = Record<string, { text: string; stamp?: unknown }[]>;

export interface Change {
  label: string;
  removed: string[];
  added: string[];
}

export function changesBetween(before: Facts, after: Facts): Change[] {
  const only = (some: Facts[string] = [], others: Facts[string] = []): string[] =>
    some.filter((one) => !others.some((other) => isSame(one, other))).map(({ text }) => text);
  return Object.keys(after)
    .map((label) => ({
      label,
      removed: only(before[label], after[label]),
      added: only(after[label], before[label]),
    }))
    .filter(({ removed, added }) => removed.length + added.length > 0);
}

// String.prototype.normalize takes quadratic time over a long run of characters that it must reorder
// or compose: 100 kB of combining marks cost seconds. So it is given short stretches, or sorted ones.

const STRETCH = 128;
/** The two half-width sound marks are letters that decompose to combining marks. */
const MARK = /[\p{M}\uff9e\uff9f]/u;

/** Exactly `text.normalize(form)`, in time that is in line with the text's length. */
export function normalised(text: string, form: 'NFKC' | 'NFKD'): string {
  if (text.length <= STRETCH) return text.normalize(form);
  let [result, last] = ['', ''];
  for (let start = 0, end; start < text.length; start = end) {
    end = nextStarter(text, start + STRETCH);
    const stretch = text.slice(start, end);
    const done = (
      last + (end - start > 2 * STRETCH ? inCanonicalOrder(stretch) : stretch)
    ).normalize(form);
    // The next stretch begins with a starter, which can compose only with the character before it.
    last = [...done.slice(-2)].pop()!;
    result += done.slice(0, -last.length);
  }
  return result + last;
}

/** The first place from `at` on that no mark is moved across. */
function nextStarter(text: string, at: number): number {
  if (text.codePointAt(at - 1)! > 0xffff) at++;
  while (at < text.length) {
    const character = String.fromCodePoint(text.codePointAt(at)!);
    if (piecesOf(character)[0]!.kind === undefined) break;
    at += character.length;
  }
  return at;
}

/** A stable sort by combining class, between starters (Unicode 3.11). */
function inCanonicalOrder(text: string): string {
  const parts: string[] = [];
  const byClass = new Map<string, string[]>();
  function endGroup(): void {
    if (byClass.size === 0) return;
    const order = [...byClass.keys()].join('').normalize('NFD');
    for (const kind of order) parts.push(byClass.get(kind)!.join(''));
    byClass.clear();
  }
  for (const character of text) {
    for (const { mark, kind } of piecesOf(character)) {
      if (kind === undefined) {
        endGroup();
        parts.push(mark);
      } else if (!byClass.get(kind)?.push(mark)) byClass.set(kind, [mark]);
    }
  }
  endGroup();
  return parts.join('');
}

interface Piece {
  mark: string;
  /** A mark that stands for its combining class. Undefined for a starter. */
  kind: string | undefined;
}

// Unicode bounds both: it has some 2,500 marks, in fewer than 60 classes.
const pieces = new Map<string, Piece[]>();
const kinds: string[] = [];

function piecesOf(character: string): Piece[] {
  let known = pieces.get(character);
  if (!known) {
    if (!MARK.test(character)) return [{ mark: character, kind: undefined }];
    known = Array.from(character.normalize('NFKD'), (mark) => ({ mark, kind: kindOf(mark) }));
    pieces.set(character, known);
  }
  return known;
}

const isInOrder = (text: string): boolean => text.normalize('NFD') === text;

/** JavaScript does not tell a mark's class, but shows it by what it reorders. */
function kindOf(mark: string): string | undefined {
  // Only a starter keeps the highest class and the lowest apart.
  if (isInOrder(`\u0345${mark}\u0334`)) return undefined;
  const kind = kinds.find((other) => isInOrder(mark + other) && isInOrder(other + mark));
  if (kind === undefined) kinds.push(mark);
  return kind ?? mark;
}

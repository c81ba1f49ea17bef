// The built-in masks. Each hides at least one character of any value that has one.

// Each of these is a whole character by itself: printable ASCII and the common Han block.
const SIMPLE_TEXT = /^[ -~\u4e00-\u9fff]*$/;
// Nor do these join their neighbours. Intl.Segmenter costs a hundred times as much.
const UNJOINED_TEXT = /^[\p{sc=Latin}\p{Ideographic}\p{P}\p{Extended_Pictographic} -~]*$/u;
// Intl.Segmenter takes quadratic time, and no value of these kinds is this long.
const LONGEST_TEXT = 512;

let segmenter: Intl.Segmenter | undefined;

function characters(text: string): string[] {
  if (SIMPLE_TEXT.test(text)) return text.split('');
  if (UNJOINED_TEXT.test(text) && !/\p{M}/u.test(text)) return [...text];
  segmenter ??= new Intl.Segmenter();
  return Array.from(segmenter.segment(text), ({ segment }) => segment);
}

/** `shown` says how many characters stay at each end of a value of that length. */
function keeping(shown: (length: number) => [head: number, tail: number]) {
  return (text: string): string => {
    if (text.length > LONGEST_TEXT) return '********';
    const all = characters(text);
    const [head, tail] = shown(all.length);
    const hidden = '*'.repeat(all.length - head - tail);
    return all.slice(0, head).join('') + hidden + all.slice(all.length - tail).join('');
  };
}

/** A number shorter than `usual` shows only its end, and at most a third of itself. */
function digits(head: number, usual: number): (text: string) => string {
  return keeping((length) =>
    length >= usual ? [head, 4] : [0, Math.min(4, Math.floor(length / 3))],
  );
}

function beginning(most: number): (text: string) => string {
  return keeping((length) => [Math.min(most, Math.floor(length / 2)), 0]);
}

const name = beginning(1);

function email(text: string): string {
  const at = text.indexOf('@');
  // With a second @ or a space it is not one address, and what follows is not only a domain.
  const isAddress = at > 0 && /^[^@\s]+$/.test(text.slice(at + 1));
  return isAddress ? name(text.slice(0, at)) + text.slice(at) : name(text);
}

export const MASKS = {
  idCard: digits(3, 15),
  phone: digits(3, 11),
  name,
  email,
  bankCard: digits(4, 15),
  address: beginning(6),
};

// How a search compares text. Stored values and the query go through the same functions.

const NUMBER = /^\+?\d{7,}X?$/;
// Each finds overlapping matches: an ID number; a mobile number, or a landline with its area code.
const WHOLE_NUMBERS = [/(?=(\d{17}[\dX]))/g, /(?=([01]\d{10}))/g];
// `normalize` takes quadratic time on a long run of accents, so it gets short stretches.
const STRETCH = /.{1,64}/gsu;

/**
 * Without width, case, accents or spaces, and with one kind of dash and dot. Each character is
 * treated by itself, so a text that contains another still contains it afterwards.
 */
function folded(text: string): string {
  return text
    .replace(STRETCH, (stretch) => stretch.normalize('NFKD'))
    .toLowerCase()
    .toUpperCase()
    .replace(/[\s\p{Cf}\p{M}]/gu, '')
    .replace(/[\p{Pd}−]/gu, '-')
    .replace(/[·•‧・]/g, '.');
}

const ungrouped = (text: string): string => folded(text).replace(/[-().]/g, '');

/** A mobile number that was copied with China's country code is also found where it has none. */
export function withoutCountryCode(query: string): string {
  return /^(?:\+|00)?86(1\d{10})$/.exec(ungrouped(query))?.[1] ?? query;
}

/** Every stretch of the text that could be a whole ID number or phone. ID numbers come first. */
export function wholeNumbersIn(text: string): string[] {
  const digits = ungrouped(text);
  return WHOLE_NUMBERS.flatMap((shape) => Array.from(digits.matchAll(shape), (match) => match[1]!));
}

/** Tells whether a value contains `query`. A short group such as `3-201` keeps its dash. */
export function matcherOf(query: string): (value: string) => boolean {
  const normalize = NUMBER.test(ungrouped(query)) ? ungrouped : folded;
  const wanted = normalize(query);
  return (value) => normalize(value).includes(wanted);
}

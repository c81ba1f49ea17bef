// How a search compares text. Stored values and the query go through the same functions.

const NUMBER = /^\+?\d{7,}X?$/;
const DIGITS = /^\+?\d+X?$/;
// Each finds overlapping matches: an ID number; a mobile number, or a landline with its area code.
const WHOLE_NUMBERS = [/(?=(\d{17}[\dX]))/g, /(?=([01]\d{10}))/g];
// China's country code before a whole landline, where it stands for the 0 of the area code.
const BEFORE_LANDLINE = /(?<!\d)(?:\+|00)?86(?=10\d{8}(?!\d)|[2-9]\d{9,10}(?!\d))/g;
// `normalize` takes quadratic time on a long run of accents, so it gets short stretches.
const STRETCH = /.{1,64}/gsu;
// What people type for the `·` in a name. NFKD has turned the wide and narrow forms into these.
const DOTS = /[.·•‧・∙⋅●◦⸱⸳᛫ᐧꞏ。]/g;

/**
 * Without width, case, accents, spaces or dots, and with one kind of dash. Each character is
 * treated by itself, so a text that contains another still contains it afterwards.
 */
function folded(text: string): string {
  return text
    .replace(STRETCH, (stretch) => stretch.normalize('NFKD'))
    .toLowerCase()
    .toUpperCase()
    .replace(/[\s\p{Cf}\p{M}]/gu, '')
    .replace(/[\p{Pd}−]/gu, '-')
    .replace(DOTS, '');
}

const ungrouped = (folded: string): string => folded.replace(/[-()]/g, '');

/** The digits as they stand, and as they are dialled within the country. */
const spellings = (digits: string): string[] => [digits, digits.replace(BEFORE_LANDLINE, '0')];

/** A phone that was copied with China's country code is also found where it has none. */
export function withoutCountryCode(query: string): string {
  const digits = ungrouped(folded(query));
  if (!NUMBER.test(digits)) return query;
  const national = digits.replace(BEFORE_LANDLINE, '0');
  return national.replace(/^(?:\+|00)86(?=\d{5})|^86(?=1\d{10}$)/, '');
}

/** Every stretch of the text that could be a whole ID number or phone. ID numbers come first. */
export function wholeNumbersIn(text: string): string[] {
  const digits = spellings(ungrouped(folded(text))).join(' ');
  return WHOLE_NUMBERS.flatMap((shape) => Array.from(digits.matchAll(shape), (match) => match[1]!));
}

/** Tells whether a value contains `query`. In an address, a short `3-201` keeps its dash. */
export function matcherOf(query: string): (value: string) => boolean {
  const wanted = folded(query);
  const digits = ungrouped(wanted);
  const [isDigits, isLong] = [DIGITS.test(digits), NUMBER.test(digits)];
  return (value) => {
    const text = folded(value);
    if (text.includes(wanted)) return true;
    if (!isLong && !(isDigits && NUMBER.test(text))) return false;
    return spellings(ungrouped(text)).some((spelling) => spelling.includes(digits));
  };
}

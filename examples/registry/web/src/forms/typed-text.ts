// What people type and paste, as it is stored.
import { VISIBLE } from '../../../shared/validators.js';

// Direction marks and the like. The joiners U+200C and U+200D stay: some scripts spell with them.
const INVISIBLE = /(?![\u200c\u200d])\p{Cf}/gu;
// `normalize` takes quadratic time on a long run of accents, so it gets short stretches.
const STRETCH = /.{1,64}/gsu;

/** One line. A spreadsheet's cells come with tabs, and a phone's contacts with direction marks. */
export function storedLine(typed: string): string {
  if (!VISIBLE.test(typed)) return '';
  return typed
    .replace(INVISIBLE, '')
    .replace(/ *[\p{Cc}\p{Zl}\p{Zp}][\p{Cc}\p{Zl}\p{Zp} ]*/gu, ' ')
    .trim();
}

/** An ID number or a phone. People group digits, and a Chinese input method makes them full-width. */
export function storedNumber(typed: string): string {
  return typed
    .replace(STRETCH, (stretch) => stretch.normalize('NFKC'))
    .replace(/[\s\p{Cf}\p{Pd}−().]/gu, '')
    .toUpperCase();
}

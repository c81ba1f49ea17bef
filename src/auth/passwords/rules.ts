import { checkOptions, FieldCryptError } from '../../errors.js';
import { checkDuration, checkRange, MAX_INPUT_LENGTH } from '../checks.js';

/** What `changePassword` and `setPassword` ask of a new password, and how long one lasts. */
export interface PasswordRules {
  /** In characters as a reader counts them, with one for each gap between words. Default 8. */
  minLength?: number;
  /** How many of lower case, upper case, digits and others it must hold. Default 1. */
  classes?: number;
  /** How many of the latest passwords are refused, the current one included. Default 1. */
  history?: number;
  /** Milliseconds from `passwordChangedAt` until it expires. Default: never. */
  maxAge?: number;
}

export type RuleSettings = Required<PasswordRules>;

type Rule = 'minLength' | 'classes' | 'username' | 'history';

const SETTING = 'createAuth passwordRules';
// Each one costs a hash at every change.
const MAX_HISTORY = 24;

export function ruleSettings(rules: PasswordRules = {}): RuleSettings {
  checkOptions(SETTING, rules, ['minLength', 'classes', 'history', 'maxAge']);
  const { minLength = 8, classes = 1, history = 1, maxAge = Infinity } = rules;
  checkRange(`${SETTING}.minLength`, minLength, 1, 64);
  checkRange(`${SETTING}.classes`, classes, 1, 4);
  checkRange(`${SETTING}.history`, history, 0, MAX_HISTORY);
  if (maxAge !== Infinity) checkDuration(`${SETTING}.maxAge`, maxAge);
  return { minLength, classes, history, maxAge };
}

export function passwordRejected(rules: Rule[]): FieldCryptError {
  const subject = rules.join(', ');
  return new FieldCryptError('PASSWORD_REJECTED', { subject, members: { rules } });
}

const INVISIBLE = /[\p{Cc}\p{Default_Ignorable_Code_Point}]/gu;
// U+2800 is Braille's blank.
const BLANK = /^[\p{White_Space}\u2800]+$/u;
// By a character's first code point, so that an accent does not count as "other".
const CLASSES = [/^\p{Ll}/u, /^\p{Lu}/u, /^\p{Nd}/u];

let segmenter: Intl.Segmenter | undefined;

/** The visible characters, and one blank for each gap between them, as in a passphrase. */
function charactersOf(password: string): string[] {
  segmenter ??= new Intl.Segmenter();
  const characters = Array.from(segmenter.segment(password), ({ segment }) => segment);
  const shown = characters.map((one) => one.replace(INVISIBLE, '')).filter((one) => one !== '');
  const blanks = shown.map((one) => BLANK.test(one));
  const first = blanks.indexOf(false);
  return shown.filter((_, at) => !blanks[at] || (at > first && blanks[at + 1] === false));
}

/** The same for any letter case or width. Normalising takes quadratic time, hence the cut. */
function folded(text: string): string {
  return text.slice(0, MAX_INPUT_LENGTH).replace(INVISIBLE, '').normalize('NFKC').toUpperCase();
}

/** Applies every rule but `history`, which needs hashing and must wait for the second factor. */
export function checkRules(settings: RuleSettings, password: string, username: string): void {
  const characters = charactersOf(password);
  const classes = new Set(characters.map((one) => CLASSES.findIndex((kind) => kind.test(one))));
  const name = folded(username).trim();
  const broken: Rule[] = [];
  if (characters.length < settings.minLength) broken.push('minLength');
  if (classes.size < settings.classes) broken.push('classes');
  if (name !== '' && folded(password).includes(name)) broken.push('username');
  if (broken.length > 0) throw passwordRejected(broken);
}

// Only a server masks, so package.json gives a page browser-mask-rule.ts in place of this file.
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { type Needed, requirement } from '../../grants/requirement.js';
import type { MaskRule } from './marks.js';
import { MASKS } from './mask-kinds.js';

/** A built-in mask, or a function from the whole text to the text to show. */
export type MaskKind = keyof typeof MASKS | ((text: string) => string);

export interface MaskOptions {
  /** The permission with which a caller sees the whole value. */
  unless?: Needed;
  /**
   * For a request value that is itself such a mask: `'refuse'` answers 400, `'drop'` leaves the
   * member out. Default: refuse under `strict`, else pass and warn.
   */
  sentBack?: 'refuse' | 'drop';
}

export function maskRule(kind: MaskKind, options: MaskOptions): MaskRule {
  if (typeof kind !== 'function') checkChoice('@Mask kind', kind, Object.keys(MASKS));
  checkOptions('@Mask', options, ['unless', 'sentBack']);
  const { sentBack } = options;
  if (sentBack !== undefined) checkChoice('@Mask sentBack', sentBack, ['refuse', 'drop']);
  const apply = typeof kind === 'function' ? givingText(kind) : MASKS[kind];
  const unless =
    options.unless === undefined
      ? undefined
      : requirement('@Mask unless', 'permissions', options.unless);
  const name = typeof kind === 'function' ? kind.name || 'custom' : kind;

  return {
    label: unless ? `${name} unless ${unless.label}` : name,
    apply,
    isMask:
      typeof kind === 'function'
        ? (text) => isMaskOf(apply, text)
        : (text) => isStarred(apply, text),
    sentBack,
    revealedTo: (viewer) => unless?.isMetBy(viewer) ?? false,
  };
}

function givingText(mask: (text: string) => unknown): (text: string) => string {
  return (text) => {
    const shown = mask(text);
    if (typeof shown === 'string') return shown;
    throw configError(`@Mask: expected the function to return a string, got ${typeof shown}`);
  };
}

/** A built-in mask covers with stars, and leaves its own result as it is. */
function isStarred(apply: (text: string) => string, text: string): boolean {
  return text.includes('*') && apply(text) === text;
}

const COVERS = /[^\p{L}\p{N}\s]|[xX]/gu;
const MOST_COVERS = 4;

/** A text is a mask if masking leaves its stars as they are, or gives it for some other text. */
function isMaskOf(apply: (text: string) => string, text: string): boolean {
  const covers = [...new Set(text.match(COVERS))].slice(0, MOST_COVERS);
  const originals = covers.map((cover) => text.split(cover).join('0'));
  if (text.includes('*')) originals.push(text);
  return originals.some((original) => {
    try {
      return apply(original) === text;
    } catch {
      // An own mask may take only well-formed values.
      return false;
    }
  });
}

// Only a server masks, so package.json's "browser" gives a page browser-rule.ts in place of this.
import { configError } from '../../../errors.js';
import { requirement } from '../../../grants/requirement.js';
import type { MaskRule } from '../marks.js';
import { MASKS } from './kinds.js';
import type { MaskKind, MaskOptions } from './options.js';

export function maskRule(kind: MaskKind, options: MaskOptions): MaskRule {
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
    sentBack: options.sentBack,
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

import { checkChoice, checkOptions } from '../../errors.js';
import { readNeeded } from '../../grants/requirement.js';
import { type Decorator, requireParentheses } from './decorator-sites.js';
import { fieldDecorator } from './marks.js';
import { MASK_NAMES, type MaskKind, type MaskOptions } from './masks/options.js';
import { maskRule } from './masks/rule.js';

export type { MaskKind, MaskOptions };

/** Hides part of a field in every response, except from a caller with the permission `unless`. */
export function Mask(kind: MaskKind, options: MaskOptions = {}): Decorator {
  requireParentheses('Mask', arguments);
  if (typeof kind !== 'function') checkChoice('@Mask kind', kind, MASK_NAMES);
  checkOptions('@Mask', options, ['unless', 'sentBack']);
  const { unless, sentBack } = options;
  if (sentBack !== undefined) checkChoice('@Mask sentBack', sentBack, ['refuse', 'drop']);
  if (unless !== undefined) readNeeded('@Mask unless', 'permissions', unless);
  return fieldDecorator('Mask', { mask: maskRule(kind, options) });
}

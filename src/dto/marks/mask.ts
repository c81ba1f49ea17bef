import { type Decorator, requireParentheses } from './decorator-sites.js';
import { fieldDecorator } from './marks.js';
import { type MaskKind, type MaskOptions, maskRule } from './mask-rule.js';

export type { MaskKind, MaskOptions };

/** Hides part of a field in every response, except from a caller with the permission `unless`. */
export function Mask(kind: MaskKind, options: MaskOptions = {}): Decorator {
  requireParentheses('Mask', arguments);
  return fieldDecorator('Mask', { mask: maskRule(kind, options) });
}

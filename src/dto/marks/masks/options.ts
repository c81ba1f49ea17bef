import type { Needed } from '../../../grants/requirement.js';

export const MASK_NAMES = ['idCard', 'phone', 'name', 'email', 'bankCard', 'address'] as const;

export type MaskName = (typeof MASK_NAMES)[number];

/** A built-in mask, or a function from the whole text to the text to show. */
export type MaskKind = MaskName | ((text: string) => string);

export interface MaskOptions {
  /** The permission with which a caller sees the whole value. */
  unless?: Needed;
  /**
   * For a request value that is itself such a mask: `'refuse'` answers 400, `'drop'` leaves the
   * member out. Default: refuse under `strict`, else pass and warn.
   */
  sentBack?: 'refuse' | 'drop';
}

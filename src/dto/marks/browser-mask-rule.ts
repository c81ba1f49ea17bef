import { configError } from '../../errors.js';
import type { MaskRule } from './marks.js';

/** A page needs to know only that a field has a mask. A server that got this would refuse to send it. */
export function maskRule(): MaskRule {
  return {
    label: 'mask',
    apply() {
      throw configError('@Mask: this bundle was made for a browser');
    },
    revealedTo: () => false,
  };
}

import type { FieldCryptError } from '../../errors.js';
import { blocked } from '../outgoing/values.js';

/** What makes the search, and so each of its refusals and warnings, needless. */
export const EXACT_MEND =
  'A server sends only what a DTO declares, with no such search, under ' +
  'fieldCrypto({ exact: true }), or { exact: true } on the route';

export function refusal(detail: string): FieldCryptError {
  return blocked(`${detail}. ${EXACT_MEND}`);
}

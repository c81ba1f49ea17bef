import { EXACT_MEND } from '../../advice/server-advice.js';
import type { FieldCryptError } from '../../errors.js';
import { blocked } from '../outgoing/values.js';

export function refusal(detail: string): FieldCryptError {
  return blocked(detail + EXACT_MEND);
}

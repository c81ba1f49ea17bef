import { pointOf } from '../curve.js';
import type { KeyFiles } from './found-key.js';
import { digitsOf, refusal, withFormByte } from './spellings.js';
import { readSpki } from './spki.js';

/** Reads a public key, with or without `04` or compressed, and gives hex with its form byte. */
export function readPublicKey(
  setting: string,
  key: unknown,
  files: KeyFiles = { readDer: readSpki },
): string {
  const hex = withFormByte(digitsOf(setting, key, 'public', files));
  if (pointOf(hex)) return hex;
  if (/^0[67].{128}$/.test(hex)) {
    throw refusal(setting, 'public', 'a point in hybrid form. Write 04 as its first byte');
  }
  const got = [66, 130].includes(hex.length)
    ? 'no point on the curve'
    : `${hex.length} hex digits where a key has 130, or 66 if compressed`;
  throw refusal(setting, 'public', got);
}

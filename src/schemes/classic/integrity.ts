// Server only. Whatever is wrong with a decrypted request gets one answer after the same work, or
// the server would be a padding oracle.
import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { secretNode } from '../../dto/field-text.js';
import type { Incoming } from '../../dto/incoming/incoming.js';
import type { Slot } from '../../dto/incoming/planned-message.js';
import { MAX_DEPTH } from '../../dto/limits.js';
import { FieldCryptError } from '../../errors.js';
import { digestMatches, inputForms } from './digest.js';
import type { ClassicSettings } from './options.js';

function integrityFailed(cause: string): FieldCryptError {
  return new FieldCryptError('INTEGRITY_FAILED', { cause: new Error(cause) });
}

function wrongCipher(fault: string): FieldCryptError {
  return integrityFailed(
    `${fault}: is the key the peer's? To find its options, give one of its ciphertexts to: npx koa-field-crypt diagnose`,
  );
}

export function checkDigest(
  { dialect, charset }: ClassicSettings,
  digest: string,
  input: Incoming,
  fault: string | undefined,
): void {
  for (const form of inputForms(input, dialect)) {
    if (digestMatches(nodePlatform, digest, form) && !fault) return;
    // A peer that encrypts `text.getBytes()` hashes the same way.
    const bytes = charset?.encode(form);
    if (bytes && digestMatches(nodePlatform, digest, bytes) && !fault) return;
  }
  if (fault) throw wrongCipher(fault);
  throw integrityFailed(
    'the digest matches no form of the input: it must be the MD5 of the decrypted input as compact JSON' +
      (dialect === 'fastjson' ? '' : ". If the peer uses Fastjson, set dialect: 'fastjson'"),
  );
}

function hasItsType({ values, index, field }: Slot): boolean {
  try {
    return secretNode(values[index]!, field, 'bare', MAX_DEPTH) !== undefined;
  } catch {
    return false;
  }
}

/** Here a wrong type gets the same answer too: `WRONG_TYPE` would tell that the padding was good. */
export function checkWithoutDigest({ slots }: Incoming, fault: string | undefined): void {
  const [mistyped] = slots.filter((slot) => !hasItsType(slot));
  if (fault) throw wrongCipher(fault);
  if (mistyped) {
    const { wire, encrypt } = mistyped.field;
    throw integrityFailed(`"${wire}" does not decrypt to its declared type, ${encrypt}`);
  }
}

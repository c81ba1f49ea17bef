// What to change on the command line after a failed request.
import { missingKeyAdvice } from '../../advice/server-advice.js';
import type { Arguments, Secrets } from '../arguments.js';
import { fallsBackToSm2 } from './connect.js';

const UNTRUSTED = /SELF_SIGNED_CERT|^UNABLE_TO_(?:VERIFY_LEAF_SIGNATURE|GET_ISSUER_CERT)/;

const ADVICE = new Map([
  ['INTEGRITY_FAILED', "Check the key and the cipher's options; the server's log has the cause"],
  ['DIGEST_MISSING', 'Name that header with --digest-header'],
  ['NOT_CIPHERTEXT', 'Name that field with --encrypt'],
  ['SIGNATURE_MISSING', 'Give --scheme signed and --key-id'],
  [
    'SIGNATURE_INVALID',
    "Check --key-id and the key (an SM2 key's id needs --public-key); the server's log has the cause",
  ],
  ['REQUEST_STALE', "Check this machine's clock"],
  ['TOKEN_MISSING', 'Give --token'],
  [
    'TOKEN_BINDING_FAILED',
    'Use the key of the login; with --public-key, give both the same --state',
  ],
]);

/** `code` is the library's, or the system's if the request did not reach the server. */
export function adviceFor(
  code: string,
  { options, lists }: Arguments,
  secrets: Secrets,
): string | undefined {
  if (UNTRUSTED.test(code)) {
    return "To trust the certificate's issuer, name its PEM file in NODE_EXTRA_CA_CERTS";
  }
  if (code === 'SIGNATURE_INVALID' && fallsBackToSm2(options, secrets)) {
    // A byte-order mark hides just SM4_KEY, the first line that keygen prints.
    return `SM2_PUBLIC_KEY was used, because SM4_KEY is not set; the server's log has the cause. A shared key's id needs SM4_KEY. ${missingKeyAdvice()}`;
  }
  if (code === 'NOT_CIPHERTEXT' && lists.encrypt) {
    return `${ADVICE.get(code)}. If you did, check that --scheme and --encoding are the server's`;
  }
  return ADVICE.get(code);
}

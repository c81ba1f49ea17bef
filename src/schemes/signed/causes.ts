// Why a signed request was refused, for the server's log. The caller is told less. An id is quoted
// only if it is configured: an unknown one may be a secret that was pasted in the wrong place.

/** Why no key passed a request. */
export type KeyFailure =
  | { kind: 'unknown id' | 'unknown SM2 id' }
  | { kind: 'wrap missing' | 'wrap not expected' | 'wrap closed' | 'mismatch'; keyId: string };

export function keyCause(failure: KeyFailure, publicPrefix: string): Error {
  return new Error(keyReason(failure, publicPrefix));
}

function keyReason(failure: KeyFailure, publicPrefix: string): string {
  switch (failure.kind) {
    case 'unknown id':
      return "X-Crypto-Key names no key in signed({ keys }); check the client's keyId";
    case 'unknown SM2 id':
      return "X-Crypto-Key names no key in signed({ sm2Keys }); check the client's keyId";
    case 'wrap missing':
      return `"${failure.keyId}" is in sm2Keys, but the request has no wrapped secret; give the client serverPublicKey in place of secret`;
    case 'wrap not expected':
      return `"${failure.keyId}" is in keys, but the request has a wrapped secret; give the client secret in place of serverPublicKey`;
    case 'wrap closed':
      return `the wrapped secret does not open with sm2Keys "${failure.keyId}"; the client's serverPublicKey must be that key's public half, and a wrap is C1C3C2 in base64url`;
    case 'mismatch':
      return `the signature under "${failure.keyId}" does not match. Check that the client's secret is the server's; ${pathAdvice(publicPrefix)}; and that nothing on the way changes the query, Authorization, the media type, the body, or a %2F or // in the path`;
  }
}

function pathAdvice(publicPrefix: string): string {
  return publicPrefix
    ? `that the client's path begins with publicPrefix "${publicPrefix}", and a gateway strips exactly that`
    : "that no gateway strips a prefix from the path, or else name it, as in signed({ publicPrefix: '/api' })";
}

const SET_THE_CLOCK = 'set both clocks, or have the client call syncClock() before its first POST';

export const CAUSES = {
  ahead: `the timestamp is ahead of this server's clock by more than the window; ${SET_THE_CLOCK}`,
  behind: `the timestamp is behind this server's clock by more than the window; it must be in milliseconds. If it is, ${SET_THE_CLOCK}`,
  beforeStore: `the timestamp is from before the store began, as after a restart with a client whose clock is slow; ${SET_THE_CLOCK}`,
  replayed:
    'the nonce has been used; sign each attempt anew, and have no gateway resend a request by itself',
  targetRewritten:
    'the signature covers another spelling of the path or query, and middleware above fieldCrypto has rewritten, routed or judged it as it arrived; put that middleware below it',
  field:
    "the signature is right, so the client's field encryption is at fault; compare it with docs/wire-formats.md",
};

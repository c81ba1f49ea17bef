// From a caller's text to verified claims. Whatever is wrong with the text, nothing here throws.
import { createHmac, verify } from 'node:crypto';
import { gunzipSync } from 'node:zlib';
import jwt from 'jsonwebtoken';
import { LRUCache } from 'lru-cache';
import { detached } from '../../detached.js';
import { plainValue } from '../../dto/incoming/json-tree.js';
import { DEFAULT_LIMITS } from '../../dto/limits.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { inputMembers } from '../checks.js';
import { sameSecret } from '../state.js';
import type { ReadyKey } from './keys.js';
import type { TokenSettings } from './settings.js';

export type Claims = Record<string, unknown>;

/** What is wrong with a token, where that may be a mistake in the set-up, and how to mend it. */
type Fault = string | undefined;

/** The `fcv` claim of the tokens that this library issues. */
export const TOKEN_VERSION = 1;
const MAX_INFLATED_BYTES = 65_536;
const MAX_REMEMBERED = 10_000;
const TYPICAL_LENGTH = 800;
const COMPACT_JWS = /^([\w-]+)\.([\w-]+)\.([\w-]+)$/;

const bytesOf = (part: string): Buffer => Buffer.from(part, 'base64url');

// jsonwebtoken parses a payload before it checks the signature, and throws on a compressed one.
function isSignedBy({ algorithm, verifying: key }: ReadyKey, text: string, mac: string): boolean {
  if (key.type !== 'secret') {
    return verify('sha256', Buffer.from(text), { key, dsaEncoding: 'ieee-p1363' }, bytesOf(mac));
  }
  const hmac = createHmac(`sha${algorithm.slice(2)}`, key);
  return sameSecret(hmac.update(text).digest('base64url'), mac);
}

// JSON.parse would round a Java service's 19-digit user id to another user's.
function exactClaims(bytes: Buffer): Claims {
  return inputMembers(plainValue(parseJson(bytes.toString(), DEFAULT_LIMITS.depth)));
}

const WRONG_KEY =
  "the token's signature does not match; give its issuer and every instance the same secret, " +
  'in the same encoding (text, { hex } or { base64 })';

/** The claims under a good signature, or what is wrong. It throws on what is no JWT at all. */
function signedClaims(
  token: string,
  keys: readonly ReadyKey[],
  isForeign: boolean,
): Claims | Fault {
  const [, head, body, mac] = COMPACT_JWS.exec(token) ?? [];
  if (!head || !body || !mac) return undefined;
  const { alg, kid, zip, crit } = JSON.parse(bytesOf(head).toString()) as Claims;
  const key = keys.find(({ id }) => id === kid) ?? keys.find(({ id }) => id === undefined);
  if (!key)
    return "the token's kid names no key; add its key to tokens.keys, unless it is withdrawn";
  if (alg !== key.algorithm) {
    return `the token is not signed with ${key.algorithm}; set tokens.algorithm to its issuer's`;
  }
  if (crit !== undefined) return undefined;
  if (zip !== undefined) {
    if (!isForeign || zip !== 'GZIP') return undefined;
    if (!isSignedBy(key, `${head}.${body}`, mac)) return WRONG_KEY;
    return exactClaims(gunzipSync(bytesOf(body), { maxOutputLength: MAX_INFLATED_BYTES }));
  }
  try {
    const payload = jwt.verify(token, key.verifying, {
      algorithms: [key.algorithm],
      // Checked by our callers, in one place for compressed tokens too.
      ignoreExpiration: true,
      ignoreNotBefore: true,
    });
    return isForeign ? exactClaims(bytesOf(body)) : inputMembers(payload);
  } catch (error) {
    return (error as Error).message === 'invalid signature' ? WRONG_KEY : undefined;
  }
}

function claimsFault(claims: Claims, settings: TokenSettings, isForeign: boolean): Fault {
  const { nbf = 0, iss, aud, rlm, fcv, sub, sid, exp } = claims;
  const { issuer, audience, realm, clockTolerance } = settings;
  if (typeof nbf !== 'number' || nbf * 1000 > Date.now() + clockTolerance) {
    return "the token's nbf has not come yet; check both clocks, or set tokens.clockTolerance";
  }
  if (issuer !== undefined && iss !== issuer) {
    return `the token's iss is not "${issuer}"; check tokens.issuer`;
  }
  if (audience !== undefined && ![aud].flat().includes(audience)) {
    return `the token's aud does not name "${audience}"; check tokens.audience`;
  }
  const namesSession = fcv === TOKEN_VERSION && typeof sub === 'string' && typeof sid === 'string';
  if (!isForeign && !(namesSession && typeof exp === 'number')) {
    return "the token is not from this library's login; for another service's, use stateless";
  }
  if (rlm !== realm && !(isForeign && rlm === undefined)) {
    return `the token is not of the realm "${realm}"; put its own realm's authenticate() last before the guard`;
  }
  return undefined;
}

/**
 * Gives the claims of a token that is signed and meant for us, whatever its expiry. A foreign
 * token is one that another service issued.
 */
export function tokenReader(
  settings: TokenSettings,
  origin: 'own' | 'foreign',
): (token: string) => Claims | Fault {
  const isForeign = origin === 'foreign';
  const tooLong = `the token is over ${settings.maxLength} characters; if its issuer makes such tokens, raise tokens.maxLength`;
  // What a signature proves cannot change. Times, the session and the user are checked each time.
  const verified = new LRUCache<string, Claims | string>({
    max: MAX_REMEMBERED,
    maxSize: MAX_REMEMBERED * TYPICAL_LENGTH,
  });

  function remember(token: string, claims: Claims): Claims | string {
    const text = JSON.stringify(claims);
    // Requests share only what none of them can change, and `stateless.user` may edit its claims.
    const isShared = !isForeign && Object.values(claims).every((value) => Object(value) !== value);
    const kept = isShared ? Object.freeze(claims) : text;
    verified.set(detached(token), kept, { size: token.length + text.length });
    return kept;
  }

  function signed(token: string): Claims | Fault {
    let known = verified.get(token);
    try {
      if (!known) {
        const claims = signedClaims(token, settings.keys, isForeign);
        if (typeof claims !== 'object') return claims;
        known = remember(token, claims);
      }
    } catch {
      return undefined;
    }
    // The first time too: `parseJson` gives slices, and a cached user would keep the payload alive.
    return typeof known === 'string' ? (JSON.parse(known) as Claims) : known;
  }

  return function readToken(token) {
    if (token.length > settings.maxLength) return tooLong;
    const claims = signed(token);
    return typeof claims === 'object'
      ? (claimsFault(claims, settings, isForeign) ?? claims)
      : claims;
  };
}

import jwt from 'jsonwebtoken';
import { configError } from '../../errors.js';
import { membersInClear } from '../in-clear.js';
import type { Identity } from '../requests/rights.js';
import { askHost } from '../users.js';
import { type Claims, TOKEN_VERSION } from './reader.js';
import type { TokenSettings } from './settings.js';

const RESERVED = ['fcv', 'sub', 'sid', 'rlm', 'bnd', 'iss', 'aud', 'iat', 'exp', 'nbf'];

export interface AccessToken {
  token: string;
  claims: Claims;
  /** Seconds. */
  expiresIn: number;
}

/** Signs an access token, which never outlasts its session. */
export async function signToken(
  settings: TokenSettings,
  user: Identity,
  session: { id: string; binding?: string; expiresAt: number },
): Promise<AccessToken> {
  const { realm, issuer, audience, ttl, maxLength } = settings;
  const given = await askHost('tokens.claims', () => settings.claims?.(user));
  // With no viewer every mask applies: a token is also seen by proxies and their logs.
  const custom = membersInClear('tokens.claims', given);
  // jsonwebtoken takes a name such as `toString` for one of its own checks, and throws.
  const taken = Object.keys(custom).find((name) => RESERVED.includes(name) || name in {});
  if (taken) throw configError(`createAuth tokens.claims: "${taken}" is reserved; rename it`);

  const now = Date.now();
  const iat = Math.floor(now / 1000);
  const exp = Math.min(iat + Math.ceil(ttl / 1000), Math.ceil(session.expiresAt / 1000));
  const claims = Object.assign(custom, {
    fcv: TOKEN_VERSION,
    sub: String(user.id),
    sid: session.id,
    rlm: realm,
    ...(session.binding && { bnd: session.binding }),
    ...(issuer && { iss: issuer }),
    ...(audience && { aud: audience }),
    iat,
    exp,
  });
  const { id, algorithm, signing } = settings.keys[0]!;
  const token = jwt.sign(claims, signing!, { algorithm, ...(id && { keyid: id }) });
  if (token.length > maxLength) {
    throw configError(
      `createAuth tokens.claims: the token is over ${maxLength} characters; give fewer claims, or raise tokens.maxLength`,
    );
  }
  return {
    token,
    claims,
    expiresIn: Math.min(exp - iat, Math.ceil((session.expiresAt - now) / 1000)),
  };
}

// A login provider for an OpenID Connect issuer. Copy it into your app: docs/guide/single-sign-on.md.
import { createHash } from 'node:crypto';
import { FieldCryptError, type LoginProvider, type UserRecord } from 'koa-field-crypt';
import * as oidc from 'openid-client';

type FoundUser = UserRecord | null | undefined;

export interface OpenIdOptions {
  /** From openid-client's `discovery`. */
  config: oidc.Configuration;
  /** Your page to which the issuer sends the browser back, as registered there. It has no query. */
  redirectUri: string;
  /** Finds your user by `claims.sub`. An issuer's users may be able to change their email address. */
  findUser(claims: oidc.IDToken): FoundUser | Promise<FoundUser>;
  /** Default `'openid'`. */
  scope?: string;
}

interface Attempt {
  state: string;
  nonce: string;
  verifier: string;
}

const ATTEMPT_TTL = 10 * 60_000;
const MAX_QUERY_LENGTH = 8192;

/** The page's secret is in no URL, so a stolen or a planted callback address logs nobody in. */
function attemptKey(scope: string, secret: unknown): string {
  if (typeof secret !== 'string' || !/^[\w-]{32,128}$/.test(secret)) {
    throw new FieldCryptError('VALIDATION_FAILED', { fields: ['secret'] });
  }
  return `open-id:${scope}:${createHash('sha256').update(secret).digest('base64url')}`;
}

/** The caller gets one answer, and the server's log gets the reason. */
function refusal(reason: string): FieldCryptError {
  return new FieldCryptError('BAD_CREDENTIALS', { cause: new Error(`OpenID Connect: ${reason}`) });
}

// A wrong state, issuer or nonce, or an answer of another flow.
const FAILED_CHECKS = [
  'OAUTH_INVALID_RESPONSE',
  'OAUTH_JWT_CLAIM_COMPARISON_FAILED',
  'OAUTH_UNSUPPORTED_OPERATION',
];

/** openid-client's errors hold codes and tokens, so only their words go on. A plain one is a 503. */
function withoutSecrets(error: unknown): Error {
  if (error instanceof oidc.AuthorizationResponseError) return refusal('the issuer said no');
  if (error instanceof oidc.ResponseBodyError) {
    if (error.error === 'invalid_grant') return refusal('the code is spent, or not of this login');
    return new Error(`OpenID Connect: the token endpoint answered ${error.error}`);
  }
  if (error instanceof oidc.WWWAuthenticateChallengeError) {
    return new Error("OpenID Connect: the issuer refuses this client's id or secret");
  }
  const { message, cause } = error as Error;
  const reason = cause instanceof Error ? cause.message : message;
  const isRefused = error instanceof oidc.ClientError && FAILED_CHECKS.includes(error.code ?? '');
  return isRefused ? refusal(reason) : new Error(`OpenID Connect: ${reason}`);
}

/** The authorization code flow, with state, nonce and PKCE. */
export function openIdLogin(options: OpenIdOptions): LoginProvider {
  const { config, redirectUri, findUser, scope: wanted = 'openid' } = options;

  async function redeem(query: string, attempt: Attempt): Promise<oidc.IDToken> {
    const callback = new URL(redirectUri);
    callback.search = query;
    try {
      const tokens = await oidc.authorizationCodeGrant(config, callback, {
        expectedState: attempt.state,
        expectedNonce: attempt.nonce,
        pkceCodeVerifier: attempt.verifier,
        idTokenExpected: true,
      });
      return tokens.claims()!;
    } catch (error) {
      throw withoutSecrets(error);
    }
  }

  return {
    secretFields: ['secret', 'query'],

    async challenge({ input, store, scope }) {
      const attempt: Attempt = {
        state: oidc.randomState(),
        nonce: oidc.randomNonce(),
        verifier: oidc.randomPKCECodeVerifier(),
      };
      // Anyone can begin a login, so a full store may drop the oldest.
      const key = attemptKey(scope, input.secret);
      await store.set(key, JSON.stringify(attempt), ATTEMPT_TTL, 'early');
      const url = oidc.buildAuthorizationUrl(config, {
        redirect_uri: redirectUri,
        scope: wanted,
        state: attempt.state,
        nonce: attempt.nonce,
        code_challenge: await oidc.calculatePKCECodeChallenge(attempt.verifier),
        code_challenge_method: 'S256',
      });
      return { url: url.href };
    },

    async verify({ input: { secret, query }, store, scope }) {
      const key = attemptKey(scope, secret);
      if (typeof query !== 'string' || query.length > MAX_QUERY_LENGTH) {
        throw new FieldCryptError('VALIDATION_FAILED', { fields: ['query'] });
      }
      const held = await store.get(key);
      if (held === undefined || !(await store.swap(key, held, undefined, 1))) {
        throw refusal('this page began no login in the last ten minutes, or has finished it');
      }
      const user = await findUser(await redeem(query, JSON.parse(held) as Attempt));
      if (!user) throw refusal('the issuer vouches for someone whom findUser does not find');
      return user;
    },
  };
}

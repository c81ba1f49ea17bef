// A refresh token is `r1~<session id>~<family>~<secret>`, where `r1` is the format's version. Every
// token of a session has the same family, which tells a spent token from a guess: only the first
// may end the session.
import { digest, randomId, sameSecret } from '../state.js';

/** What a session keeps of its refresh tokens: hashes only. */
export interface RefreshState {
  family: string;
  current: string;
  /** The token before the current one, and what turned it into that. */
  spent?: { hash: string; salt: string; at: number; isTimedByStore?: true };
}

export interface RefreshToken {
  sessionId: string;
  family: string;
  secret: string;
}

export interface Issued {
  refreshToken: string;
  state: RefreshState;
}

const FORMAT = /^r1~([\w-]{22})~([\w-]{22})~([\w-]{22,43})$/;

export function parseRefreshToken(text: string): RefreshToken | undefined {
  const [, sessionId, family, secret] = FORMAT.exec(text) ?? [];
  return sessionId && family && secret ? { sessionId, family, secret } : undefined;
}

function issue({ sessionId, family, secret }: RefreshToken, spent?: RefreshState['spent']): Issued {
  const state = { family: digest(family), current: digest(secret), spent };
  return { refreshToken: `r1~${sessionId}~${family}~${secret}`, state };
}

export function firstRefreshToken(sessionId: string): Issued {
  return issue({ sessionId, family: randomId(), secret: randomId() });
}

export function isOfFamily(token: RefreshToken, state: RefreshState): boolean {
  return sameSecret(digest(token.family), state.family);
}

/**
 * The token that follows this one, or undefined unless this is the current or the last spent one.
 * Two tabs get the same successor, so a thief cannot start a second chain that is never noticed.
 */
export function nextRefreshToken(token: RefreshToken, state: RefreshState): Issued | undefined {
  const [hash, now] = [digest(token.secret), Date.now()];
  const isCurrent = sameSecret(hash, state.current);
  const spent = isCurrent ? { hash, salt: randomId(), at: now } : state.spent;
  if (!spent || !sameSecret(hash, spent.hash)) return undefined;
  return issue({ ...token, secret: digest('next', token.secret, spent.salt) }, spent);
}

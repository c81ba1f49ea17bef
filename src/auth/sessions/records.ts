// What the store holds of login sessions. Later releases must keep reading it.
import type { ErrorCode } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { digest } from '../state.js';
import type { RefreshState } from './refresh-tokens.js';

/** A login session. Times are Unix milliseconds; `ip` and `agent` are those of the login. */
export interface SessionInfo {
  id: string;
  userId: UserId;
  username: string;
  ip: string;
  agent: string;
  createdAt: number;
  /** Up to a minute behind. */
  lastSeenAt: number;
  /** The end of its lifetime. The idle timeout can end it sooner. */
  expiresAt: number;
  rememberMe: boolean;
}

/** The stored form. Later releases must keep reading it. */
export interface Session extends SessionInfo {
  /** The fingerprint of the key that signed its latest token. */
  key: string;
  binding?: string;
  refresh?: RefreshState;
  /** When it last gave a password or a second factor. Absent if it never has. */
  provedAt?: number;
  /** Its user had many others at its start, so a full store may evict it. */
  isSurplus?: true;
}

/** Takes a session's place, to tell its tokens why they fail. */
export interface Ended {
  ended: ErrorCode;
}

/** A pending session belongs to a login that can still be refused. It can be ended, and no more. */
export type RosterEntry = [id: string, expiresAt: number, state?: 'pending'];

/** The sessions of one user. */
export interface Roster {
  /** New at every write, which makes every instance drop the cached user. */
  stamp: string;
  /** Oldest first. */
  sessions: RosterEntry[];
}

export type SessionRecord = Session | Ended;

export function sessionKey(realm: string, id: string): string {
  return `session:${realm}:${id}`;
}

export function rosterKey(realm: string, userId: string): string {
  return `roster:${realm}:${digest(userId)}`;
}

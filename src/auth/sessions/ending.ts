import type { Context } from 'koa';
import type { ErrorCode } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import type { LoginRealm } from '../options.js';
import type { Session } from './records.js';

/** The members that name a session in an event. */
export function sessionEvent({ id, userId, username }: Session): {
  sessionId: string;
  userId: UserId;
  username: string;
} {
  return { sessionId: id, userId, username };
}

export function announceKicks(
  realm: LoginRealm,
  ended: Session[],
  reason: ErrorCode,
  ctx?: Context,
): void {
  for (const session of ended) {
    const { ip, agent } = session;
    realm.events.emit('kick', { ...sessionEvent(session), ip, agent, reason }, ctx);
  }
}

/** Ends sessions against their user's will, and gives their number. */
export async function kickSessions(
  realm: LoginRealm,
  userId: UserId,
  reason: ErrorCode,
  pick: (id: string) => boolean,
  ctx?: Context,
): Promise<number> {
  const ended = await realm.sessions.end(userId, reason, pick);
  announceKicks(realm, ended, reason, ctx);
  return ended.length;
}

/** Ends a user's tickets and sessions, but for the session `except`. */
export async function kickUser(
  realm: LoginRealm,
  userId: UserId,
  except?: string,
): Promise<number> {
  const [, ended] = await Promise.all([
    realm.tickets.revoke(userId),
    kickSessions(realm, userId, 'SESSION_KICKED', (id) => id !== except),
  ]);
  return ended;
}

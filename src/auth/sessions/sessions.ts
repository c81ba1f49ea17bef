// Login sessions in the store. A session counts only while its own record and its user's roster
// both say so: losing either ends it, and one swap of the roster caps or ends a user's sessions.
import type { ErrorCode } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import type { UserId } from '../caller.js';
import { DAY, MINUTE } from '../checks.js';
import {
  decodeRecord,
  digest,
  encodeRecord,
  isReadable,
  randomId,
  readRecords,
  updateRecord,
} from '../state.js';
import { latestEnd, markOnline, maybeOnline } from './online.js';
import type { RefreshState } from './refresh-tokens.js';
import type { SessionSettings } from './settings.js';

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
}

/** Takes a session's place, to tell its tokens why they fail. */
interface Ended {
  ended: ErrorCode;
}

interface Roster {
  /** New at every write, which makes every instance drop the cached user. */
  stamp: string;
  /** Oldest first. */
  sessions: [id: string, expiresAt: number][];
}

/** A live session, with the stored texts that it was read from. */
export interface LiveSession {
  session: Session;
  text: string;
  roster: string;
}

const REASON_TTL = DAY;

export class Sessions {
  constructor(
    private readonly store: Store,
    private readonly realm: string,
    readonly settings: SessionSettings,
  ) {}

  /** The session, or why it does not count. One round trip. */
  async read(userId: UserId, id: string): Promise<LiveSession | ErrorCode> {
    const [text, roster] = await this.store.getMany([this.key(id), this.rosterKey(userId)]);
    const record = decodeRecord<Session | Ended>(text);
    if (record && 'ended' in record) return record.ended;
    const isListed = isReadable(roster) && roster.includes(`["${id}",`);
    if (!this.isLive(record) || !isListed) return 'SESSION_EXPIRED';
    return { session: record, text: text!, roster };
  }

  /** As `read`, where the user is not known. */
  async find(id: string): Promise<LiveSession | ErrorCode> {
    const record = decodeRecord<Session | Ended>(await this.store.get(this.key(id)));
    if (!record) return 'SESSION_EXPIRED';
    return 'ended' in record ? record.ended : this.read(record.userId, id);
  }

  /** Stores a new session, and gives those that it replaces. */
  async open(session: Session): Promise<Session[]> {
    const { id, userId, expiresAt } = session;
    const { max } = this.settings;
    await markOnline(this.store, this.realm, String(userId), expiresAt);
    await this.store.set(this.key(id), encodeRecord(session), this.endOf(session) - Date.now());
    return this.rewriteRoster(userId, 'SESSION_REPLACED', (live) => [...live, session].slice(-max));
  }

  /** Notes a request, with `changes` if any. False if the session has changed since it was read. */
  update({ session, text }: LiveSession, changes?: Partial<Session>): Promise<boolean> {
    const next = { ...session, ...changes, lastSeenAt: Date.now() };
    const ttl = this.endOf(next) - next.lastSeenAt;
    return this.store.swap(this.key(session.id), text, encodeRecord(next), ttl);
  }

  /** Whether `lastSeenAt` is far enough behind to be worth a write. */
  isDueForUpdate({ lastSeenAt }: Session): boolean {
    return Date.now() - lastSeenAt >= Math.min(this.settings.idleTimeout / 10, MINUTE);
  }

  /** Ends the user's sessions that `pick` chooses, and gives them. */
  end(userId: UserId, reason: ErrorCode, pick: (id: string) => boolean): Promise<Session[]> {
    return this.rewriteRoster(userId, reason, (live) => live.filter(({ id }) => !pick(id)));
  }

  async restamp(userId: UserId): Promise<void> {
    await this.end(userId, 'SESSION_EXPIRED', () => false);
  }

  /** The live sessions of one user or of all, newest first. */
  async list(userId?: UserId): Promise<SessionInfo[]> {
    const userIds = userId === undefined ? await maybeOnline(this.store, this.realm) : [userId];
    const keys = userIds.map((id) => this.rosterKey(id));
    const sessions = await this.liveIn(await readRecords<Roster>(this.store, keys));
    return sessions
      .reverse()
      .sort((one, other) => other.createdAt - one.createdAt)
      .map(infoOf);
  }

  private async rewriteRoster(
    userId: UserId,
    reason: ErrorCode,
    choose: (live: Session[]) => Session[],
  ): Promise<Session[]> {
    const key = this.rosterKey(userId);
    const dropped = await updateRecord<Roster, Session[]>(this.store, key, async (held) => {
      const live = await this.liveIn([held]);
      const kept = new Set(choose(live));
      if (!held && kept.size === 0) return { result: [] };
      const sessions: Roster['sessions'] = Array.from(kept, (one) => [one.id, one.expiresAt]);
      const result = live.filter((session) => !kept.has(session));
      return { record: { stamp: randomId(), sessions }, until: latestEnd(sessions), result };
    });
    const ended = encodeRecord({ ended: reason });
    await Promise.all(dropped.map(({ id }) => this.store.set(this.key(id), ended, REASON_TTL)));
    return dropped;
  }

  private async liveIn(rosters: (Roster | undefined)[]): Promise<Session[]> {
    const keys = rosters.flatMap((roster) => roster?.sessions.map(([id]) => this.key(id)) ?? []);
    const records = await readRecords<Session | Ended>(this.store, keys);
    return records.filter((record) => this.isLive(record));
  }

  private isLive(record: Session | Ended | undefined): record is Session {
    return record !== undefined && !('ended' in record) && Date.now() < this.endOf(record);
  }

  private endOf({ expiresAt, lastSeenAt, rememberMe }: Session): number {
    return rememberMe ? expiresAt : Math.min(expiresAt, lastSeenAt + this.settings.idleTimeout);
  }

  private key(id: string): string {
    return `session:${this.realm}:${id}`;
  }

  private rosterKey(userId: UserId): string {
    return `roster:${this.realm}:${digest(String(userId))}`;
  }
}

function infoOf(session: Session): SessionInfo {
  const { id, userId, username, ip, agent, createdAt, lastSeenAt, expiresAt, rememberMe } = session;
  return { id, userId, username, ip, agent, createdAt, lastSeenAt, expiresAt, rememberMe };
}

// Login sessions in the store. A session counts only while its own record and its user's roster
// both say so: losing either ends it, and one swap of the roster caps a user's sessions.
import type { ErrorCode } from '../../errors.js';
import type { Eviction, Store } from '../../stores/store.js';
import type { UserId } from '../auth-user.js';
import { DAY, MINUTE } from '../checks.js';
import {
  decodeRecord,
  encodeRecord,
  randomId,
  readRecords,
  untilSwapped,
  updateRecord,
} from '../state.js';
import { latestEnd, markOnline, maybeOnline } from './online.js';
import { SessionReader } from './reader.js';
import {
  type Roster,
  type RosterEntry,
  rosterKey,
  type Session,
  type SessionInfo,
  sessionKey,
  type SessionRecord,
} from './records.js';
import type { SessionSettings } from './settings.js';

/** A live session, with the stored texts that it was read from. */
export interface LiveSession {
  session: Session;
  text: string;
  roster: string;
}

/** A live session, as its user's roster has it. */
interface Listed {
  session: Session;
  isPending: boolean;
}

const REASON_TTL = DAY;
// Or one account could fill a small store, and keep the others out.
const UNEVICTABLE_SESSIONS = 5;

export class Sessions {
  readonly #reader: SessionReader;

  constructor(
    private readonly store: Store,
    private readonly realm: string,
    readonly settings: SessionSettings,
  ) {
    this.#reader = new SessionReader(store, realm);
  }

  /** The session, or why it does not count. One round trip. */
  async read(userId: UserId, id: string): Promise<LiveSession | ErrorCode> {
    const { record, text, roster, isListed } = await this.#reader.read(String(userId), id);
    if (record && 'ended' in record) return record.ended;
    if (!this.isLive(record) || !isListed) return 'SESSION_EXPIRED';
    return { session: record, text: text!, roster: roster! };
  }

  /** As `read`, where the user is not known. */
  async find(id: string): Promise<LiveSession | ErrorCode> {
    const record = decodeRecord<SessionRecord>(await this.store.get(this.key(id)));
    if (!record) return 'SESSION_EXPIRED';
    return 'ended' in record ? record.ended : this.read(record.userId, id);
  }

  /** Stores a new session as pending: a kick reaches it, but it replaces none until `admit`. */
  async open(session: Session): Promise<void> {
    const { id, userId, expiresAt } = session;
    await markOnline(this.store, this.realm, String(userId), expiresAt);
    const isSurplus = (await this.liveOf([userId])).length >= UNEVICTABLE_SESSIONS;
    const record: Session = isSurplus ? { ...session, isSurplus } : session;
    const ttl = this.endOf(record) - Date.now();
    await this.store.set(this.key(id), encodeRecord(record), ttl, evictionOf(record));
    await this.rewriteRoster(userId, (live) => [...live, { session, isPending: true }]);
  }

  /** Makes a pending session count, and gives those that it replaces. Nothing if it has ended. */
  async admit(session: Session): Promise<Session[] | undefined> {
    let replaced: Session[] | undefined;
    await this.rewriteRoster(session.userId, (live) => {
      const others = live.filter((listed) => listed.session.id !== session.id);
      replaced = undefined;
      if (others.length === live.length) return live;
      replaced = [...admitted(others), session].slice(0, -this.settings.max);
      const kept = others.filter((listed) => !replaced!.includes(listed.session));
      return [...kept, { session, isPending: false }];
    });
    // The roster has ended them, so a failure here loses only the reason.
    await Promise.allSettled(replaced?.map(({ id }) => this.revoke(id, 'SESSION_REPLACED')) ?? []);
    return replaced;
  }

  /** Notes a request, with `changes` if any. False if the session has changed since it was read. */
  update({ session, text }: LiveSession, changes?: Partial<Session>): Promise<boolean> {
    const next = { ...session, ...changes, lastSeenAt: Date.now() };
    const ttl = this.endOf(next) - next.lastSeenAt;
    return this.store.swap(this.key(session.id), text, encodeRecord(next), ttl, evictionOf(next));
  }

  /** Whether `lastSeenAt` is far enough behind to be worth a write. */
  isDueForUpdate({ lastSeenAt }: Session): boolean {
    return Date.now() - lastSeenAt >= Math.min(this.settings.idleTimeout / 10, MINUTE);
  }

  /** Ends the user's sessions that `pick` chooses, and gives them. */
  async end(userId: UserId, reason: ErrorCode, pick: (id: string) => boolean): Promise<Session[]> {
    const picked = (await this.liveOf([userId])).filter(({ session }) => pick(session.id));
    const wasLive = await Promise.all(picked.map(({ session }) => this.revoke(session.id, reason)));
    // They have ended, whether or not the store takes the shorter roster.
    await this.restamp(userId).catch(() => {});
    return admitted(picked.filter((_, index) => wasLive[index]));
  }

  restamp(userId: UserId): Promise<void> {
    return this.rewriteRoster(userId, (live) => live);
  }

  /** The live sessions of one user or of all, newest first. */
  async list(userId?: UserId): Promise<SessionInfo[]> {
    const userIds = userId === undefined ? await maybeOnline(this.store, this.realm) : [userId];
    return admitted(await this.liveOf(userIds))
      .reverse()
      .sort((one, other) => other.createdAt - one.createdAt)
      .map(infoOf);
  }

  /** Puts the reason in a session's place. False if another call has ended it first. */
  private async revoke(id: string, reason: ErrorCode): Promise<boolean> {
    const [key, ended] = [this.key(id), encodeRecord({ ended: reason })];
    try {
      return await untilSwapped(async () => {
        const text = await this.store.get(key);
        if (!this.isLive(decodeRecord<SessionRecord>(text))) return false;
        // One account can end any number of sessions, so their reasons give way to live ones.
        return (await this.store.swap(key, text, ended, REASON_TTL, 'early')) || undefined;
      });
    } catch {
      // A store that takes no writes still deletes. The token then fails as expired.
      await this.store.delete(key);
      return true;
    }
  }

  private rewriteRoster(userId: UserId, choose: (live: Listed[]) => Listed[]): Promise<void> {
    const key = rosterKey(this.realm, String(userId));
    return updateRecord<Roster, void>(this.store, key, async (held) => {
      const sessions = choose(await this.liveIn([held])).map(entryOf);
      if (!held && sessions.length === 0) return { result: undefined };
      const record = { stamp: randomId(), sessions };
      return { record, until: latestEnd(sessions), result: undefined };
    });
  }

  private async liveOf(userIds: UserId[]): Promise<Listed[]> {
    const keys = userIds.map((id) => rosterKey(this.realm, String(id)));
    return this.liveIn(await readRecords<Roster>(this.store, keys));
  }

  private async liveIn(rosters: (Roster | undefined)[]): Promise<Listed[]> {
    const entries = rosters.flatMap((roster) => roster?.sessions ?? []);
    const keys = entries.map(([id]) => this.key(id));
    const records = await readRecords<SessionRecord>(this.store, keys);
    return records.flatMap((session, index) =>
      this.isLive(session) ? [{ session, isPending: entries[index]![2] === 'pending' }] : [],
    );
  }

  private isLive(record: SessionRecord | undefined): record is Session {
    return record !== undefined && !('ended' in record) && Date.now() < this.endOf(record);
  }

  private endOf({ expiresAt, lastSeenAt, rememberMe }: Session): number {
    return rememberMe ? expiresAt : Math.min(expiresAt, lastSeenAt + this.settings.idleTimeout);
  }

  private key(id: string): string {
    return sessionKey(this.realm, id);
  }
}

function evictionOf({ isSurplus }: Session): Eviction | undefined {
  return isSurplus && 'late';
}

function admitted(live: Listed[]): Session[] {
  return live.filter(({ isPending }) => !isPending).map(({ session }) => session);
}

function entryOf({ session: { id, expiresAt }, isPending }: Listed): RosterEntry {
  return isPending ? [id, expiresAt, 'pending'] : [id, expiresAt];
}

function infoOf(session: Session): SessionInfo {
  const { id, userId, username, ip, agent, createdAt, lastSeenAt, expiresAt, rememberMe } = session;
  return { id, userId, username, ip, agent, createdAt, lastSeenAt, expiresAt, rememberMe };
}

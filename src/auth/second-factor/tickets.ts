// A ticket is `t1~<hash of the user's id>~<secret>`, where `t1` is the format's version. A user's
// tickets share one record, so that one user cannot fill the store and one delete ends them all.
import type { Store } from '../../stores/store.js';
import type { UserId } from '../auth-user.js';
import { MINUTE } from '../checks.js';
import { decodeRecord, digest, randomId, sameSecret, updateRecord } from '../state.js';

/** A login that has passed its first step. */
export interface PendingLogin {
  userId: UserId;
  provider: string;
  rememberMe: boolean;
  factors: string[];
  /** The fingerprint of the key that signs tokens, which tells apps on one store apart. */
  key: string;
  binding?: string;
  /** The password hashes that the login holds for, each hashed with the ticket. */
  passwords: string[];
}

interface Entry extends PendingLogin {
  hash: string;
  until: number;
}

interface Held {
  tickets: Entry[];
}

export const TICKET_TTL = 5 * MINUTE;
const MAX_TICKETS = 20;
const FORMAT = /^t1~([\w-]{43})~[\w-]{22}$/;

const live = (held: Held | undefined): Entry[] =>
  held?.tickets.filter(({ until }) => Date.now() < until) ?? [];

function entryOf(entries: Entry[], ticket: string): Entry | undefined {
  const hash = digest(ticket);
  return entries.find((entry) => sameSecret(entry.hash, hash));
}

export class Tickets {
  constructor(
    private readonly store: Store,
    private readonly realm: string,
  ) {}

  /** Stores the login that `describe` gives for a new ticket, and gives that ticket. */
  async issue(userId: UserId, describe: (ticket: string) => PendingLogin): Promise<string> {
    const owner = digest(String(userId));
    const ticket = `t1~${owner}~${randomId()}`;
    const entry = { ...describe(ticket), hash: digest(ticket), until: Date.now() + TICKET_TTL };
    return updateRecord<Held, string>(this.store, this.key(owner), (held) => {
      const tickets = [...live(held), entry].slice(-MAX_TICKETS);
      return { record: { tickets }, until: entry.until, result: ticket };
    });
  }

  async find(ticket: string): Promise<PendingLogin | undefined> {
    const owner = FORMAT.exec(ticket)?.[1];
    if (!owner) return undefined;
    return entryOf(live(decodeRecord<Held>(await this.store.get(this.key(owner)))), ticket);
  }

  /** True for one caller only. */
  spend(userId: UserId, ticket: string): Promise<boolean> {
    return updateRecord<Held, boolean>(this.store, this.key(digest(String(userId))), (held) => {
      const entries = live(held);
      const spent = entryOf(entries, ticket);
      if (!spent) return { result: false };
      const tickets = entries.filter((entry) => entry !== spent);
      return { record: { tickets }, until: Date.now() + TICKET_TTL, result: true };
    });
  }

  revoke(userId: UserId): Promise<void> {
    return this.store.delete(this.key(digest(String(userId))));
  }

  private key(owner: string): string {
    return `tickets:${this.realm}:${owner}`;
  }
}

import { type Entry, NOBODY } from './chain.js';

const KB = 1024;

/** Each kind of entry has its own room, in bytes, so that none can crowd out another. */
const ROOM = {
  disclosure: 16 * KB * KB,
  known: 4 * KB * KB,
  anonymous: 256 * KB,
  dropped: 64 * KB,
};
type Lane = keyof typeof ROOM;

// Within the limits of SQLite and PostgreSQL on parameters, and of MySQL on packets.
const BATCH_RECORDS = 500;
const BATCH_BYTES = KB * KB;

const MOST_ACTIONS_COUNTED = 40;

interface Queued {
  entry: Entry;
  lane: Lane;
  /** Rises along the queue. */
  ticket: number;
}

const weight = ({ detail }: Entry): number => 512 + detail.length;

/** The entries that wait for `append`, oldest first, and a count of those that found no room. */
export class Backlog {
  private queue: Queued[] = [];
  private tickets = 0;
  private readonly used = { disclosure: 0, known: 0, anonymous: 0, dropped: 0 };
  private readonly dropped = new Map<string, number>();

  /** Undefined if nothing waits. */
  get lastTicket(): number | undefined {
    return this.queue.at(-1)?.ticket;
  }

  /** Takes all the entries or none, and says which. The last to fit may overfill its lane. */
  add(lane: Lane, entries: readonly Entry[]): boolean {
    if (this.used[lane] >= ROOM[lane]) return false;
    for (const entry of entries) {
      this.used[lane] += weight(entry);
      this.queue.push({ entry, lane, ticket: ++this.tickets });
    }
    return true;
  }

  countDropped(action: string): void {
    const hasRoom = this.dropped.has(action) || this.dropped.size < MOST_ACTIONS_COUNTED;
    const name = hasRoom ? action : '*';
    this.dropped.set(name, (this.dropped.get(name) ?? 0) + 1);
  }

  /** Queues the record of what was dropped since the last such record. */
  reportDropped(): void {
    if (this.dropped.size === 0) return;
    const count = [...this.dropped.values()].reduce((sum, each) => sum + each);
    const detail = JSON.stringify({ count, actions: Object.fromEntries(this.dropped) });
    const entry = { time: Date.now(), actor: NOBODY, action: 'dropped', detail };
    if (this.add('dropped', [entry])) this.dropped.clear();
  }

  /** Removes the oldest entries, as many as one `append` gets. */
  takeBatch(): Queued[] {
    let [count, bytes] = [0, 0];
    for (const { entry, lane } of this.queue) {
      if (count === BATCH_RECORDS || bytes >= BATCH_BYTES) break;
      count++;
      bytes += weight(entry);
      this.used[lane] -= weight(entry);
    }
    return this.queue.splice(0, count);
  }

  /** For disclosures whose requests were refused: nothing was shown. */
  forgetDisclosures(): void {
    this.queue = this.queue.filter(({ lane }) => lane !== 'disclosure');
    this.used.disclosure = 0;
  }
}

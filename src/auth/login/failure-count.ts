import { FieldCryptError } from '../../errors.js';
import type { Eviction, Store } from '../../stores/store.js';
import { decodeRecord, retryAfter, updateRecord } from '../state.js';

export interface Limit {
  attempts: number;
  duration: number;
}

export interface Failures {
  count: number;
  until: number;
  isReported?: boolean;
  /** In a user's count: the keys of the latest logins that added to it. */
  names?: string[];
}

const MAX_NAMES = 16;

/** The wrong guesses at one secret. `current` and `add` throw `LOGIN_LOCKED` at the limit. */
export class FailureCount {
  constructor(
    private readonly store: Store,
    readonly key: string,
    private readonly limit: Limit,
    /** Whether a full store may forget it. */
    private readonly isEvictable = false,
  ) {}

  async read(): Promise<Failures | undefined> {
    return decodeRecord<Failures>(await this.store.get(this.key));
  }

  async current(): Promise<number> {
    return this.countOf(await this.read());
  }

  /** 0 if it is not locked. */
  async lockedUntil(): Promise<number> {
    const { count = 0, until = 0 } = (await this.read()) ?? {};
    return count >= this.limit.attempts && until > Date.now() ? until : 0;
  }

  /** Counts a guess before it is checked, so that concurrent guesses gain nothing. */
  add(name?: string): Promise<Failures> {
    return updateRecord<Failures, Failures>(this.store, this.key, (held) => {
      const earlier = this.countOf(held);
      const until = Date.now() + this.limit.duration;
      const record: Failures = { ...(earlier > 0 && held), count: earlier + 1, until };
      if (name) record.names = [...new Set(record.names).add(name)].slice(-MAX_NAMES);
      return { record, until, eviction: this.evictionOf(record), result: record };
    });
  }

  /** As `add`, but at the limit it gives false, after as many round trips, and does not throw. */
  addSilently(): Promise<boolean> {
    return updateRecord<Failures, boolean>(this.store, this.key, (held) => {
      const now = Date.now();
      const earlier = held && held.until > now ? held : { count: 0, until: now };
      const isLocked = earlier.count >= this.limit.attempts;
      const record = isLocked
        ? earlier
        : { count: earlier.count + 1, until: now + this.limit.duration };
      const eviction = this.isEvictable ? 'early' : undefined;
      return { record, until: record.until, eviction, result: !isLocked };
    });
  }

  /** Whether the guess that `add` counted was the last before the lock. */
  isFull({ count }: Failures): boolean {
    return count === this.limit.attempts;
  }

  /** True for the first caller only, who then reports the lock. */
  claimReport(): Promise<boolean> {
    return updateRecord<Failures, boolean>(this.store, this.key, (held) => {
      if (!held || held.isReported) return { result: false };
      const record = { ...held, isReported: true };
      return { record, until: held.until, eviction: this.evictionOf(record), result: true };
    });
  }

  clear(): Promise<void> {
    return this.store.delete(this.key);
  }

  private evictionOf(failures: Failures): Eviction | undefined {
    if (!this.isEvictable) return undefined;
    return failures.count > 1 || this.isFull(failures) ? 'late' : 'early';
  }

  private countOf(failures: Failures | undefined): number {
    if (!failures || failures.until <= Date.now()) return 0;
    if (failures.count < this.limit.attempts) return failures.count;
    throw new FieldCryptError('LOGIN_LOCKED', { headers: retryAfter(failures.until) });
  }
}

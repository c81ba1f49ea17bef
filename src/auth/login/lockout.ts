import { checkOptions, checkPositiveInteger, FieldCryptError } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import type { UserId } from '../caller.js';
import { checkDuration, isOutage, MINUTE } from '../checks.js';
import { digest, readRecords, retryAfter, updateRecord } from '../state.js';

/** When wrong passwords lock a login. */
export interface LockoutOptions {
  /** Default 5. */
  attempts?: number;
  /** How long the lock lasts, and how long a failure is remembered. Default 15 minutes. */
  duration?: number;
}

interface Failures {
  count: number;
  until: number;
  isReported?: boolean;
  /** In a user's count: the keys of the latest logins that added to it. */
  names?: string[];
}

type Keys = [name: string, user: string];

/** One try at a password. */
export interface Attempt {
  login: string;
  userId: UserId | undefined;
  /** Runs first, with the number of failures so far. A throw does not count as one. */
  admit(failures: number): Promise<void>;
  check(): Promise<boolean>;
  onLock(until: number): void;
}

const MAX_NAMES = 16;

// Accents, and characters that take no space.
const IGNORED_BY_COLLATIONS = /[\p{M}\p{Cc}\p{Cf}]/gu;

export class Lockout {
  readonly attempts: number;
  readonly #duration: number;
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(
    private readonly store: Store,
    private readonly realm: string,
    options: LockoutOptions | false = {},
  ) {
    const given = options === false ? { attempts: Number.MAX_SAFE_INTEGER } : options;
    checkOptions('createAuth lockout', given, ['attempts', 'duration']);
    const { attempts = 5, duration = 15 * MINUTE }: LockoutOptions = given;
    checkPositiveInteger('createAuth lockout.attempts', attempts);
    checkDuration('createAuth lockout.duration', duration);
    [this.attempts, this.#duration] = [attempts, duration];
  }

  /** Whether the password is right. Throws, without a look at it, while the login is locked. */
  attempt(attempt: Attempt): Promise<boolean> {
    const keys = this.keys(attempt.login, attempt.userId);
    // A try counts before it is checked, so a burst of right passwords must take turns.
    const [queue] = keys;
    const turn = (this.#queues.get(queue) ?? Promise.resolve()).then(
      () => this.run(keys, attempt),
      (error: unknown) => {
        // Or each waiting try would sit out the store's timeout in turn.
        if (isOutage(error)) throw error;
        return this.run(keys, attempt);
      },
    );
    this.#queues.set(queue, turn);
    return turn.finally(() => this.#queues.get(queue) === turn && this.#queues.delete(queue));
  }

  /** Lifts the lock, also from the user's other logins. */
  async lift(login: string, userId: UserId | undefined): Promise<void> {
    const keys = this.keys(login, userId);
    const [failures] = await readRecords<Failures>(this.store, [keys[1]]);
    await this.clear([...(failures?.names ?? []), ...keys]);
  }

  private async clear(keys: readonly string[]): Promise<void> {
    await Promise.all(keys.map((key) => this.store.delete(key)));
  }

  private async run([nameKey, userKey]: Keys, attempt: Attempt): Promise<boolean> {
    const held = await readRecords<Failures>(this.store, [nameKey, userKey]);
    await attempt.admit(Math.max(...held.map((failures) => this.countOf(failures))));
    // In turn, or two instances could each take one count's last try, and neither be checked.
    const byName = await this.count(nameKey);
    const byUser = await this.count(userKey, nameKey);
    if (await attempt.check()) {
      await this.clear([nameKey, userKey]);
      return true;
    }
    const lock = [byUser, byName].find(({ count }) => count === this.attempts);
    if (lock && (await this.claimReport(userKey))) attempt.onLock(lock.until);
    return false;
  }

  private count(key: string, name?: string): Promise<Failures> {
    return updateRecord<Failures, Failures>(this.store, key, (held) => {
      const earlier = this.countOf(held);
      const until = Date.now() + this.#duration;
      const record: Failures = { ...(earlier > 0 && held), count: earlier + 1, until };
      if (name) record.names = [...new Set(record.names).add(name)].slice(-MAX_NAMES);
      return { record, until, result: record };
    });
  }

  /** Two tries on two instances can each fill one of the counts. Only the first reports it. */
  private claimReport(userKey: string): Promise<boolean> {
    return updateRecord<Failures, boolean>(this.store, userKey, (held) => {
      if (!held || held.isReported) return { result: false };
      return { record: { ...held, isReported: true }, until: held.until, result: true };
    });
  }

  private countOf(failures: Failures | undefined): number {
    if (!failures || failures.until <= Date.now()) return 0;
    if (failures.count < this.attempts) return failures.count;
    throw new FieldCryptError('LOGIN_LOCKED', { headers: retryAfter(failures.until) });
  }

  // The name's count treats known and unknown logins alike, in the spellings that databases take
  // for one. The user's count joins a username, an email address and a phone number.
  private keys(login: string, userId: UserId | undefined): Keys {
    const name = login.normalize('NFKD').replace(IGNORED_BY_COLLATIONS, '').trim().toLowerCase();
    // An unknown login gets a stand-in, so that it takes as many round trips.
    const user = userId === undefined ? digest('unknown', name) : digest(String(userId));
    return [`login-failures:${this.realm}:${digest(name)}`, `user-failures:${this.realm}:${user}`];
  }
}

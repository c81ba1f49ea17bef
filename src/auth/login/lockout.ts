import { checkOptions, checkPositiveInteger } from '../../errors.js';
import type { Store } from '../../stores/store.js';
import type { UserId } from '../auth-user.js';
import { checkDuration, isOutage, MINUTE } from '../checks.js';
import { digest } from '../state.js';
import { FailureCount, type Limit } from './failure-count.js';
import type { InTurn } from './queue.js';

/** When wrong passwords, or wrong codes of a second factor, lock a login. */
export interface LockoutOptions {
  /** Default 5. */
  attempts?: number;
  /** How long the lock lasts, and how long a failure is remembered. Default 15 minutes. */
  duration?: number;
}

// The first two decide the answer, so a full store evicts them alike for known and unknown logins.
// The third is never evicted for a real account, so it must never show: past its limit, the right
// password counts as a wrong one.
type Counts = [byName: FailureCount, byUser: FailureCount, byAccount: FailureCount];

/** One try at a password. */
export interface Attempt {
  login: string;
  userId: UserId | undefined;
  /** Runs first, with the number of failures so far. A throw does not count as one. */
  admit(failures: number): Promise<void>;
  /** A try that gets no turn does not count either. */
  inTurn: InTurn;
  /** Unless `isAllowed`, it takes as long as ever and gives false. */
  check(isAllowed: boolean): Promise<boolean>;
  onLock(until: number): void;
}

const DEFAULT_LIMIT: Limit = { attempts: 5, duration: 15 * MINUTE };

// Accents, and characters that take no space.
const IGNORED_BY_COLLATIONS = /[\p{M}\p{Cc}\p{Cf}]/gu;

export class Lockout {
  readonly limit: Limit;
  // Six digits would not last without a limit, so `lockout: false` does not lift this one.
  readonly #codeLimit: Limit;
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(
    private readonly store: Store,
    private readonly realm: string,
    options: LockoutOptions | false = {},
  ) {
    const given = options === false ? {} : options;
    checkOptions('createAuth lockout', given, ['attempts', 'duration']);
    const { attempts = DEFAULT_LIMIT.attempts, duration = DEFAULT_LIMIT.duration } = given;
    checkPositiveInteger('createAuth lockout.attempts', attempts);
    checkDuration('createAuth lockout.duration', duration);
    this.#codeLimit = { attempts, duration };
    this.limit = { attempts: options === false ? Number.MAX_SAFE_INTEGER : attempts, duration };
  }

  /** Whether the password is right. Throws, without a look at it, while the login is locked. */
  attempt(attempt: Attempt): Promise<boolean> {
    const counts = this.counts(attempt.login, attempt.userId);
    // A try counts before it is checked, so a burst of right passwords must take turns.
    const queue = counts[0].key;
    const turn = (this.#queues.get(queue) ?? Promise.resolve()).then(
      () => this.run(counts, attempt),
      (error: unknown) => {
        // Or each waiting try would sit out the store's timeout in turn.
        if (isOutage(error)) throw error;
        return this.run(counts, attempt);
      },
    );
    this.#queues.set(queue, turn);
    return turn.finally(() => this.#queues.get(queue) === turn && this.#queues.delete(queue));
  }

  /** A user's wrong codes, over all tickets and factors. A right password does not reset them. */
  wrongCodes(userId: UserId): FailureCount {
    const key = `code-failures:${this.realm}:${digest(String(userId))}`;
    return new FailureCount(this.store, key, this.#codeLimit);
  }

  /** Apart from `wrongCodes`: whoever enrols knows a right code, and could reset that count at will. */
  wrongEnrolmentCodes(userId: UserId): FailureCount {
    const key = `enrolment-failures:${this.realm}:${digest(String(userId))}`;
    return new FailureCount(this.store, key, this.#codeLimit);
  }

  async lockedUntil(userId: UserId): Promise<number | undefined> {
    const [, ...passwords] = this.counts('', userId);
    const ends = await Promise.all(
      [...passwords, this.wrongCodes(userId)].map((count) => count.lockedUntil()),
    );
    return Math.max(...ends) || undefined;
  }

  /** Lifts the lock on wrong passwords, also from the user's other logins. */
  async liftForPasswords(login: string, userId: UserId | undefined): Promise<void> {
    const counts = this.counts(login, userId);
    const otherNames = (await counts[1].read())?.names ?? [];
    await Promise.all([
      ...otherNames.map((key) => this.store.delete(key)),
      ...counts.map((count) => count.clear()),
    ]);
  }

  /** Lifts that lock, and those of the user's second factors. */
  async lift(login: string, userId: UserId | undefined): Promise<void> {
    await Promise.all([
      this.liftForPasswords(login, userId),
      userId !== undefined && this.wrongCodes(userId).clear(),
      userId !== undefined && this.wrongEnrolmentCodes(userId).clear(),
    ]);
  }

  private async run(counts: Counts, attempt: Attempt): Promise<boolean> {
    const [byName, byUser, byAccount] = counts;
    await attempt.admit(Math.max(...(await Promise.all([byName.current(), byUser.current()]))));
    const { counted, isRight } = await attempt.inTurn(async () => ({
      // One after the other, or two instances could each take one count's last try, and neither
      // be checked.
      counted: [await byName.add(), await byUser.add(byName.key)],
      isRight: await attempt.check(await byAccount.addSilently()),
    }));
    if (isRight) {
      await Promise.all(counts.map((count) => count.clear()));
      return true;
    }
    // Two tries on two instances can each fill one of the counts.
    const lock = counted.reverse().find((failures) => byUser.isFull(failures));
    if (lock && (await byUser.claimReport())) attempt.onLock(lock.until);
    return false;
  }

  // The name's count treats known and unknown logins alike, in the spellings that databases take
  // for one. The user's count joins a username, an email address and a phone number.
  private counts(login: string, userId: UserId | undefined): Counts {
    const name = login.normalize('NFKD').replace(IGNORED_BY_COLLATIONS, '').trim().toLowerCase();
    // An unknown login gets stand-ins, so that it takes as many round trips.
    const user = userId === undefined ? digest('unknown', name) : digest(String(userId));
    const count = (namespace: string, owner: string, isEvictable: boolean): FailureCount =>
      new FailureCount(this.store, `${namespace}:${this.realm}:${owner}`, this.limit, isEvictable);
    return [
      count('login-failures', digest(name), true),
      count('user-failures', user, true),
      count('account-failures', user, userId === undefined),
    ];
  }
}

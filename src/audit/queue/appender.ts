import { AsyncResource } from 'node:async_hooks';
import { isA } from '../../dto/members.js';
import { FieldCryptError } from '../../errors.js';
import type { Link } from '../format.js';
import type { AuditOptions, AuditRecord } from '../types.js';
import { Backlog } from './backlog.js';
import type { Chain, Entry } from './chain.js';
import { Ration } from './ration.js';

const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 10_000;
/** How long a count of dropped entries waits for a batch to join. */
const DROPPED_DELAY = 5000;

interface Batch {
  records: AuditRecord[];
  lastTicket: number;
}

interface Waiter {
  ticket: number;
  resolve(): void;
  reject(error: Error): void;
}

function unavailable(cause: unknown): FieldCryptError {
  const detail = 'the audit trail took no record';
  return new FieldCryptError('AUDIT_UNAVAILABLE', { detail, cause });
}

/** Hands entries to the app's `append`, one batch at a time, and each until it is taken. */
export class Appender {
  /** The last record that is known to be stored. */
  appended: Link | undefined;

  private readonly backlog = new Backlog();
  private readonly ration = new Ration();
  private readonly waiters: Waiter[] = [];
  /** Numbered and tagged, and perhaps stored. So it can only be sent again as it is. */
  private batch: Batch | undefined;
  private state: 'idle' | 'starting' | 'sending' | 'paused' = 'idle';
  private failures = 0;
  /** Ends the pause, or the wait for `append`. */
  private timer: NodeJS.Timeout | undefined;
  private droppedTimer: NodeJS.Timeout | undefined;
  // Outside any request's async context, or an ORM would put the batch in that one's transaction.
  private readonly send = AsyncResource.bind(() => this.sendBatch());

  constructor(
    private readonly chain: Chain,
    private readonly append: AuditOptions['append'],
    private readonly timeout: number,
  ) {}

  /** Queues an entry that nobody waits for. */
  post(lane: 'known' | 'anonymous', entry: Entry): void {
    const { action, actor } = entry;
    const isAdmitted = lane === 'known' || this.ration.admits(action, actor.userId ?? actor.ip);
    if (!isAdmitted || !this.backlog.add(lane, [entry])) this.drop(action);
    else if (this.state === 'idle') this.start();
  }

  /** Resolves once the entries are stored. */
  store(lane: 'known' | 'disclosure', entries: readonly Entry[]): Promise<void> {
    if (this.backlog.add(lane, entries)) return this.drained();
    // A refused disclosure does not take place, so nothing is missing from the trail.
    if (lane !== 'disclosure') for (const { action } of entries) this.drop(action);
    return Promise.reject(unavailable(new Error('its queue is full')));
  }

  flush(): Promise<void> {
    this.backlog.reportDropped();
    return this.drained();
  }

  private drop(action: string): void {
    this.backlog.countDropped(action);
    this.droppedTimer ??= setTimeout(() => {
      this.droppedTimer = undefined;
      if (this.state === 'idle') this.start();
    }, DROPPED_DELAY).unref();
  }

  private drained(): Promise<void> {
    const ticket = this.backlog.lastTicket ?? this.batch?.lastTicket;
    if (ticket === undefined) return Promise.resolve();
    if (this.state !== 'sending') this.start();
    return new Promise((resolve, reject) => this.waiters.push({ ticket, resolve, reject }));
  }

  private start(): void {
    if (this.state === 'starting') return;
    this.state = 'starting';
    clearTimeout(this.timer);
    this.timer = undefined;
    // The other requests of this turn of the event loop join the batch.
    setImmediate(this.send);
  }

  private nextBatch(): Batch | undefined {
    this.backlog.reportDropped();
    const queued = this.backlog.takeBatch();
    const records = queued.map(({ entry }) => this.chain.add(entry));
    return records.length > 0 ? { records, lastTicket: queued.at(-1)!.ticket } : undefined;
  }

  private sendBatch(): void {
    const batch = (this.batch ??= this.nextBatch());
    if (!batch) return void (this.state = 'idle');
    const fail = (cause: unknown): void => {
      if (this.timer === timer) this.pause(cause);
    };
    const timer = setTimeout(
      () => fail(new Error(`append did not end within ${this.timeout} ms`)),
      this.timeout,
    );
    this.timer = timer;
    this.state = 'sending';
    const { append } = this;
    // Copies, since ORMs write into what they insert.
    (async () => append(batch.records.map((record) => ({ ...record }))))().then(
      () => this.confirm(batch),
      fail,
    );
  }

  /** Also after the time-out: an `append` that is always slow must still get on. */
  private confirm(batch: Batch): void {
    if (batch !== this.batch) return;
    this.batch = undefined;
    this.failures = 0;
    this.appended = batch.records.at(-1);
    const later = this.waiters.findIndex(({ ticket }) => ticket > batch.lastTicket);
    for (const waiter of this.waiters.splice(0, later < 0 ? Infinity : later)) waiter.resolve();
    this.start();
  }

  private pause(cause: unknown): void {
    clearTimeout(this.timer);
    this.state = 'paused';
    const pause = Math.min(FIRST_PAUSE * 2 ** this.failures, LONGEST_PAUSE);
    this.timer = setTimeout(() => this.start(), pause).unref();
    this.backlog.forgetDisclosures();
    for (const waiter of this.waiters.splice(0)) waiter.reject(unavailable(cause));
    if (this.failures++ > 0) return;
    const reason = isA(cause, Error) ? cause.message : `a value of type ${typeof cause} was thrown`;
    process.emitWarning(`the audit trail's append failed, and will be tried again: ${reason}`, {
      code: 'KOA_FIELD_CRYPT_AUDIT_FAILING',
    });
  }
}

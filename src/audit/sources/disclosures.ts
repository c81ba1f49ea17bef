import type { Context } from 'koa';
import type { Members } from '../../dto/members.js';
import type { Field, Plan } from '../../dto/plans/plan.js';
import type { Witness } from '../../http/exchange.js';
import type { Appender } from '../queue/appender.js';
import { actorOf } from './actor.js';
import { ShownRows } from './shown-rows.js';

/** Collects what one request is shown whole. */
export class Disclosures implements Witness {
  /** Settles when all that was recorded so far is stored. After one failure it stays rejected. */
  private stored: Promise<void> | undefined;
  private shown: ShownRows | undefined;
  private hasEnded = false;

  constructor(
    private readonly ctx: Context,
    private readonly appender: Appender,
  ) {}

  get isEmpty(): boolean {
    return !this.shown && !this.stored;
  }

  // Bound, for the reason in http/early-answer.ts.
  readonly onWhole = this.hear.bind(this);

  private hear({ label }: Field, row: object, plan: Plan): void {
    // The entries stay queued if `append` fails.
    if (this.hasEnded && !this.shown) queueMicrotask(() => void this.record().catch(() => {}));
    (this.shown ??= new ShownRows()).add(label, row as Members, plan);
  }

  /** What a layer above shows from now on is recorded too, though nothing may wait for that. */
  end(): void {
    this.hasEnded = true;
  }

  async record(): Promise<void> {
    const shown = this.shown;
    if (shown) {
      const [time, actor] = [Date.now(), actorOf(this.ctx)];
      const entries = shown
        .details()
        .map((detail) => ({ time, actor, action: 'disclosure', detail }));
      const stored = this.appender.store('disclosure', entries);
      this.shown = undefined;
      this.stored = this.stored ? Promise.all([this.stored, stored]).then(() => {}) : stored;
    }
    await this.stored;
  }
}

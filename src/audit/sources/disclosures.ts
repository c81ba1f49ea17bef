import type { Context } from 'koa';
import type { Field, Plan } from '../../dto/plans/plan.js';
import type { Witness } from '../../http/exchange.js';
import { asciiJson, MAX_DETAIL_LENGTH } from '../format.js';
import type { Appender } from '../queue/appender.js';
import { actorOf } from './actor.js';
import { type RowId, RowIds } from './row-ids.js';

/** A member's name, and the rows in which it went whole. */
type Shown = [label: string, ids: RowId[]];

/** The `detail` of each record. What is too long for one is halved until it fits. */
function detailsOf(shown: Shown[]): string[] {
  const detail = asciiJson(JSON.stringify(Object.fromEntries(shown)));
  const [label, ids] = shown[0]!;
  if (detail.length <= MAX_DETAIL_LENGTH || (shown.length === 1 && ids.length === 1)) {
    return [detail];
  }
  const parts =
    shown.length > 1 ? halves(shown) : halves(ids).map((half): Shown[] => [[label, half]]);
  return parts.flatMap(detailsOf);
}

function halves<T>(list: T[]): T[][] {
  return [list.slice(0, list.length >> 1), list.slice(list.length >> 1)];
}

/** Collects what one request is shown whole. */
export class Disclosures implements Witness {
  /** Settles when all that was recorded so far is stored. After one failure it stays rejected. */
  private stored: Promise<void> | undefined;
  private shown: Map<string, RowIds> | undefined;

  constructor(
    private readonly ctx: Context,
    private readonly appender: Appender,
  ) {}

  get isEmpty(): boolean {
    return !this.shown && !this.stored;
  }

  readonly onWhole = ({ label }: Field, row: object, plan: Plan): void => {
    const shown = (this.shown ??= new Map<string, RowIds>());
    let ids = shown.get(label);
    if (!ids) shown.set(label, (ids = new RowIds()));
    ids.add(row, plan);
  };

  async record(): Promise<void> {
    const shown = this.shown;
    if (shown) {
      const [time, actor] = [Date.now(), actorOf(this.ctx)];
      const details = detailsOf(Array.from(shown, ([label, ids]) => [label, ids.distinct()]));
      const entries = details.map((detail) => ({ time, actor, action: 'disclosure', detail }));
      const stored = this.appender.store('disclosure', entries);
      this.shown = undefined;
      this.stored = this.stored ? Promise.all([this.stored, stored]).then(() => {}) : stored;
    }
    await this.stored;
  }
}

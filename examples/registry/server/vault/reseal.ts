// Rewrites rows under the first keys. Each batch commits by itself, so a stopped run carries on.
import { setImmediate } from 'node:timers/promises';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { indexResidents, resealResidents } from '../residents/rows.js';
import { resealAuthenticators } from '../users/authenticators.js';
import { CLEAR, type Sealing } from './sealing.js';

const BATCH = 200;

export type Progress = (done: number, total: number) => void;

/** `clear` takes the rows in clear, and `old` also those under older keys. `unindexed` only indexes. */
export async function reseal(
  db: Database,
  sealing: Sealing,
  which: 'clear' | 'old' | 'unindexed',
  progress: Progress,
): Promise<void> {
  const all = db.selectFrom('residents');
  const due = {
    clear: all.where('keyId', '=', CLEAR),
    old: all.where('keyId', '<>', sealing.keyId),
    unindexed: all.where('indexed', 'is', null),
  }[which];
  const rewrite = which === 'unindexed' ? indexResidents : resealResidents;
  const { count } = await due
    .select((eb) => eb.fn.countAll().as('count'))
    .executeTakeFirstOrThrow();

  let [done, last] = [0, ''];
  for (;;) {
    const rows = await due.select('id').where('id', '>', last).orderBy('id').limit(BATCH).execute();
    if (rows.length === 0) break;
    const ids = rows.map(({ id }) => id);
    await administer(db, (trx) => rewrite(trx, sealing, ids));
    [done, last] = [done + ids.length, ids.at(-1)!];
    progress(done, Number(count));
    await setImmediate();
  }
  if (which === 'old') await resealAuthenticators(db, sealing);
  // Another instance may have taken a share of the rows.
  if (done > 0 && done !== Number(count)) progress(done, done);
}

/** One line that counts up on a terminal. A log gets a line a second. */
export function progressLine(label: string): Progress {
  let shownAt = -Infinity;
  return (done, total) => {
    const { isTTY } = process.stdout;
    if (done !== total && !isTTY && performance.now() - shownAt < 1000) return;
    shownAt = performance.now();
    process.stdout.write(`${label}: ${done} of ${total}${isTTY && done !== total ? '\r' : '\n'}`);
  };
}

import { setImmediate } from 'node:timers/promises';
import type { Page } from '../../shared/paging.js';
import type { Resident, ResidentQuery } from '../../shared/residents.js';
import { pageOf } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import type { Sealing } from '../vault/sealing.js';
import { residentsOf, searchedIn } from './rows.js';
import { matcherOf, wholeNumbersIn, withoutCountryCode } from './search-text.js';

const BATCH = 250;

interface Searcher {
  /** Whether to look beyond the names. */
  seesAll: boolean;
  /** A search that opens every row stops once nobody waits for it. */
  isWaiting(): boolean;
}

const newestFirst = (db: Database) =>
  db.selectFrom('residents').selectAll().orderBy('createdAt', 'desc').orderBy('id', 'desc');

/** The rows that may contain `search`, in batches: by index if it has a whole number, else all. */
async function* candidates(db: Database, sealing: Sealing, search: string) {
  let rows = newestFirst(db).limit(BATCH);
  const [number] = wholeNumbersIn(search);
  const digests = number ? await sealing.numbers.lookup('digest', number) : [];
  if (digests.length > 0) {
    const holders = db.selectFrom('residentNumbers').select('residentId');
    rows = rows.where('id', 'in', holders.where('digest', 'in', digests));
  }

  let batch = await rows.execute();
  yield batch;
  while (batch.length === BATCH) {
    // SQLite answers without a turn of the event loop.
    await setImmediate();
    const { createdAt, id } = batch.at(-1)!;
    batch = await rows
      .where('createdAt', '<=', createdAt)
      .where((eb) => eb('createdAt', '<', createdAt).or('id', '<', id))
      .execute();
    yield batch;
  }
}

export async function searchResidents(
  db: Database,
  sealing: Sealing,
  query: ResidentQuery,
  { seesAll, isWaiting }: Searcher,
): Promise<Page<Resident>> {
  const { page, size } = query;
  if (!query.search) {
    const { total, records } = await pageOf(newestFirst(db), query);
    return { total, records: await residentsOf(db, sealing, records) };
  }

  const search = withoutCountryCode(query.search);
  const matches = matcherOf(search);
  const shown = [];
  let total = 0;
  // The index covers masked values too, and its time could tell what they hold.
  for await (const batch of candidates(db, sealing, seesAll ? search : '')) {
    const searched = seesAll
      ? (await residentsOf(db, sealing, batch)).map(searchedIn)
      : batch.map(({ name }) => [name]);
    for (const [at, texts] of searched.entries()) {
      if (!texts.some(matches)) continue;
      if (Math.ceil(++total / size) === page) shown.push(batch[at]!);
    }
    if (!isWaiting()) break;
  }
  return { total, records: await residentsOf(db, sealing, shown) };
}

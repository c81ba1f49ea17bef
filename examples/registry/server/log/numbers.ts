// The log of release 0.1.0 has whole paths, into which a caller could put an ID number or a phone.
import { ID } from '../../shared/validators.js';
import type { Database } from '../database/tables.js';

const BATCH = 1000;

/** `GET /api/residents/10012340001` becomes `GET /api/residents/***********`. */
function withoutNumbers(request: string): string {
  const hide = (part: string): string =>
    ID.test(part) ? part : part.replace(/\d{7,}/g, (digits) => '*'.repeat(digits.length));
  return request.split('/').map(hide).join('/');
}

/** For the entries that were written before the database was sealed. */
export async function hideLoggedNumbers(db: Database): Promise<void> {
  for (let last = { createdAt: '', id: '' }; ;) {
    const entries = await db
      .selectFrom('accessLog')
      .select(['createdAt', 'id', 'request'])
      .where('createdAt', '>=', last.createdAt)
      .where((eb) => eb('createdAt', '>', last.createdAt).or('id', '>', last.id))
      .orderBy('createdAt')
      .orderBy('id')
      .limit(BATCH)
      .execute();
    if (entries.length === 0) return;
    for (const { request: logged, ...key } of entries) {
      const request = withoutNumbers(logged);
      if (request === logged) continue;
      await db
        .updateTable('accessLog')
        .set({ request })
        .where((eb) => eb.and(key))
        .execute();
    }
    last = entries.at(-1)!;
  }
}

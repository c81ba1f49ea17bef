// The trail's records, and after them the rows of the older access log, as lines to read.
import { type Selectable, sql } from 'kysely';
import type { LogEntry, LogQuery } from '../../shared/log.js';
import type { Page } from '../../shared/paging.js';
import { pageOf } from '../database/queries.js';
import type { Database, Tables } from '../database/tables.js';

type Row = Selectable<Tables['audit']>;

/** Comes before each disclosure with its purpose, which the library's record has no place for. */
export const PURPOSE = 'resident.purpose';

/** A record that someone has tampered with must not take down the screen that shows it. */
function detailOf({ detail }: Pick<Row, 'detail'>): Record<string, unknown> {
  try {
    return Object(JSON.parse(detail));
  } catch {
    return {};
  }
}

const text = (value: unknown): string => (typeof value === 'string' ? value : '');
const texts = (value: unknown) => (Array.isArray(value) ? value.map(text) : undefined);

async function entryOf(db: Database, row: Row, namesResidents: boolean): Promise<LogEntry> {
  async function nameIn(table: 'users' | 'residents', id: string): Promise<string> {
    if (!id || (table === 'residents' && !namesResidents)) return id;
    const name = sql.ref<string>(table === 'users' ? 'username' : 'name').as('name');
    const named = db.selectFrom(table).select(name).where('id', '=', id);
    return (await named.executeTakeFirst())?.name ?? id;
  }

  let detail = detailOf(row);
  if (row.action === 'disclosure') {
    // The resident comes first, and then their contacts.
    const id = text(texts(Object(detail[0]).ids)?.[0]);
    const purpose = await db
      .selectFrom('audit')
      .select('detail')
      .where((eb) => eb.and({ action: PURPOSE, chain: row.chain, userId: text(row.userId) }))
      .where('detail', 'like', `%"${id}"%`)
      .where('id', '<', row.id)
      .orderBy('id', 'desc')
      .limit(1)
      .executeTakeFirst();
    detail = { id, ...(purpose && detailOf(purpose)) };
  }
  const username = await nameIn('users', text(row.userId));
  const table = /^(resident|disclosure)/.test(row.action) ? 'residents' : 'users';
  return {
    id: String(row.id),
    createdAt: new Date(Number(row.time)).toJSON(),
    kind: row.action === 'forbidden' ? 'refusal' : row.action.replace(/^auth\./, ''),
    username,
    actor: (await nameIn('users', text(detail.by))) || username,
    target: detail.by ? username : text(detail.title) || (await nameIn(table, text(detail.id))),
    ip: text(row.ip),
    reason: text(detail.reason),
    request: text(detail.request) || text(row.route),
    changed: texts(detail.changed),
    added: texts(detail.added),
    removed: texts(detail.removed),
  };
}

export async function listEntries(
  db: Database,
  query: LogQuery,
  namesResidents: boolean,
): Promise<Page<LogEntry>> {
  const { kind, from, before, page, size } = query;
  let rows = db
    .selectFrom('audit')
    .selectAll()
    .where('action', 'not in', [PURPOSE, 'auth.refresh']);
  let old = db.selectFrom('accessLog').selectAll();
  if (kind) {
    rows = rows.where('action', 'in', [kind, kind === 'refusal' ? 'forbidden' : `auth.${kind}`]);
    old = old.where('kind', '=', kind);
  }
  if (from) {
    rows = rows.where('time', '>=', from.getTime());
    old = old.where('createdAt', '>=', from.toISOString());
  }
  if (before) {
    rows = rows.where('time', '<', before.getTime());
    old = old.where('createdAt', '<', before.toISOString());
  }
  if (query.user) {
    const username = query.user.trim().toLowerCase();
    const users = db.selectFrom('users').select('id').where('username', '=', username);
    const { id = 'nobody' } = (await users.executeTakeFirst()) ?? {};
    rows = rows.where((eb) => eb('userId', '=', id).or('detail', 'like', `%"${id}"%`));
    old = old.where('username', '=', username);
  }

  const newer = await pageOf(rows.orderBy('id', 'desc'), query);
  const older = await pageOf(
    old.orderBy('createdAt', 'desc').orderBy('id', 'desc'),
    { page, size: size - newer.records.length },
    Math.max(0, (page - 1) * size - newer.total),
  );
  const records: LogEntry[] = [];
  for (const row of newer.records) records.push(await entryOf(db, row, namesResidents));
  for (const row of older.records) {
    // That log named who was kicked, and not by whom.
    const [actor, target] = row.kind === 'kick' ? ['', row.username] : [row.username, ''];
    records.push({ ...row, actor, target, isOld: true });
  }
  return { total: newer.total + older.total, records };
}

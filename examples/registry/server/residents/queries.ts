import { randomUUID } from 'node:crypto';
import type { Page, PageQuery } from '../../shared/paging.js';
import type {
  Contact,
  ContactInput,
  NewResident,
  Resident,
  ResidentChange,
} from '../../shared/residents.js';
import { contains, onDuplicate, pageOf } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { conflict, found, invalid } from '../errors.js';

const COLUMNS = ['id', 'version', 'name', 'idCard', 'phone', 'address'] as const;

const refuseDuplicate = onDuplicate(() => conflict('ID_CARD_TAKEN'));

async function withContacts(db: Database, rows: Omit<Resident, 'contacts'>[]): Promise<Resident[]> {
  if (rows.length === 0) return [];
  const ids = rows.map((row) => row.id);
  const contacts = await db
    .selectFrom('contacts')
    .selectAll()
    .where('residentId', 'in', ids)
    .orderBy('position')
    .execute();
  return rows.map((row) => ({
    ...row,
    contacts: contacts
      .filter((contact) => contact.residentId === row.id)
      .map(({ id, name, relation, phone }) => ({ id, name, relation, phone })),
  }));
}

/** Newest first. `search` looks in `columns` only. */
export async function searchResidents(
  db: Database,
  query: PageQuery & { search?: string },
  columns: readonly (typeof COLUMNS)[number][],
): Promise<Page<Resident>> {
  const { search } = query;
  let rows = db.selectFrom('residents').select(COLUMNS);
  if (search) rows = rows.where((eb) => eb.or(columns.map((name) => contains(name, search))));
  const page = await pageOf(rows.orderBy('createdAt', 'desc').orderBy('id', 'desc'), query);
  return { total: page.total, records: await withContacts(db, page.records) };
}

export async function readResident(db: Database, id: string): Promise<Resident> {
  const rows = await db.selectFrom('residents').select(COLUMNS).where('id', '=', id).execute();
  return found((await withContacts(db, rows))[0]);
}

async function saveContacts(
  trx: Database,
  residentId: string,
  given: ContactInput[],
  stored: Contact[],
): Promise<void> {
  const unclaimed = new Map(stored.map((contact) => [contact.id, contact.phone]));
  const rows = given.map(({ id, name, relation, phone }, position) => {
    const storedPhone = id && unclaimed.get(id);
    if (id && !unclaimed.delete(id)) throw invalid(`contacts[${position}].id`);
    const contact = { id: id ?? randomUUID(), name, relation, phone: (phone ?? storedPhone)! };
    return { ...contact, residentId, position };
  });
  await trx.deleteFrom('contacts').where('residentId', '=', residentId).execute();
  if (rows.length > 0) await trx.insertInto('contacts').values(rows).execute();
}

export async function insertResident(
  trx: Database,
  { name, idCard, phone, address, contacts }: NewResident,
  createdAt = new Date().toISOString(),
): Promise<Resident> {
  const id = randomUUID();
  await trx
    .insertInto('residents')
    .values({ id, version: 1, name, idCard, phone, address, createdAt })
    .execute()
    .catch(refuseDuplicate);
  await saveContacts(trx, id, contacts, []);
  return readResident(trx, id);
}

export async function updateResident(
  trx: Database,
  id: string,
  { version, name, idCard, phone, address, contacts }: ResidentChange,
): Promise<Resident> {
  // Kysely leaves out what is undefined.
  const { numUpdatedRows } = await trx
    .updateTable('residents')
    .set({ version: version + 1, name, idCard, phone, address })
    .where('id', '=', id)
    .where('version', '=', version)
    .executeTakeFirstOrThrow()
    .catch(refuseDuplicate);
  const stored = await readResident(trx, id);
  if (numUpdatedRows === 0n) throw conflict('EDIT_CONFLICT');
  await saveContacts(trx, id, contacts, stored.contacts);
  return readResident(trx, id);
}

export async function deleteResident(db: Database, id: string): Promise<void> {
  await readResident(db, id);
  await db.deleteFrom('residents').where('id', '=', id).execute();
}

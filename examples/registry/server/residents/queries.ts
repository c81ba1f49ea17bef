import { randomUUID } from 'node:crypto';
import type { Contact, NewResident, Resident, ResidentChange } from '../../shared/residents.js';
import { onDuplicate } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { conflict, found, invalid } from '../errors.js';
import type { Sealing } from '../vault/sealing.js';
import { missingIn, residentsOf, rowOf, writeParts } from './rows.js';

const refuseDuplicate = onDuplicate(() => conflict('ID_CARD_TAKEN'));

export async function readResident(db: Database, sealing: Sealing, id: string): Promise<Resident> {
  const rows = await db.selectFrom('residents').selectAll().where('id', '=', id).execute();
  return found((await residentsOf(db, sealing, rows))[0]);
}

/** The resident's row. Every field must have a value by now: a given one, or the stored one. */
async function checkedRow(trx: Database, sealing: Sealing, resident: Resident) {
  const missing = missingIn(resident);
  if (missing.length > 0) throw invalid(...missing);
  // The unique index cannot see a duplicate whose digest was made with an older index key.
  const digests = await sealing.residents.lookup('idCardIndex', resident.idCard!);
  if (digests.length > 1) {
    const others = trx.selectFrom('residents').select('id').where('id', '<>', resident.id);
    const holder = await others.where('idCardIndex', 'in', digests).executeTakeFirst();
    if (holder) throw conflict('ID_CARD_TAKEN');
  }
  return rowOf(sealing, resident);
}

type GivenContact = Omit<Contact, 'id'> & { id?: string };

function contactsOf(given: GivenContact[], stored: Contact[]): Contact[] {
  const unclaimed = new Map(stored.map((contact) => [contact.id, contact]));
  return given.map(({ id, name, relation, phone }, position) => {
    const old = id ? unclaimed.get(id) : undefined;
    if (id && !unclaimed.delete(id)) throw invalid(`contacts[${position}].id`);
    return {
      id: id ?? randomUUID(),
      name: name ?? old?.name,
      relation,
      phone: phone ?? old?.phone,
    };
  });
}

export async function insertResident(
  trx: Database,
  sealing: Sealing,
  given: Omit<NewResident, 'contacts'> & { contacts: GivenContact[] },
  createdAt = new Date().toISOString(),
): Promise<Resident> {
  const contacts = contactsOf(given.contacts, []);
  const resident = { ...given, id: randomUUID(), version: 1, contacts };
  const row = { ...(await checkedRow(trx, sealing, resident)), createdAt };
  await trx.insertInto('residents').values(row).execute().catch(refuseDuplicate);
  await writeParts(trx, sealing, [resident]);
  return resident;
}

/** A masked field counts once it is given: to compare it would confirm a guess at its value. */
function setBy(change: ResidentChange, stored: Resident): string[] {
  const outline = ({ contacts }: NewResident) => contacts.map((it) => it.id + it.relation).join();
  const edited = change.contacts.filter((it) => it.id && (it.name ?? it.phone)).map(({ id }) => id);
  return [
    ...(change.name === stored.name ? [] : ['name']),
    ...(['idCard', 'phone', 'address'] as const).filter((field) => change[field]),
    ...(edited.length > 0 || outline(change) !== outline(stored) ? ['contacts', ...edited] : []),
  ];
}

/** Gives the resident, and the fields that the change has set. */
export async function updateResident(
  trx: Database,
  sealing: Sealing,
  id: string,
  change: ResidentChange,
): Promise<{ resident: Resident; changed: string[] }> {
  const update = trx.updateTable('residents').where('id', '=', id);
  const version = change.version + 1;
  // This locks the row until the rest is written.
  const { numUpdatedRows } = await update
    .set({ version })
    .where('version', '=', change.version)
    .executeTakeFirstOrThrow();
  const stored = await readResident(trx, sealing, id);
  if (numUpdatedRows === 0n) throw conflict('EDIT_CONFLICT');

  const { name, idCard = stored.idCard, phone = stored.phone, address = stored.address } = change;
  const contacts = contactsOf(change.contacts, stored.contacts);
  const set = setBy(change, stored);
  const changedIn = Object.fromEntries(
    ['idCard', 'phone', 'address', ...contacts.map((contact) => contact.id)]
      .map((key) => [key, set.includes(key) ? version : stored.changedIn?.[key]])
      .filter(([, last]) => last),
  );
  const resident = { id, version, name, idCard, phone, address, contacts, changedIn };
  const row = await checkedRow(trx, sealing, resident);
  await update.set(row).execute().catch(refuseDuplicate);
  await writeParts(trx, sealing, [resident]);
  return { resident, changed: set.filter((key) => key in resident) };
}

export async function deleteResident(db: Database, id: string): Promise<void> {
  found(await db.selectFrom('residents').select('id').where('id', '=', id).executeTakeFirst());
  await db.deleteFrom('residents').where('id', '=', id).execute();
}

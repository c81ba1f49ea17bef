// A resident, to and from the rows that store it.
import type { Contact, Resident } from '../../shared/residents.js';
import type { Database, Tables } from '../database/tables.js';
import { CLEAR, NO_SEALING, type Sealing } from '../vault/sealing.js';
import { wholeNumbersIn } from './search-text.js';

type Row = Tables['residents'];

/** What a search looks in. */
export function searchedIn({ name, idCard, phone, address, contacts }: Resident): string[] {
  const ofContacts = contacts.flatMap((contact) => [contact.name, contact.phone]);
  return [name, idCard, phone, address, ...ofContacts].filter((text) => text !== undefined);
}

/** The paths of the sealed fields that have no value. */
export function missingIn({ idCard, phone, address, contacts }: Resident): string[] {
  const missing = (fields: object, prefix = ''): string[] =>
    Object.entries(fields).flatMap(([name, value]) => (value === undefined ? prefix + name : []));
  return [
    ...missing({ idCard, phone, address }),
    ...contacts.flatMap(({ name, phone }, at) => missing({ name, phone }, `contacts[${at}].`)),
  ];
}

const fullId = (residentId: string, id: string): string => `${residentId}/${id}`;

/** Opens the rows, and adds their contacts. A damaged value is left out, and named. */
export async function residentsOf(
  db: Database,
  sealing: Sealing,
  rows: Row[],
): Promise<Resident[]> {
  if (rows.length === 0) return [];
  const ids = rows.map((row) => row.id);
  const stored = await db
    .selectFrom('contacts')
    .selectAll()
    .where('residentId', 'in', ids)
    .orderBy('position')
    .execute();
  const leaveOut = { unreadable: () => undefined };
  const contacts = new Map(ids.map((id) => [id, [] as Contact[]]));
  const withIds = stored.map((row) => ({ ...row, fullId: fullId(row.residentId, row.id) }));
  for (const row of await sealing.contacts.open(withIds, leaveOut)) {
    const { id, name, relation, phone } = row;
    contacts.get(row.residentId)!.push({ id, name, relation, phone });
  }
  return (await sealing.residents.open(rows, leaveOut)).map((row) => {
    const { id, version, name, idCard, phone, address } = row;
    const changedIn = row.changedIn ? JSON.parse(row.changedIn) : undefined;
    const resident = { id, version, name, idCard, phone, address, contacts: contacts.get(id)! };
    const damaged = missingIn(resident);
    return { ...resident, changedIn, ...(damaged.length > 0 && { damaged }) };
  });
}

/** The row of `residents`. It is always written whole, so that one key id holds for all of it. */
export async function rowOf(sealing: Sealing, resident: Resident) {
  const { id, version, name, idCard, phone, address } = resident;
  const changedIn = JSON.stringify(resident.changedIn) ?? null;
  const row = { id, version, name, idCard, phone, address, changedIn, keyId: sealing.keyId };
  return { ...(await sealing.residents.seal([row]))[0]!, indexed: 1 };
}

/** Replaces the digests that a search finds the residents by. */
async function writeNumbers(trx: Database, sealing: Sealing, residents: Resident[]): Promise<void> {
  const ids = residents.map(({ id }) => id);
  await trx.deleteFrom('residentNumbers').where('residentId', 'in', ids).execute();
  const numbers: Tables['residentNumbers'][] = [];
  for (const resident of residents) {
    for (const number of new Set(searchedIn(resident).flatMap(wholeNumbersIn))) {
      const [digest] = await sealing.numbers.lookup('digest', number);
      if (digest) numbers.push({ digest, residentId: resident.id });
    }
  }
  // A statement takes a limited number of values, and an address can be all digits.
  while (numbers.length > 0) {
    await trx.insertInto('residentNumbers').values(numbers.splice(0, 2000)).execute();
  }
}

/** Replaces the residents' contacts, and their digests. */
export async function writeParts(
  trx: Database,
  sealing: Sealing,
  residents: Resident[],
): Promise<void> {
  const ids = residents.map(({ id }) => id);
  await trx.deleteFrom('contacts').where('residentId', 'in', ids).execute();
  const contacts = residents.flatMap(({ id: residentId, contacts }) =>
    contacts.map((it, position) => ({
      ...it,
      residentId,
      position,
      fullId: fullId(residentId, it.id),
    })),
  );
  // A statement leaves out a member that is undefined.
  const rows = (await sealing.contacts.seal(contacts)).map((row) => ({
    ...row,
    fullId: undefined,
  }));
  if (rows.length > 0) await trx.insertInto('contacts').values(rows).execute();
  await writeNumbers(trx, sealing, residents);
}

/** Locks the residents, as an edit does, so that neither overwrites the other, and opens them. */
async function takeResidents(trx: Database, sealing: Sealing, ids: string[]): Promise<Resident[]> {
  await trx.updateTable('residents').set({ indexed: 1 }).where('id', 'in', ids).execute();
  const rows = await trx.selectFrom('residents').selectAll().where('id', 'in', ids).execute();
  const inClear = rows.filter(({ keyId }) => keyId === CLEAR);
  const sealed = rows.filter(({ keyId }) => keyId !== CLEAR);
  return [
    ...(await residentsOf(trx, NO_SEALING, inClear)),
    ...(await residentsOf(trx, sealing, sealed)),
  ];
}

/** It writes no value, so a damaged one stays as it is, and stops nothing. */
export async function indexResidents(
  trx: Database,
  sealing: Sealing,
  ids: string[],
): Promise<void> {
  const residents = await takeResidents(trx, sealing, ids);
  if (residents.length > 0) await writeNumbers(trx, sealing, residents);
}

/** Rewrites these residents under the first keys. Their versions stay, so no open form is refused. */
export async function resealResidents(
  trx: Database,
  sealing: Sealing,
  ids: string[],
): Promise<void> {
  const residents = await takeResidents(trx, sealing, ids);
  for (const resident of residents) {
    const { id, ...row } = await rowOf(sealing, resident);
    if (resident.damaged) {
      const advice = 'Restore, edit or delete it, and run this again';
      throw new Error(`The resident with the id ${id} is damaged. ${advice}`);
    }
    await trx.updateTable('residents').set(row).where('id', '=', id).execute();
  }
  if (residents.length > 0) await writeParts(trx, sealing, residents);
}

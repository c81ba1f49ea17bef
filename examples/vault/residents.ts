// A sealed table behind Kysely: every write goes through seal(), and every read through open().
import { randomUUID } from 'node:crypto';
import { Sealed, type Vault, type VaultTableOptions } from 'koa-field-crypt/vault';
import type { Kysely } from 'kysely';

export class Resident {
  id!: string;
  name!: string;

  @Sealed({
    indexes: { phoneIndex: 'exact', phoneTail: { last: 4 } },
    normalize: (text) => text.replaceAll('-', ''),
  })
  phone!: string | null;

  @Sealed() address!: string | null;
}

export interface Tables {
  residents: Resident & { phoneIndex: string | null; phoneTail: string | null };
}

export async function createResidentsTable(db: Kysely<Tables>): Promise<void> {
  await db.schema
    .createTable('residents')
    .addColumn('id', 'varchar(36)', (column) => column.primaryKey())
    .addColumn('name', 'varchar(100)', (column) => column.notNull())
    .addColumn('phone', 'varchar(255)')
    .addColumn('phoneIndex', 'char(32)', (column) => column.unique())
    .addColumn('phoneTail', 'char(32)')
    .addColumn('address', 'text')
    .execute();
  await db.schema.createIndex('residents_phone_tail').on('residents').column('phoneTail').execute();
}

export function sealedResidents(vault: Vault, legacy?: VaultTableOptions['legacy']) {
  return vault.table<Resident, Tables['residents']>('residents', {
    dto: Resident,
    rowId: 'id',
    legacy,
  });
}

export function residentQueries(db: Kysely<Tables>, sealed: ReturnType<typeof sealedResidents>) {
  const all = db.selectFrom('residents').selectAll().orderBy('name');

  async function findBy(index: 'phoneIndex' | 'phoneTail', texts: string | string[]) {
    const digests = await sealed.lookup(index, texts);
    // `IN ()` is a syntax error in most databases.
    if (digests.length === 0) return [];
    return sealed.open(await all.where(index, 'in', digests).execute());
  }

  return {
    async add(resident: Omit<Resident, 'id'>): Promise<string> {
      const row = await sealed.seal({ ...resident, id: randomUUID() });
      await db.insertInto('residents').values(row).execute();
      return row.id;
    },

    async update(id: string, changes: Partial<Omit<Resident, 'id'>>): Promise<boolean> {
      // Seal with the id as it is stored. MySQL also finds the row by an id in another letter
      // case, and a value sealed for that spelling would not open.
      const found = await db
        .selectFrom('residents')
        .select('id')
        .where('id', '=', id)
        .executeTakeFirst();
      if (!found) return false;
      const row = await sealed.seal({ ...changes, id: found.id });
      await db.updateTable('residents').set(row).where('id', '=', found.id).execute();
      return true;
    },

    async get(id: string): Promise<Resident | undefined> {
      return sealed.open(await all.where('id', '=', id).executeTakeFirst());
    },

    byPhone: (phones: string | string[]): Promise<Resident[]> => findBy('phoneIndex', phones),

    byPhoneTail: (digits: string): Promise<Resident[]> => findBy('phoneTail', digits),

    /** While moving in, rows that have no index yet are found by what their column still holds. */
    async byPhoneWhileMoving(phone: string, storedBefore = phone): Promise<Resident[]> {
      const digests = await sealed.lookup('phoneIndex', phone);
      const query = all.where((eb) =>
        eb('phoneIndex', 'in', digests).or('phone', '=', storedBefore),
      );
      return sealed.open(await query.execute());
    },
  };
}

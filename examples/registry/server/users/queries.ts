import { randomUUID } from 'node:crypto';
import type { Updateable } from 'kysely';
import type { UserRecord, Users } from 'koa-field-crypt';
import type { Page, PageQuery } from '../../shared/paging.js';
import type { User } from '../../shared/users.js';
import { NAME } from '../../shared/validators.js';
import { onDuplicate, pageOf } from '../database/queries.js';
import type { Database, Tables } from '../database/tables.js';
import { conflict } from '../errors.js';
import { enrolledAmong } from './authenticators.js';

const liveUsers = (db: Database) => db.selectFrom('users').where('deletedAt', 'is', null);

async function withDetails<Row extends { id: string }>(
  db: Database,
  users: Row[],
): Promise<(Row & Pick<User, 'roles' | 'hasAuthenticator'>)[]> {
  if (users.length === 0) return [];
  const ids = users.map((user) => user.id);
  const held = await db
    .selectFrom('userRoles')
    .selectAll()
    .where('userId', 'in', ids)
    .orderBy('role')
    .execute();
  const enrolled = await enrolledAmong(db, ids);
  return users.map((user) => ({
    ...user,
    hasAuthenticator: enrolled.includes(user.id) || undefined,
    roles: held.filter(({ userId }) => userId === user.id).map(({ role }) => role),
  }));
}

export async function listUsers(db: Database, query: PageQuery): Promise<Page<User>> {
  const rows = liveUsers(db).select(['id', 'username', 'status', 'createdAt']).orderBy('username');
  const { total, records } = await pageOf(rows, query);
  return { total, records: await withDetails(db, records) };
}

export async function findUser(
  db: Database,
  column: 'id' | 'username',
  value: string,
): Promise<(UserRecord & User) | undefined> {
  const rows = await liveUsers(db).selectAll().where(column, '=', value).execute();
  const [user] = await withDetails(db, rows);
  return user && { ...user, secondFactors: user.hasAuthenticator ? ['totp', 'recovery'] : [] };
}

/** A deleted user keeps their name, so that the log never means two people by it. */
export async function isUsernameFree(db: Database, username: string): Promise<boolean> {
  const rows = await db.selectFrom('users').select('id').where('username', '=', username).execute();
  return rows.length === 0;
}

export async function insertUser(
  trx: Database,
  { username, passwordHash, roles }: { username: string; passwordHash: string; roles: string[] },
): Promise<User> {
  const createdAt = new Date().toISOString();
  const user = { id: randomUUID(), username, status: 'active', createdAt } as const;
  await trx
    .insertInto('users')
    .values({ ...user, passwordHash, passwordChangedAt: createdAt })
    .execute()
    .catch(onDuplicate(() => conflict('USERNAME_TAKEN')));
  await setRoles(trx, user.id, roles);
  return { ...user, roles };
}

export async function setRoles(trx: Database, userId: string, roles: string[]): Promise<void> {
  await trx.deleteFrom('userRoles').where('userId', '=', userId).execute();
  for (const role of roles) await trx.insertInto('userRoles').values({ userId, role }).execute();
}

export async function updateUser(
  db: Database,
  id: string,
  change: { status?: User['status']; deletedAt?: string },
): Promise<void> {
  await db.updateTable('users').set(change).where('id', '=', id).execute();
}

/** The users as `createAuth` takes them. */
export function authUsers(db: Database): Users {
  async function save(id: unknown, previous: unknown, change: Updateable<Tables['users']>) {
    const row = { id: String(id), passwordHash: String(previous) };
    const update = db
      .updateTable('users')
      .set(change)
      .where((eb) => eb.and(row));
    return (await update.executeTakeFirstOrThrow()).numUpdatedRows > 0n;
  }

  return {
    byId: (id) => findUser(db, 'id', String(id)),
    byLogin(login) {
      const username = login.toLowerCase();
      return NAME.test(username) ? findUser(db, 'username', username) : undefined;
    },
    savePasswordHash: (id, passwordHash, previous) => save(id, previous, { passwordHash }),
    savePassword: (id, { passwordHash, passwordChangedAt, previousHashes }, previous) =>
      save(id, previous, {
        passwordHash,
        passwordChangedAt: passwordChangedAt.toISOString(),
        previousHashes: JSON.stringify(previousHashes),
      }),
  };
}

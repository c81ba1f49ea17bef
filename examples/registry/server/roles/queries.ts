import type { RoleData } from 'koa-field-crypt';
import { ADMIN_ROLE, PERMISSIONS } from '../../shared/permissions.js';
import type { Role } from '../../shared/roles.js';
import { onDuplicate } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import { conflict } from '../errors.js';

export async function listRoles(db: Database): Promise<Role[]> {
  const roles = await db.selectFrom('roles').selectAll().orderBy('name').execute();
  const grants = await db.selectFrom('rolePermissions').selectAll().execute();
  const pairs = await db.selectFrom('roleExclusions').selectAll().execute();
  const names = roles.map((role) => role.name);
  const has = (role: string, permission: string): boolean =>
    role === ADMIN_ROLE || grants.some((row) => row.role === role && row.permission === permission);
  const excludes = (role: string, other: string): boolean =>
    pairs.some((pair) => pair.role === role && pair.other === other);

  return roles.map(({ name, titleEn, titleZh }) => ({
    name,
    titleEn,
    titleZh,
    permissions: PERMISSIONS.filter((permission) => has(name, permission)),
    excludes: names.filter((other) => excludes(name, other) || excludes(other, name)),
  }));
}

/** The roles as `roleModel` takes them. */
export function roleData(roles: Role[]): RoleData {
  return {
    roles: roles.map(({ name, permissions }) => ({ name, permissions })),
    exclusive: roles.flatMap(({ name, excludes }) => excludes.map((other) => [name, other])),
  };
}

export async function insertRole(trx: Database, role: Role): Promise<void> {
  const { name, titleEn, titleZh } = role;
  await trx
    .insertInto('roles')
    .values({ name, titleEn, titleZh })
    .execute()
    .catch(onDuplicate(() => conflict('ROLE_TAKEN')));
  await updateRole(trx, role);
}

export async function updateRole(trx: Database, role: Role): Promise<void> {
  const { name, titleEn, titleZh } = role;
  await trx.updateTable('roles').set({ titleEn, titleZh }).where('name', '=', name).execute();
  await trx.deleteFrom('rolePermissions').where('role', '=', name).execute();
  await trx
    .deleteFrom('roleExclusions')
    .where((eb) => eb.or({ role: name, other: name }))
    .execute();
  for (const permission of role.permissions) {
    await trx.insertInto('rolePermissions').values({ role: name, permission }).execute();
  }
  for (const other of role.excludes) {
    await trx.insertInto('roleExclusions').values({ role: name, other }).execute();
  }
}

/** All the roles of each user who has this one. */
export async function rolesOfHolders(db: Database, role: string): Promise<string[][]> {
  const holders = db.selectFrom('userRoles').select('userId').where('role', '=', role);
  const rows = await db
    .selectFrom('userRoles')
    .selectAll()
    .where('userId', 'in', holders)
    .execute();
  const byUser = new Map<string, string[]>();
  for (const row of rows) byUser.set(row.userId, [...(byUser.get(row.userId) ?? []), row.role]);
  return [...byUser.values()];
}

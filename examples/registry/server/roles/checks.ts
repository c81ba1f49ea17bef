// What a change to users or roles must respect. Each check runs inside `administer`.
import { currentUser, FieldCryptError, hasPermission, hasRole, roleModel } from 'koa-field-crypt';
import { ADMIN_ROLE } from '../../shared/permissions.js';
import type { Database } from '../database/tables.js';
import { conflict } from '../errors.js';
import { listRoles, roleData } from './queries.js';

/** Only an administrator acts on one, or makes one. */
export function checkNotAboveCaller(roles: string[]): void {
  if (roles.includes(ADMIN_ROLE) && !hasRole(currentUser(), ADMIN_ROLE)) {
    throw new FieldCryptError('FORBIDDEN');
  }
}

/** Nobody hands out, or takes over, a permission that they lack themselves. */
export async function checkCallerCovers(trx: Database, roles: string[]): Promise<void> {
  checkNotAboveCaller(roles);
  const { permissions } = await roleModel(roleData(await listRoles(trx))).rights({ roles });
  if (!permissions.every((permission) => hasPermission(currentUser(), permission))) {
    throw new FieldCryptError('FORBIDDEN');
  }
}

/** Each list is one user's roles. It goes by this transaction's roles, and not by cached ones. */
export async function checkSeparation(trx: Database, assignments: string[][]): Promise<void> {
  const model = roleModel(roleData(await listRoles(trx)));
  for (const roles of assignments) await model.checkAssignment({ roles });
}

export async function checkAdministratorRemains(trx: Database): Promise<void> {
  const administrator = await trx
    .selectFrom('users')
    .innerJoin('userRoles', 'userRoles.userId', 'users.id')
    .select('users.id')
    .where('role', '=', ADMIN_ROLE)
    .where('status', '=', 'active')
    .where('deletedAt', 'is', null)
    .executeTakeFirst();
  if (!administrator) throw conflict('LAST_ADMINISTRATOR');
}

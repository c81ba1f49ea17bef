// Logins: the library's `createAuth`, on this database.
import { createAuth, recoveryCodes, type RoleModel, totpCodes } from 'koa-field-crypt';
import { PASSWORD_RULES } from '../../shared/users.js';
import type { Parts } from '../app.js';
import { navigationOf } from '../menus/navigation.js';
import { listMenus } from '../menus/queries.js';
import { enrolledAmong, readAuthenticator, spendRecoveryCode } from './authenticators.js';
import { authUsers } from './queries.js';

export type Logins = ReturnType<typeof createLogins>;

export function createLogins(parts: Parts, roles: RoleModel) {
  const { db, sealing, store, keys, passwords, captcha, trail } = parts;
  const totp = totpCodes({
    secretOf: async (id) => {
      const authenticator = await readAuthenticator(db, sealing, String(id));
      return authenticator?.confirmed ? authenticator.secret : undefined;
    },
  });
  const recovery = recoveryCodes({
    spend: (id, digest) => spendRecoveryCode(db, String(id), digest),
  });
  const auth = createAuth({
    secret: keys.JWT_SECRET,
    users: authUsers(db),
    store,
    passwords,
    passwordRules: PASSWORD_RULES,
    captcha,
    secondFactors: { totp, recovery },
    rights: roles.rights,
    profile: async (user) => ({
      sessionId: user.sessionId,
      hasAuthenticator: (await enrolledAmong(db, [String(user.id)])).length > 0,
      ...navigationOf(await listMenus(db), user),
    }),
  });
  trail.audit.watch(auth);
  return { auth, totp, recovery };
}

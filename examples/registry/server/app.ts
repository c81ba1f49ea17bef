// Every layer and route of the service, in the order that a request meets them.
import { bodyParser } from '@koa/bodyparser';
import { validate } from 'class-validator';
import Koa from 'koa';
import {
  accessRules,
  type AuthOptions,
  classic,
  controllers,
  errorResponses,
  fieldCrypto,
  type PasswordEncoder,
  roleModel,
  signed,
  type Store,
} from 'koa-field-crypt';
import type { Database } from './database/tables.js';
import { describeError } from './errors.js';
import { DescriptionController } from './http/description.js';
import { health } from './http/health.js';
import { once } from './http/once.js';
import { servePage } from './http/page.js';
import { PublicKeyController } from './http/public-key.js';
import { securityHeaders } from './http/security-headers.js';
import { type Keys, WEB_KEY_ID } from './keys.js';
import { LogController } from './log/controller.js';
import { recordRefusals } from './log/refusals.js';
import type { Trail } from './log/trail.js';
import { MenuController } from './menus/controller.js';
import { PartnerController } from './partner.js';
import { ResidentController } from './residents/controller.js';
import { RoleController } from './roles/controller.js';
import { listRoles, roleData } from './roles/queries.js';
import { RuleController } from './rules/controller.js';
import { listRules } from './rules/queries.js';
import { accessRuleOf, ruleList } from './rules/rule-list.js';
import type { Settings } from './settings.js';
import { AccountController } from './users/account-controller.js';
import { createLogins } from './users/auth.js';
import { UserController } from './users/controller.js';
import { OnlineController } from './users/online-controller.js';
import type { Sealing } from './vault/sealing.js';

export interface Parts {
  db: Database;
  sealing: Sealing;
  store: Store;
  keys: Keys;
  trail: Trail;
  passwords: PasswordEncoder;
  captcha: Extract<AuthOptions['captcha'], object>;
}

export function createApp(settings: Settings, parts: Parts): Koa {
  const { db, sealing, store, keys, trail } = parts;
  const roles = roleModel(async () => roleData(await listRoles(db)), { store });
  const rules = accessRules(async () => ruleList((await listRules(db)).map(accessRuleOf)), {
    store,
  });
  const logins = createLogins(parts, roles);
  const { auth } = logins;

  const scheme = [
    signed({ sm2Keys: { [WEB_KEY_ID]: keys.SM2_PRIVATE_KEY }, store }),
    classic({ key: keys.SM4_KEY }),
  ];
  const paths = { confirm: '/confirm', password: '/password' };
  const authRouter = auth.routes({ prefix: '/api/auth', paths });
  const routers = (): object[] => [authRouter, router];
  const router = controllers([
    new PublicKeyController(keys.SM2_PUBLIC_KEY),
    new PartnerController(),
    new ResidentController(db, sealing, trail),
    new AccountController(db, sealing, logins, trail),
    new UserController(db, auth, trail),
    new OnlineController(db, auth),
    new RoleController(db, roles, trail),
    new MenuController(db, trail),
    new RuleController(db, rules, trail, routers),
    new LogController(db, trail),
    new DescriptionController(routers, rules),
  ]);

  const app = new Koa({ proxy: settings.proxies > 0, maxIpsCount: settings.proxies });
  app.on('error', (error) => console.error(describeError(error)));
  app
    .use(securityHeaders)
    .use(errorResponses())
    .use(servePage(settings.pageDir))
    .use(health(db, store))
    .use(recordRefusals(trail.audit, store, router))
    .use(trail.audit.middleware())
    .use(bodyParser({ jsonLimit: '64kb' }))
    .use(fieldCrypto({ scheme, exact: true, validate }))
    .use(auth.authenticate())
    .use(rules)
    .use(authRouter.routes())
    .use(once(store))
    .use(router.routes());
  return app;
}

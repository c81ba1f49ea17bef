import { bodyParser } from '@koa/bodyparser';
import * as library from '../../src/index.js';
import { bearer, caller, PASSWORD, SECRET, userTable } from '../auth/app.js';
import { make } from '../support/dtos.js';
import { serve } from '../support/serve.js';

const { Controller, Get, Mask, RequirePermission, RequireRole } = library;

/** What the host would keep in its database. Ann is an admin; Bob is a clerk through his group. */
export function database() {
  const users = userTable();
  users.rows[1].groups = ['counter'];
  return {
    users,
    clerk: { name: 'clerk', permissions: ['customer:list'] },
    groups: [{ name: 'counter', roles: ['clerk'] }],
    rules: [
      { path: '/auth/**', allow: 'public' },
      { path: '/open/**', allow: 'public' },
      { path: '/desk/report', allow: { permissions: ['customer:list'] } },
      { path: '/desk/**', allow: 'authenticated' },
    ] as any[],
  };
}

const MENU_ROWS: library.MenuRow[] = [
  { id: 1, type: 'directory', title: 'Desk', path: 'desk' },
  {
    id: 2,
    parentId: 1,
    type: 'menu',
    title: 'Customers',
    path: 'customers',
    permission: 'customer:list',
  },
  { id: 3, parentId: 2, type: 'button', title: 'Remove', permission: 'customer:remove' },
  { id: 4, parentId: 1, type: 'menu', title: 'Settings', path: 'settings', roles: ['admin'] },
];

class Customer {
  @Mask('phone', { unless: 'customer:phone' }) phone!: string;
}

/** Each route is under `/desk`, where rules apply, and under `/open`, where only guards do. */
@Controller('/:area')
class Desk {
  runs = 0;

  @Get('/report') report() {
    this.runs++;
    return make(Customer, { phone: '13800000001' });
  }
  @Get('/customers') @RequirePermission('customer:list') customers() {
    return this.report();
  }
  @Get('/settings') @RequireRole('ROLE_admin') settings() {
    return this.report();
  }
}

/** One instance of an app with the real `createAuth`, and rules and roles loaded from `db`. */
export async function staffApp(db = database(), store = library.memoryStore(), authOptions = {}) {
  const admin = { name: 'admin', inherits: ['clerk'], permissions: ['customer:*'] };
  const roles = library.roleModel(async () => ({ roles: [db.clerk, admin], groups: db.groups }), {
    store,
  });
  const rules = library.accessRules(async () => db.rules, { store });
  const auth = library.createAuth({
    secret: SECRET,
    users: db.users,
    passwords: { cost: 4 },
    store,
    rights: roles.rights,
    profile: (user) => library.buildMenus(MENU_ROWS, user),
    ...authOptions,
  });
  const desk = new Desk();
  const { url } = await serve([
    library.errorResponses(),
    bodyParser(),
    auth.authenticate(),
    rules,
    auth.routes().routes(),
    library.controllers([desk]).routes(),
  ]);
  const call = caller(url);
  const visit = (path, token?) => call(path, { headers: token ? bearer(token) : {} });
  return {
    db,
    auth,
    roles,
    rules,
    call,
    visit,
    logIn: async (username) =>
      (await call('/auth/login', { json: { username, password: PASSWORD } })).data.token,
    /** The status and the error's code; and a handler must have run exactly if that is 200. */
    async outcome(path, token?) {
      const before = desk.runs;
      const { status, outcome } = await visit(path, token);
      if (desk.runs - before === Number(status === 200)) return outcome;
      throw new Error(`${path}: ${outcome}, and handlers ran ${desk.runs - before} times`);
    },
  };
}

import { Exclude } from 'class-transformer';
import { expect, onTestFinished, test, vi } from 'vitest';
import { accessRules, buildMenus, EncryptField, Mask } from '../../src/index.js';
import { admin, guest, holding, start } from './app.js';

const row = (id, parentId, type, title, more = {}) => ({ id, parentId, type, title, ...more });
const rows: any[] = [
  row(4, 1, 'menu', 'Roles', {
    order: 2,
    path: 'role',
    component: 'role',
    permission: 'role:list',
  }),
  row(1, 0, 'directory', 'System', { order: 2, path: 'system', icon: 'gear' }),
  row(2, '1', 'menu', 'Users', { order: 1, path: 'user', component: 'user', name: 'User' }),
  row(3, 2, 'button', 'Add', { permission: 'btn.user.add' }),
  row(5, 2, 'api', 'Export', { permission: 'user:export' }),
  row(6, 2, 'menu', 'Help', {
    path: 'help',
    component: 'help',
    hidden: 1,
    meta: { noCache: true },
  }),
  row(7n, null, 'menu', 'Home', { order: 1, path: '/home', component: 'home', permission: '' }),
  row(8, 1, 'menu', 'Old', { status: 0, permission: 'old:list' }),
  row(9, 8, 'button', 'Drop', { permission: 'btn.old.drop' }),
  row(10, 1, 'directory', 'Logs', { order: 3, path: 'logs', roles: ['admin'] }),
  row(11, 10, 'menu', 'Logins', { path: 'logins', component: 'logins' }),
];

async function menusOf(user) {
  const { send } = await start((ctx) => (ctx.body = buildMenus(rows, ctx.state.user)));
  return (await send('/', { user })).json;
}
const outline = (items) =>
  items.map(({ title, children }) => title + (children[0] ? `(${outline(children)})` : '')).join();

test.each([
  [undefined, '', []],
  [guest, 'Home', []],
  [admin, 'Home,System(Logs(Logins))', []],
  [holding('role:list'), 'Home,System(Roles)', []],
  [holding('user:export'), 'Home,System(Users(Help))', []],
  [holding('btn.*'), 'Home,System(Users(Help))', ['btn.user.add']],
  [
    { ...admin, permissions: ['*'] },
    'Home,System(Users(Help),Roles,Logs(Logins))',
    ['btn.user.add'],
  ],
])('%j sees "%s"', async (user, tree, buttons) => {
  const result = await menusOf(user);
  expect([outline(result.menus), result.buttons]).toEqual([tree, buttons]);
});

test('routes have the shape that Vue admin front ends load', async () => {
  const page = { hidden: false, alwaysShow: false, children: [] };
  const help = { ...page, path: 'help', component: 'help', hidden: true };
  const { routes } = await menusOf({ ...admin, permissions: ['btn.user.add'] });
  expect(routes).toEqual([
    {
      ...page,
      path: '/home',
      component: 'Layout',
      meta: { title: 'Home', breadcrumb: false },
      children: [{ ...page, path: '', component: 'home', meta: { title: 'Home' } }],
    },
    {
      path: '/system',
      component: 'Layout',
      hidden: false,
      alwaysShow: true,
      meta: { title: 'System', icon: 'gear' },
      children: [
        {
          ...page,
          path: 'user',
          name: 'User',
          component: 'user',
          meta: { title: 'Users' },
          children: [{ ...help, meta: { title: 'Help', noCache: true } }],
        },
        expect.objectContaining({ path: 'logs', component: 'ParentView', alwaysShow: true }),
      ],
    },
  ]);
});

test('a top-level page keeps its URL, name and pages inside the layout', () => {
  const report = { path: 'report', component: 'report', name: 'Report', hidden: true };
  const given = [row(1, 0, 'menu', 'Report', report), row(2, 1, 'menu', 'Day', { path: 'day' })];
  const [layout] = buildMenus(given, guest).routes;
  expect(layout).toMatchObject({ path: '/report', component: 'Layout', hidden: true });
  expect(layout.name).toBeUndefined();
  expect(layout.children).toMatchObject([{ ...report, path: '', children: [{ path: 'day' }] }]);
});

test.each([
  [{ path: 'https://example.test/', component: 'link' }, 'https://example.test/', 'link'],
  [{ path: 'own', component: 'Layout' }, '/own', 'Layout'],
  [{ path: 'bare' }, '/bare', 'Layout'],
])('the top-level page %j gets no layout around it', (more, path, component) => {
  const { routes } = buildMenus([row(1, 0, 'menu', 'a', more)], guest);
  expect(routes).toMatchObject([{ path, component, children: [] }]);
});

function namesAndWarnings(given, user = guest) {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  const names = (routes) => routes.flatMap(({ name, children }) => [name ?? [], names(children)]);
  return [names(buildMenus(given, user).routes).flat(Infinity), warn.mock.calls];
}
const named = (id, parentId, name, more = {}) => row(id, parentId, 'menu', 'a', { name, ...more });

test.each([
  [
    'under two parents',
    [named(1, 0, 'A'), named(2, 1, 'List'), named(3, 0, 'B'), named(4, 3, 'List')],
    ['A', 'List_2', 'B', 'List'],
    'rows 2 and 4 have the name "List"',
  ],
  ['below itself', [named(1n, 0, 'Job'), named(2, 1, 'Job')], ['Job_1', 'Job'], 'rows 1 and 2'],
  [
    'whose new name is taken',
    [named(1, 0, 'C'), named(2, 0, 'C'), named(3, 0, 'C_1')],
    ['C_1_', 'C', 'C_1'],
    'name "C"',
  ],
])('a name repeated %s loses no route, and is warned of', (_where, given, names, text) => {
  const warning = [expect.stringContaining(text), { code: 'KOA_FIELD_CRYPT_REPEATED_ROUTE_NAME' }];
  expect(namesAndWarnings(given.map(Object.freeze))).toEqual([names, [warning]]);
});

test('rows may share a name that no user gets as two routes', () => {
  const given = [
    named(1, 0, 'Desk', { roles: ['admin'] }),
    named(2, 0, 'Desk', { roles: ['clerk'] }),
    named(3, 0, 'Desk', { status: 0 }),
    named(4, 1, 'Desk', { type: 'button' }),
    ...[5, 6].map((id) => named(id, 0, '')),
  ];
  expect(namesAndWarnings(given, admin)).toEqual([['Desk'], []]);
});

class Owner {
  @Mask('phone', { unless: 'pii' }) phone = '13800000001';
  @Exclude() note = 'internal';
}
class Secret {
  @EncryptField() title = 'a secret title';
}

test('masks and exclusions hold for an instance in or as meta', async () => {
  const given = [
    row(1, 0, 'menu', 'a', { meta: new Owner() }),
    row(2, 0, 'menu', 'b', { meta: { owner: new Owner() } }),
  ];
  const { send } = await start(accessRules([{ path: '/**', allow: 'public' }]), (ctx) => {
    ctx.body = buildMenus(given, ctx.state.user).routes.map((route) => route.meta);
  });
  for (const [user, phone] of [
    [guest, '138****0001'],
    [holding('pii'), '13800000001'],
  ]) {
    expect(JSON.parse((await send('/', { user })).text)).toEqual([
      { title: 'a', phone },
      { title: 'b', owner: { phone } },
    ]);
  }
});

test.each([
  ['as meta', row(1, 0, 'menu', 'a', { meta: new Secret() })],
  ['as a row', Object.assign(new Secret(), { id: 1, type: 'menu' })],
])('an encrypted field %s does not leave in clear', async (_place, given: any) => {
  const { send, errors } = await start((ctx) => (ctx.body = buildMenus([given], guest)));
  expect((await send('/')).text).not.toContain('a secret title');
  expect(errors).toMatchObject([{ code: 'PLAINTEXT_BLOCKED' }]);
  expect(errors[0].message).toContain('Secret.title');
});

test('a row may be an instance whose sent members have no marks', () => {
  class Entity {
    @EncryptField() roles = ['admin'];
  }
  const entity: any = Object.assign(new Entity(), row(1, 0, 'menu', 'a'));
  expect(outline(buildMenus([entity], admin).menus)).toBe('a');
});

test('orphans and cycles are an error, or are reported and left out', async () => {
  const pairs = [
    [1, 0],
    [2, 99],
    [3, 4],
    [4, 5],
    [5, 4],
    [6, 6],
  ];
  const broken = pairs.map(([id, parentId]) => row(id, parentId, 'menu', `m${id}`));
  const { status, errors } = await start((ctx) => (ctx.body = buildMenus(broken, guest)));
  expect(await status('/')).toBe(500);
  expect(errors[0].message).toMatch('orphan 2; cycle 4, 5; cycle 6');

  const problems: any[] = [];
  const { menus } = buildMenus(broken, guest, { onProblem: (one) => problems.push(one) });
  expect(outline(menus)).toBe('m1');
  expect(problems).toEqual([
    { kind: 'orphan', ids: [2] },
    { kind: 'cycle', ids: [4, 5] },
    { kind: 'cycle', ids: [6] },
  ]);
});

test.each([
  [{ perms: 'a' }, /unknown option "perms"/],
  [{ type: 1 }, /type/],
  [{ status: '0' }, /status/],
  [{ hidden: '0' }, /hidden/],
  [{ permission: 0 }, /permission/],
  [{ roles: 'admin' }, /roles/],
  [{ order: '1' }, /order/],
  [{ id: '1' }, /two rows/],
])('refuses a row with %j', (wrong, message) => {
  const given = [row(1, 0, 'menu', 'a'), row(2, 0, 'menu', 'b', wrong)];
  expect(() => buildMenus(given, guest)).toThrow(message);
});

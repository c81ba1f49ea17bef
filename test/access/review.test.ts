import Router from '@koa/router';
import { expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { start } from './app.js';

const { accessRules, Controller, EncryptField, Get, Mask, requireRole, reviewRoutes } = library;
const handler = (ctx) => (ctx.body = 'ran');

class Customer {
  @EncryptField() name!: string;
  @EncryptField() @Mask('phone', { unless: 'pii' }) phone!: string;
}

@Controller('/customers')
class Customers {
  @Get('/:id') @library.EncryptMethod(Customer, { at: 'data' }) read() {}
  @library.Post()
  @library.RequirePermission('add', 'edit')
  @library.DecryptMethod(Customer)
  @library.PlainResponse(Customer)
  add() {}
}

const rules = accessRules(async () => [
  { method: 'GET', path: '/customers/demo', allow: 'public' },
  { path: '/customers/**', allow: { roles: ['sales'] } },
  { path: '/**', allow: 'authenticated' },
]);

test('a review gives each route as data and as a table', async () => {
  const { routes, table } = await reviewRoutes([new Customers()], { rules });
  expect(routes[0]).toEqual({
    method: 'GET',
    path: '/customers/:id',
    exact: false,
    open: true,
    rules: [
      { path: '/customers/demo', allow: 'public' },
      { path: '/customers/**', allow: 'roles sales' },
    ],
    guards: [],
    response: 'encrypted(Customer)',
    decrypted: [],
    encrypted: ['data.name', 'data.phone'],
    clear: [],
    masked: [{ path: 'data.phone', mask: 'phone unless pii' }],
  });
  expect(`\n${table}`).toMatchInlineSnapshot(`
    "
          Route               Rules                       Guards                          Request              Response                 Masked
    OPEN  GET /customers/:id  /customers/demo: public     -                               -                    encrypted(Customer)      data.phone: phone unless pii
                              /customers/**: roles sales                                                         data.name
                                                                                                                 data.phone
          POST /customers     /customers/**: roles sales  requirePermission(add or edit)  decrypted(Customer)  plainResponse(Customer)  phone: phone unless pii
                                                                                            name                 name IN CLEAR
                                                                                            phone                phone IN CLEAR"
  `);
});

test("a review lists each @PlainField as clear, and an envelope's routes by their peers", async () => {
  class Unit {
    @library.PlainField() name!: string;
  }
  class Member extends Customer {
    @library.Nested(() => Unit) unit!: Unit;
  }
  const router = new Router()
    .get('/a', library.acceptPeers({ schemes: ['envelope'] }), library.encrypted(Member), handler)
    .get('/b', library.plainResponse(Member), handler);
  const [sealed, plain] = (await reviewRoutes([router])).routes;
  expect(sealed).toMatchObject({ open: true, encrypted: ['name', 'phone'], clear: ['unit.name'] });
  expect(sealed.guards).toEqual([expect.stringContaining('envelope')]);
  expect(plain).toMatchObject({ encrypted: [], clear: ['name', 'phone', 'unit.name'] });
});

test('a route is shown as open exactly if a stranger can reach it', async () => {
  const guard = requireRole('admin');
  const plain = new Router()
    .get('/early', handler)
    .get('/late-guard', handler, guard)
    .get('/guarded', guard, handler)
    .get('/closed/:id', handler)
    .get('/closed{/:id}/x', handler)
    .get(/^\/regex$/, handler)
    .use('/part/a', guard)
    .get('/part/:id', handler)
    .get('/part/a/b', handler)
    .use(guard)
    .get('/below-use', handler);
  const prefixed = new Router({ prefix: '/admin' }).use(guard).get('/users', handler);
  const some = accessRules([
    { path: '/closed/*/**', allow: 'authenticated' },
    { path: '/**', allow: 'public' },
  ]);
  const { send } = await start(some, plain.routes(), prefixed.routes());
  const targets = ['/early', '/late-guard', '/guarded', '/closed/1', '/closed/x', '/regex'];
  targets.push('/part/b', '/part/a/b', '/below-use', '/ADMIN/users');
  const reached: boolean[] = [];
  for (const target of targets) reached.push((await send(target)).text === 'ran');

  const { routes } = await reviewRoutes([plain, prefixed.routes()], { rules: some });
  expect(routes.map((route) => route.open)).toEqual(reached);
  expect(reached.map(Number).join('')).toBe('1100011001');
});

test('mounts, router.all, and a review without rules', async () => {
  const router = new Router().all('/demo', handler);
  const { routes } = await reviewRoutes([{ mount: '/customers', routes: [router] }], { rules });
  expect(routes.map(({ method, path, open }) => [method, path, open])).toEqual([
    ['GET', '/customers/demo', true],
    ['ALL', '/customers/demo', false],
  ]);
  const closed = await reviewRoutes([router], { rules: accessRules([]) });
  expect(closed.routes).toMatchObject([{ open: false, rules: [{ path: 'no rule' }] }]);
  expect((await reviewRoutes([router])).routes).toMatchObject([{ open: true, rules: [] }]);
});

test.each<[any, any, RegExp]>([
  [[Customers], {}, /expected instances/],
  [new Customers(), {}, /expected a list/],
  [[{ mount: 'api', routes: [] }], {}, /mount/],
  [[], { rules: [] }, /accessRules\(…\) returns/],
  [[new Router({ sensitive: true }).get('/a', handler)], { rules }, /sensitive: true/],
  [[new Router({ strict: true }).get('/a', handler)], { rules }, /strict: true/],
])('refuses mistake %#', async (sources, options, message) => {
  await expect(reviewRoutes(sources, options)).rejects.toThrow(message);
});

test.each(['/users/:id?', '/users/:path+', '/users/(.*)'])(
  "@koa/router 13's %s counts as open beside a rule for one segment",
  async (path) => {
    const router = new Router().get('/users/:id', handler);
    router.stack[0].path = path;
    const rules = accessRules([
      { path: '/users/*', allow: 'nobody' },
      { path: '/**', allow: 'public' },
    ]);
    expect((await reviewRoutes([router], { rules })).routes).toMatchObject([{ open: true }]);
  },
);

test('a review says which routes are exact, and lists every member that crosses', async () => {
  class Family {
    @library.PlainField() id;
    @library.Nested(() => Customer) head;
    @library.Nested(() => Customer) spouse;
    @library.Sealed() note;
  }
  class Tree extends Family {
    @library.Nested(() => Tree) parent;
  }
  const { decrypted, encrypted, plainResponse, requireRecentLogin } = library;
  const reveal = encrypted(Family, { unmask: ['head.phone'] });
  const router = new Router()
    .post('/a', requireRecentLogin({ within: 60_000 }), decrypted(Tree), reveal, handler)
    .get('/b', plainResponse({ exact: false }), handler)
    .post('/c', decrypted(Family, { exact: false }), encrypted(Family), handler)
    .get('/d', handler);
  const users = { byLogin: async () => undefined, byId: async () => undefined };
  const auth = library.createAuth({ secret: 'a sample secret that is long enough', users });
  const { routes, table } = await reviewRoutes([router, auth.routes()], { exact: true });
  const members = [
    'id',
    'head',
    'head.name',
    'head.phone',
    'spouse',
    'spouse.name',
    'spouse.phone',
    'parent',
  ];
  expect(routes.filter(({ exact }) => exact).map(({ path }) => path)).toEqual(['/a', '/d']);
  expect(routes[0]).toMatchObject({
    received: members,
    sent: members.slice(0, -1),
    encrypted: ['head.name', 'head.phone', 'spouse.name', 'spouse.phone'],
    clear: ['id'],
    masked: [{ path: 'spouse.phone', mask: 'phone unless pii' }],
    unmasked: ['head.phone'],
    recentLogin: 60_000,
  });
  expect(table).toMatch(/POST \/a +yes[^]*head\.phone UNMASKED[^]*id IN CLEAR[^]*GET \/b +NO/);
});

test("without the option, a review goes by the process's fieldCrypto, and in doubt says no", async () => {
  const router = new Router().get('/a', library.encrypted(Customer), handler);
  const scheme = library.classic({ key: '00112233445566778899aabbccddeeff' });
  const verdicts: boolean[] = [];
  for (const exact of [undefined, true, false, true]) {
    if (exact !== undefined) library.fieldCrypto({ scheme, exact });
    verdicts.push((await reviewRoutes([router])).routes[0].exact);
  }
  expect(verdicts).toEqual([false, true, false, false]);
});

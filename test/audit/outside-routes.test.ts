// Masks that are judged outside a route's own walk.
import { expect, test, vi } from 'vitest';
import {
  buildMenus,
  createAuth,
  errorResponses,
  Mask,
  masked,
  Nested,
  PlainField,
  plainResponse,
} from '../../src/index.js';
import { authApp, claimsOf, SECRET, userTable } from '../auth/app.js';
import { collectWarnings } from '../support/warnings.js';
import { auditedApp, ID_CARD, trail } from './trail.js';

class Resident {
  @PlainField() id;
  @Mask('idCard', { unless: 'reveal' }) idCard = ID_CARD;
}

const resident = (id) => Object.assign(new Resident(), { id });
const SEVENTH = [[{ members: ['Resident.idCard'], ids: [7] }]];
const MASK = '000***********001X';
const menus = (user) =>
  buildMenus([{ id: 1, type: 'menu', title: 'a', meta: resident(7) }] as any, user);

/** Ann may see whole values, and Bob may not. */
async function loggedIn(options, after: any[] = []) {
  const parts = trail();
  const users = userTable();
  users.rows[0].permissions = ['reveal'];
  const app = await authApp({ users, ...options }, { before: [parts.audit.middleware()], after });
  const [ann, bob] = [(await app.tokens()).token, (await app.tokens('bob')).token];
  return { ...parts, ...app, ann, bob };
}

const PROFILES: [string, (user) => object][] = [
  ['a DTO', () => resident(7)],
  ['a DTO inside an object', () => ({ people: [resident(7)] })],
  ["a menu's meta", menus],
];

test.each(PROFILES)('/auth/me records %s, or does not send it', async (_, profile) => {
  const { visit, ann, bob, rows, details, fail } = await loggedIn({ profile });
  expect((await visit(bob, '/auth/me')).text).toContain(MASK);
  expect(rows).toEqual([]);
  expect((await visit(ann, '/auth/me')).text).toContain(ID_CARD);
  expect(details('disclosure')).toEqual(SEVENTH);
  expect(rows).toMatchObject([{ userId: '1', route: 'GET /auth/me' }]);
  collectWarnings('AUDIT_FAILING');
  fail();
  const { outcome, text } = await visit(ann, '/auth/me');
  expect([outcome, text.includes(ID_CARD)]).toEqual(['503 AUDIT_UNAVAILABLE', false]);
});

test("a menu's meta is recorded in a handler of the app", async () => {
  const handler = (ctx, next) =>
    ctx.path === '/menus' ? (ctx.body = menus(ctx.state.user)) : next();
  const { visit, ann, details } = await loggedIn({}, [handler]);
  expect((await visit(ann, '/menus')).text).toContain(ID_CARD);
  expect(details('disclosure')).toEqual(SEVENTH);
});

test("a profile's menus are recorded with no authenticate() above", async () => {
  const { router, get, details } = await auditedApp();
  const users = userTable();
  users.rows[0].permissions = ['reveal'];
  const auth = createAuth({ secret: SECRET, users, profile: menus });
  router.get('/in', async (ctx) => (ctx.body = (await auth.loginAs(ctx, 1)).token));
  router.use(auth.routes().routes());
  const authorization = `Bearer ${(await get('/in', '')).text}`;
  expect((await get('/auth/me', '', { authorization })).text).toContain(ID_CARD);
  expect(details('disclosure')).toEqual(SEVENTH);
});

test('claims and challenges show masks to everyone', async () => {
  const portal = { secretFields: [], verify: () => undefined, challenge: () => resident(7) };
  const { call, ann, rows } = await loggedIn({
    tokens: { claims: () => resident(7) },
    providers: { portal },
  });
  const headers = { authorization: `Bearer ${ann}` };
  const { data } = await call('/auth/login/portal/challenge', { json: {}, headers });
  expect([claimsOf(ann).idCard, data.idCard, rows]).toEqual([MASK, MASK, []]);
});

test('what a layer above the middleware shows is recorded', async () => {
  const above = async (ctx, next) => {
    await next();
    ctx.body = resident(7);
  };
  const layers = (middleware) => [errorResponses(), above, middleware];
  const { get, details } = await auditedApp({ layers });
  expect((await get('/')).text).toContain(ID_CARD);
  await vi.waitFor(() => expect(details('disclosure')).toEqual(SEVENTH));
});

test.each<[string, (ctx) => any]>([
  ['its state', ({ state }) => ({ state })],
  ['a copy of its state', ({ state }) => ({ state: { ...state } })],
  ['a copy of itself', (ctx) => ({ ...ctx })],
])('masked and write find the request through %s', async (_, contextOf) => {
  const { audit, router, get, rows, details, fail } = await auditedApp();
  router.get('/export', async (ctx) => {
    const { idCard } = await masked(Resident, resident(7), contextOf(ctx));
    ctx.body = `${idCard} ${rows.length}`;
  });
  router.get('/note', async (ctx) => void (await audit.write(contextOf(ctx), 'note')));
  expect((await get('/export', 'clerk')).text).toBe(`${MASK} 0`);
  expect((await get('/export')).text).toBe(`${ID_CARD} 1`);
  await get('/note');
  expect(details('disclosure')).toEqual(SEVENTH);
  expect(rows).toMatchObject(
    ['GET /export', 'GET /note'].map((route) => ({ userId: 'manager', ip: '127.0.0.1', route })),
  );
  fail();
  expect((await get('/export')).status).toBe(503);
});

test('rows with no id get one warning for each class', async () => {
  class Person {
    @Mask('idCard', { unless: 'reveal' }) idCard;
  }
  class Case {
    @PlainField() id;
    @Nested(() => Person) person;
  }
  const { router, get, details } = await auditedApp();
  const warnings = collectWarnings('AUDIT_NO_ID');
  router.get('/', plainResponse(Case), (ctx) => {
    ctx.body = { id: 7, person: { idCard: ID_CARD, ...ctx.query } };
  });
  await get('/?id=p1');
  await get('/', 'clerk');
  expect(warnings).toEqual([]);
  await get('/');
  await get('/');
  expect(details('disclosure').map(([{ ids }]) => ids)).toEqual([['p1'], [null], [null]]);
  expect(warnings).toEqual([expect.stringMatching(/row of Person .* whose value/)]);
});

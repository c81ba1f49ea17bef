import { expect, test } from 'vitest';
import { bearer, HOUR, travel } from '../auth/app.js';
import { staffApp } from './staff-app.js';

const FORBIDDEN = '403 FORBIDDEN';
// One is closed by a rule alone, and the other by a guard alone.
const CLOSED = ['/desk/report', '/open/customers'];

async function outcomes(app, token?) {
  return [await app.outcome(CLOSED[0], token), await app.outcome(CLOSED[1], token)];
}

test.each<[string, (app: any, token: string) => unknown]>([
  ['TOKEN_EXPIRED', () => travel(HOUR)],
  [
    'SESSION_LOGGED_OUT',
    (app, token) => app.call('/auth/logout', { method: 'POST', headers: bearer(token) }),
  ],
  ['SESSION_REPLACED', (app) => app.logIn('bob')],
  ['SESSION_KICKED', (app) => app.auth.kickUser(2)],
])('rules and guards answer 401 %s, and a public route carries on', async (code, spoil) => {
  const app = await staffApp(undefined, undefined, { sessions: { max: 1 } });
  const token = await app.logIn('bob');
  expect(await outcomes(app, token)).toEqual(['200', '200']);
  await spoil(app, token);
  expect(await outcomes(app, token)).toEqual([`401 ${code}`, `401 ${code}`]);
  expect(await app.outcome('/open/report', token)).toBe('200');
});

test.each([
  [undefined, 'TOKEN_MISSING', 'Bearer'],
  ['made-up', 'TOKEN_INVALID', 'Bearer error="invalid_token"'],
])('the token %s is 401 %s, with a challenge', async (token, code, challenge) => {
  const app = await staffApp();
  for (const path of [...CLOSED, '/no-rule/report']) {
    expect(await app.outcome(path, token)).toBe(`401 ${code}`);
    expect((await app.visit(path, token)).headers.get('www-authenticate')).toBe(challenge);
  }
});

test('a caller without the right gets 403, and so does anyone where no rule matches', async () => {
  const app = await staffApp();
  const [ann, bob] = [await app.logIn('ann'), await app.logIn('bob')];
  expect(await app.outcome('/desk/settings', ann)).toBe('200');
  expect(await app.outcome('/desk/settings', bob)).toBe(FORBIDDEN);
  expect(await app.outcome('/no-rule/report', ann)).toBe(FORBIDDEN);
});

test("another realm's token opens nothing", async () => {
  const members = await staffApp(undefined, undefined, { realm: 'members' });
  const token = await members.logIn('ann');
  expect(await outcomes(await staffApp(), token)).toEqual(Array(2).fill('401 TOKEN_INVALID'));
});

test.each<[string, (app: any) => unknown]>([
  ['a role', ({ db, roles }) => ((db.clerk.permissions = []), roles.reload())],
  ['a group', ({ db, roles }) => ((db.groups[0].roles = []), roles.reload())],
  ['a user', ({ db, auth }) => ((db.users.rows[1].groups = []), auth.invalidate(2))],
])('a change to %s reaches a logged-in user at the next request', async (_, change) => {
  const app = await staffApp();
  const token = await app.logIn('bob');
  expect(await outcomes(app, token)).toEqual(['200', '200']);
  await change(app);
  expect(await outcomes(app, token)).toEqual([FORBIDDEN, FORBIDDEN]);
});

test('roles that do not load leave nobody their old rights', async () => {
  const app = await staffApp();
  const token = await app.logIn('bob');
  Object.assign(app.db.clerk, { inherits: ['admin'] });
  await expect(app.roles.reload()).rejects.toThrow(/cycle/);
  expect(await outcomes(app, token)).toEqual(Array(2).fill('503 STORE_UNAVAILABLE'));
  Object.assign(app.db.clerk, { inherits: [] });
  expect(await outcomes(app, token)).toEqual(['200', '200']);
});

test("a mask goes by the caller's roles of the moment", async () => {
  const app = await staffApp();
  const [ann, bob] = [await app.logIn('ann'), await app.logIn('bob')];
  const phone = async (token?) => (await app.visit('/open/report', token)).body.phone;
  const [hidden, shown] = ['138****0001', '13800000001'];
  expect([await phone(), await phone(bob), await phone(ann)]).toEqual([hidden, hidden, shown]);
  app.db.clerk.permissions.push('customer:phone');
  await app.roles.reload();
  await app.auth.kickUser(1);
  expect([await phone(bob), await phone(ann)]).toEqual([shown, hidden]);
});

test('/auth/me carries menus, buttons and routes, and they follow a change of roles', async () => {
  const app = await staffApp();
  const [ann, bob] = [await app.logIn('ann'), await app.logIn('bob')];
  const me = async (token) => (await app.visit('/auth/me', token)).data;
  expect(await me(ann)).toMatchObject({
    roles: ['admin', 'clerk'],
    menus: [{ title: 'Desk', children: [{ title: 'Customers' }, { title: 'Settings' }] }],
    buttons: ['customer:remove'],
  });
  expect(await me(bob)).toMatchObject({
    roles: ['clerk'],
    permissions: ['info:read', 'customer:list'],
    routes: [{ path: '/desk', component: 'Layout', children: [{ path: 'customers' }] }],
    buttons: [],
  });
  app.db.clerk.permissions = [];
  await app.roles.reload();
  expect(await me(bob)).toMatchObject({ menus: [], routes: [] });
});

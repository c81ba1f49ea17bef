import Router from '@koa/router';
import { expect, it } from 'vitest';
import { currentUser } from '../../src/index.js';
import { authApp, claimsOf, hmacToken, PASSWORD, userTable } from './app.js';

function withOffices() {
  const users = userTable();
  Object.assign(users.rows[0], { offices: ['north'], previousHashes: ['{noop}older'] });
  return users;
}

it('attributes reach the handler, frozen, and no token, copy or /auth/me', async () => {
  const { tokens, visit, handled } = await authApp({
    users: withOffices(),
    attributes: async (row) => row,
    profile: (user) => ({ ...user, user }),
    tokens: { claims: (user) => ({ user, own: user.attributes }) },
  });
  const { token } = await tokens();
  const texts = [(await visit(token)).text, (await visit(token, '/auth/me')).text];
  expect([...texts, JSON.stringify(claimsOf(token))].join()).not.toContain('north');
  const [{ attributes }] = handled;
  expect(attributes.offices).toEqual(['north']);
  expect(() => attributes.offices.push('south')).toThrow(TypeError);
  expect(JSON.stringify(attributes)).not.toMatch(/\$2b|older/);
});

it("a login's own request has those of byId's row, as has a refresh", async () => {
  const users = withOffices();
  users.byLogin.mockResolvedValue({ id: 1, username: 'ann', passwordHash: `{noop}${PASSWORD}` });
  const format = (data) => ({ data, seen: currentUser()!.attributes });
  const attributes = (row) => ({ office: row.offices[0] });
  const { login, refresh } = await authApp({ users, attributes }, { routes: { format } });
  const { body } = await login();
  const renewed = await refresh(body.data.refreshToken);
  expect([body.seen, renewed.body.seen]).toEqual([{ office: 'north' }, { office: 'north' }]);
});

it('a stateless user has them too', async () => {
  const stateless = { user: ({ office }) => ({ id: 1, username: 'ann', office }) };
  const router = new Router().get('/own', (ctx) => (ctx.body = ctx.state.user.attributes));
  const attributes = ({ office }) => ({ office });
  const { visit } = await authApp({ stateless, attributes }, { after: [router.routes()] });
  const token = hmacToken({ alg: 'HS256' }, { office: 'north', exp: Date.now() / 1000 + 60 });
  expect((await visit(token, '/own')).body).toEqual({ office: 'north' });
});

it.each([
  [() => Promise.reject(new Error('down')), '503 STORE_UNAVAILABLE'],
  [(row) => Object.assign(row, { row }), '500 CONFIG_INVALID'],
])('a hook that fails lets nobody in without them (%#)', async (failing, outcome) => {
  let attributes: any = () => ({});
  const app = await authApp({ attributes: (row) => attributes(row) });
  const { token } = await app.tokens();
  attributes = failing;
  expect([(await app.visit(token)).outcome, (await app.login()).outcome]).toEqual([
    outcome,
    outcome,
  ]);
  expect([app.handled.length, (await app.auth.sessions(1)).length]).toEqual([0, 1]);
});

it('previousHashes is left out wherever passwordHash is', async () => {
  const users = withOffices();
  const row = () => ({ row: users.rows[0] });
  const providers = {
    badge: { secretFields: [], verify: () => null, challenge: async () => row() },
  };
  const app = await authApp({ users, profile: row, tokens: { claims: row }, providers });
  const { token } = await app.tokens();
  const me = await app.visit(token, '/auth/me');
  const challenge = await app.call('/auth/login/badge/challenge', { json: {} });
  for (const text of [me.text, challenge.text, JSON.stringify(claimsOf(token))]) {
    expect(text).toContain('north');
    expect(text).not.toMatch(/\$2b|older/);
  }
});

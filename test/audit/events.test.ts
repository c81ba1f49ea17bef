import { Agent, get as httpGet } from 'node:http';
import bodyParser from 'koa-bodyparser';
import { expect, test, vi } from 'vitest';
import {
  accessRules,
  createAuth,
  encrypted,
  errorResponses,
  requirePermission,
} from '../../src/index.js';
import { bearer, caller, MINUTE, PASSWORD, SECRET, travel, userTable } from '../auth/app.js';
import { auditedApp, ID_CARD, resident, trail } from './trail.js';

async function appWithLogins(options = {}) {
  const auth = createAuth({ secret: SECRET, users: userTable() });
  const rules = accessRules([
    { path: '/admin/**', allow: { roles: ['admin'] } },
    { path: '/**', allow: 'public' },
  ]);
  const app = await auditedApp({
    layers: (audit, crypto) => [
      ...[errorResponses(), audit, bodyParser(), crypto],
      ...[auth.authenticate(), rules, auth.routes({ encrypt: false }).routes()],
    ],
    ...options,
  });
  app.audit.watch(auth);
  app.audit.watch(auth);
  const call = caller(app.url);
  const login = (username, password = PASSWORD, headers = {}) =>
    call('/auth/login', { json: { username, password }, headers });
  async function recorded() {
    await app.audit.flush();
    return app.rows.map((row) => [row.action, row.userId, row.route, JSON.parse(row.detail)]);
  }
  return { ...app, auth, call, login, recorded };
}

test('auth events are recorded by user id, with nothing that the caller typed', async () => {
  const { auth, router, call, login, recorded, rows, app } = await appWithLogins();
  router.post('/admin/kick/:id', async (ctx) => void (ctx.body = await auth.kickUser(2)));
  app.proxy = true;
  await login('my-typed-password', 'wrong', { 'user-agent': 'typed', 'x-forwarded-for': 'typed' });
  await login('ann@example.test', 'wrong', { 'x-forwarded-for': '192.0.2.1:4000' });
  await login('bob', PASSWORD, { 'x-forwarded-for': 'fe80::1%typed' });
  const { token } = (await login('ann')).data;
  await call('/admin/kick/2', { method: 'POST', headers: bearer(token) });
  await call('/auth/logout', { method: 'POST', headers: bearer(token) });

  const [sessionId, provider, reason] = [expect.any(String), 'password', 'BAD_CREDENTIALS'];
  expect(await recorded()).toEqual([
    ['auth.failure', null, 'POST /auth/login', { provider, reason }],
    ['auth.failure', '1', 'POST /auth/login', { provider, reason }],
    ['auth.login', '2', 'POST /auth/login', { sessionId, provider }],
    ['auth.login', '1', 'POST /auth/login', { sessionId, provider }],
    ['auth.kick', '2', 'POST /admin/kick/:id', { sessionId, reason: 'SESSION_KICKED', by: '1' }],
    ['auth.logout', '1', 'POST /auth/logout', { sessionId }],
  ]);
  expect(rows.slice(0, 4).map((row) => row.ip)).toEqual([
    null,
    '192.0.2.1',
    'fe80::1',
    '127.0.0.1',
  ]);
  for (const secret of ['typed', 'ann', PASSWORD, token]) {
    expect(JSON.stringify(rows)).not.toContain(secret);
  }
});

test('every event of createAuth is watched', () => {
  const names: string[] = [];
  trail().audit.watch({ on: (name) => (names.push(name), () => {}) });
  expect(names).toEqual(expect.arrayContaining(['lockout', 'confirmation', 'passwordReset']));
});

test.each([
  ['fails', () => Promise.reject(new Error('down'))],
  ['hangs', () => new Promise(() => {})],
])('a login succeeds while append %s, and is recorded later', async (_, append) => {
  const { table, login, mend, batches, details } = await appWithLogins({ timeout: 200 });
  table.append = append;
  expect((await login('ann')).status).toBe(200);
  await vi.waitFor(() => expect(batches).not.toEqual([]));
  expect((await login('bob')).status).toBe(200);
  mend();
  await vi.waitFor(() => expect(details('auth.login')).toHaveLength(2), { timeout: 30_000 });
});

test('each kind of 403 is recorded, by pattern and never by path', async () => {
  const { router, call, login, recorded, fail, mend } = await appWithLogins();
  router.get('/guarded/:id', requirePermission('none'), () => {});
  router.get('/thrown/:id', (ctx) => ctx.throw(403, `no ${ctx.params.id}`));
  router.get('/bare/:id', (ctx) => void (ctx.status = 403));
  const headers = bearer((await login('bob')).data.token);
  fail();
  for (const kind of ['guarded', 'thrown', 'bare', 'admin']) {
    expect((await call(`/${kind}/${ID_CARD}?q=1`, { headers })).status).toBe(403);
  }
  expect((await call('/guarded/1')).status).toBe(401);
  expect((await call('/absent')).status).toBe(404);
  mend();
  await vi.waitFor(async () =>
    expect((await recorded()).slice(1)).toEqual(
      ['/guarded/:id', '/thrown/:id', '/bare/:id', '/admin/**'].map((pattern) => [
        ...['forbidden', '2', `GET ${pattern}`],
        { reason: 'FORBIDDEN' },
      ]),
    ),
  );
});

async function floodedApp() {
  const app = await appWithLogins();
  app.app.proxy = true;
  app.router.get('/closed', (ctx) => void (ctx.status = 403));
  app.router.get('/reveal', encrypted(), (ctx) => void (ctx.body = resident(1)));
  const agent = new Agent({ keepAlive: true, maxSockets: 8 });
  const knock = (address) =>
    new Promise((resolve) => {
      const options = { agent, headers: { 'x-forwarded-for': address } };
      httpGet(`${app.url}/closed`, options, (response) => response.resume().on('end', resolve));
    });
  const flood = (count, addressOf) =>
    Promise.all(Array.from({ length: count }, (_, n) => knock(addressOf(n))));
  const dropped = () => app.details('dropped').reduce((sum, { count }) => sum + count, 0);
  travel(0);
  return { ...app, flood, dropped };
}

test('an anonymous flood is rationed and counted, and crowds nothing out', async () => {
  const { flood, get, login, audit, details, dropped, rows } = await floodedApp();
  await flood(400, () => '192.0.2.1');
  await audit.flush();
  expect([details('forbidden').length, dropped()]).toEqual([100, 300]);

  const [, shown] = await Promise.all([
    flood(600, (n) => `2001:db8::${n}`),
    get('/reveal'),
    get('/closed', 'clerk'),
    login('ann', 'wrong'),
  ]);
  await audit.flush();
  expect([details('forbidden').length, dropped()]).toEqual([301, 700]);
  expect([shown.status, details('disclosure').length]).toEqual([200, 1]);
  expect(details('auth.failure')).toHaveLength(1);

  travel(MINUTE);
  await flood(1, () => '192.0.2.1');
  await audit.flush();
  expect(details('forbidden')).toHaveLength(302);
  expect((await audit.verify(rows)).ok).toBe(true);
});

test('a flood during an outage fills only its own part of the queue', async () => {
  const { flood, fail, mend, login, audit, details, dropped } = await floodedApp();
  fail();
  for (let minute = 0; minute < 3; minute++) {
    await flood(300, (n) => `2001:db8::${n}`);
    travel(MINUTE);
  }
  await login('ann');
  mend();
  await vi.waitFor(() => audit.flush());
  expect(dropped()).toBeGreaterThan(300);
  expect(details('forbidden').length + dropped()).toBe(900);
  expect(details('auth.login')).toHaveLength(1);
});

test('the count of a flood is appended even if nothing follows it', async () => {
  const { flood, dropped, audit } = await floodedApp();
  await flood(100, () => '192.0.2.1');
  await audit.flush();
  await flood(50, () => '192.0.2.1');
  await vi.waitFor(() => expect(dropped()).toBe(50), { timeout: 30_000 });
});

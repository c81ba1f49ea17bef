// Revocation while a real Redis is out of memory under `noeviction`.
import Router from '@koa/router';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { sharedCache } from '../../../src/access/shared-cache.js';
import { fieldCrypto, signed } from '../../../src/index.js';
import { redisStore } from '../../../src/stores/redis.js';
import { authApp, bearer, claimsOf, PASSWORD, userTable } from '../../auth/app.js';
import { SECRET, signedPeer } from '../../support/peers.js';
import { ask, connectTo, DEPLOYMENTS } from '../../support/redis-deployments.js';

describe.each(['single', 'cluster'] as const)('a full Redis (%s)', (kind) => {
  let redis, client, store;
  const onAll = (...command: [string, ...any[]]) =>
    Promise.all(redis.address.ports.map((port) => ask({ port }, ...command)));

  async function fill() {
    await onAll('config', 'set', 'maxmemory-policy', 'noeviction', 'maxmemory', '1');
    await expect(store.set('a:1', 'x', 1000)).rejects.toThrow('OOM');
  }
  const free = () => onAll('config', 'set', 'maxmemory', '0');

  async function instances(options = {}) {
    const users = userTable();
    const start = () => authApp({ store, users, ...options });
    return { a: await start(), b: await start(), users };
  }

  beforeAll(async () => {
    redis = await DEPLOYMENTS[kind]();
    client = connectTo(redis.address);
    store = redisStore(client, { timeout: 30_000 });
  });
  afterEach(() => free().then(() => onAll('flushall')));
  afterAll(async () => {
    client.disconnect();
    await redis.close();
  });

  it.each<[string, string, (app, token) => Promise<unknown>, unknown]>([
    ['logout', 'SESSION_LOGGED_OUT', async (app, token) => (await app.logout(token)).status, 200],
    ['kick', 'SESSION_KICKED', (app, token) => app.auth.kick(claimsOf(token).sid), true],
    ['kickUser', 'SESSION_KICKED', (app) => app.auth.kickUser(1), 1],
  ])('lets %s end a session for good', async (_, code, end, result) => {
    const { a, b } = await instances();
    const [{ token, refreshToken }, bob] = [await a.tokens(), await a.tokens('bob')];
    await b.visit(token);
    await fill();
    expect(await end(a, token)).toBe(result);
    expect((await b.visit(token)).outcome).toBe(`401 ${code}`);
    expect((await b.visit(bob.token)).status).toBe(200);
    await free();
    expect((await b.refresh(refreshToken)).outcome).toBe(`401 ${code}`);
    expect(await b.auth.online()).toMatchObject([{ username: 'bob' }]);
  });

  it("lets a password change end the others' sessions and keep its own", async () => {
    const { a, b } = await instances();
    const [own, other] = [await a.tokens(), await a.tokens()];
    await fill();
    expect(await a.auth.kickUser(1, { except: claimsOf(own.token).sid })).toBe(1);
    expect((await b.visit(other.token)).outcome).toBe('401 SESSION_KICKED');
    expect((await b.visit(own.token)).status).toBe(200);
  });

  async function signedApp(prefix = '/auth') {
    const peer = signedPeer();
    const revocations = ['POST /users/*/kick'];
    const scheme = signed({ keys: { 'partner-1': SECRET }, store, revocations });
    const router = new Router().all('/users/:id/kick', async (ctx) => {
      ctx.body = { data: await app.auth.kickUser(Number(ctx.params.id)) };
    });
    const layers = { before: [fieldCrypto({ scheme })], after: [router.routes()] };
    const app = await authApp({ store }, { ...layers, routes: { prefix } });
    /** Signs once, and gives what sends those bytes. */
    function request(method, path, token?, json?) {
      const headers = token ? bearer(token) : {};
      const init = peer.sign(method, path, json && JSON.stringify(json), headers);
      return () => app.call(path, { ...init, headers: { ...init.headers, ...headers } });
    }
    async function login() {
      const json = { username: 'ann', password: peer.enc(PASSWORD) };
      return peer.dec((await request('POST', `${prefix}/login`, undefined, json)()).data.token);
    }
    return { ...app, request, login };
  }

  it.each(['/auth', '/api/session'])('lets a signed logout under %s through', async (prefix) => {
    const { login, request, handled } = await signedApp(prefix);
    const token = await login();
    await fill();
    expect((await request('POST', '/private', token)()).outcome).toBe('503 STORE_UNAVAILABLE');
    expect(handled).toEqual([]);
    expect((await request('POST', `${prefix}/logout`, token)()).outcome).toBe('200');
    await free();
    expect((await request('GET', '/private', token)()).outcome).toBe('401 SESSION_LOGGED_OUT');
  });

  it('lets a listed signed kick through, once', async () => {
    const { login, request, auth } = await signedApp();
    const [earlier, kick] = [request('POST', '/users/1/kick'), request('POST', '/users/1/kick')];
    expect((await earlier()).data).toBe(0);
    await login();
    await fill();
    expect((await earlier()).outcome).toBe('503 STORE_UNAVAILABLE');
    expect((await request('PUT', '/users/1/kick')()).outcome).toBe('503 STORE_UNAVAILABLE');
    expect(await auth.sessions(1)).toHaveLength(1);
    const answers = await Promise.all([kick(), kick()]);
    expect(answers.map(({ outcome }) => outcome).sort()).toEqual(['200', '409 REQUEST_REPLAYED']);
    expect(await auth.sessions(1)).toEqual([]);
    await free();
    await login();
    expect((await kick()).outcome).toBe('409 REQUEST_REPLAYED');
    expect(await auth.sessions(1)).toHaveLength(1);
  });

  it('ends a session whose refresh token is reused', async () => {
    const { a, b } = await instances({ sessions: { refreshGrace: 0 } });
    const first = await a.tokens();
    const second = (await a.refresh(first.refreshToken)).data;
    await fill();
    expect((await a.refresh(first.refreshToken)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
    expect((await b.visit(second.token)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
  });

  it('takes rights away on invalidate, and ends the sessions of a disabled user', async () => {
    const { a, b, users } = await instances();
    const { token } = await a.tokens();
    await b.visit(token);
    await fill();
    users.rows[0].roles = [];
    await a.auth.invalidate(1);
    expect((await b.visit(token)).data.roles).toEqual([]);
    users.rows[0].status = 'disabled';
    await a.auth.invalidate(1);
    expect((await b.visit(token)).outcome).toBe('401 ACCOUNT_DISABLED');
    expect(await a.auth.sessions(1)).toEqual([]);
  });

  it('replaces a session if it fills up during the login, and refuses later logins', async () => {
    const { a, b, users } = await instances({ sessions: { max: 1 } });
    const old = await a.tokens();
    users.byId.mockImplementationOnce(async () => (await fill(), users.rows[0]));
    const next = await a.tokens();
    expect((await b.visit(old.token)).outcome).toBe('401 SESSION_REPLACED');
    expect((await a.login()).outcome).toBe('503 STORE_UNAVAILABLE');
    expect((await b.visit(next.token)).status).toBe(200);
  });

  it('carries a reload to another instance', async () => {
    let data = 'old';
    const [one, other] = [1, 2].map(() => sharedCache('rules', () => data, String, { store }));
    await other!.current();
    await fill();
    data = 'new';
    await one!.reload();
    expect(await other!.current()).toBe('new');
  });

  it('replaces a value only with one that is no longer', async () => {
    await store.set('a:held', 'four', 600_000);
    await fill();
    await expect(store.swap('a:held', 'four', 'longer', 600_000)).rejects.toThrow('OOM');
    expect(await store.swap('a:held', 'four', 'five', 600_000)).toBe(true);
    expect(await store.get('a:held')).toBe('five');
  });
});

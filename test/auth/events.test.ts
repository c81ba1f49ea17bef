import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, vi } from 'vitest';
import { currentUser } from '../../src/index.js';
import { authApp, claimsOf, PASSWORD, times, travel } from './app.js';

describe('events', () => {
  it('carry the user, the IP and the time, and no secret', async () => {
    const app = await authApp({ realm: 'staff', lockout: { attempts: 1 } });
    travel(0);
    const first = await app.tokens();
    await app.refresh(first.refreshToken);
    await app.logout(first.token);
    await app.logout(first.token);
    const second = await app.tokens();
    await app.auth.kickUser(1);
    await app.login('ann', 'wrong');
    await app.login('nobody');

    const common = { realm: 'staff', ip: '127.0.0.1', agent: 'node', time: Date.now() };
    const ann = { ...common, userId: 1, username: 'ann' };
    const nobody = { ...common, userId: undefined, username: 'nobody' };
    const [one, two] = [first, second].map(({ token }) => claimsOf(token).sid);
    const failure = { name: 'failure', provider: 'password', reason: 'BAD_CREDENTIALS' };
    const lockout = { name: 'lockout', until: Date.now() + 900_000 };
    expect(app.events).toEqual([
      { name: 'login', ...ann, sessionId: one, provider: 'password' },
      { name: 'refresh', ...ann, sessionId: one },
      { name: 'logout', ...ann, sessionId: one },
      { name: 'login', ...ann, sessionId: two, provider: 'password' },
      { name: 'kick', ...ann, sessionId: two, reason: 'SESSION_KICKED' },
      { ...lockout, ...ann },
      { ...failure, ...ann },
      { ...lockout, ...nobody },
      { ...failure, ...nobody },
    ]);
  });

  it("keep a caller's text to one short line, and believe a proxy only if Koa does", async () => {
    const { call, events, app } = await authApp();
    const json = { username: `a\r\nb${'c'.repeat(900)}`, password: PASSWORD };
    const headers = { 'x-forwarded-for': '192.0.2.7' };
    await call('/auth/login', { json, headers });
    app.proxy = true;
    await call('/auth/login', { json, headers });
    expect(events[0].username).toBe(`a??b${'c'.repeat(252)}`);
    expect(events.map(({ ip }) => ip)).toEqual(['127.0.0.1', '192.0.2.7']);
  });

  it('reach every listener until it stops, and one that fails is only reported', async () => {
    const { auth, login, errors } = await authApp();
    const listener = vi.fn();
    auth.on('login', () => Promise.reject(new Error('the audit log is down')));
    const stop = auth.on('login', listener);
    expect((await login()).status).toBe(200);
    expect(errors).toMatchObject([{ message: 'the audit log is down' }]);
    stop();
    await login();
    expect(listener).toHaveBeenCalledOnce();
  });
});

describe('currentUser', () => {
  it('is the caller of each of many requests at once, and nobody outside', async () => {
    async function service(ctx, next) {
      if (ctx.path !== '/deep') return next();
      await sleep(5);
      ctx.body = await new Promise((resolve) =>
        setImmediate(() => resolve({ name: currentUser()?.username })),
      );
    }
    const { tokens, visit } = await authApp({}, { after: [service] });
    const held = [(await tokens()).token, (await tokens('bob')).token, 'bad'];
    const names = await times(30, async (at) => (await visit(held[at % 3], '/deep')).body.name);
    expect(names).toEqual(Array(10).fill(['ann', 'bob', undefined]).flat());
    expect(currentUser()).toBeUndefined();
  });

  it('follows a login and a logout within the request', async () => {
    const seen: unknown[] = [];
    async function watch(_, next) {
      seen.push(currentUser()?.id);
      await next();
      seen.push(currentUser()?.id);
    }
    const { tokens, logout } = await authApp({}, { after: [watch] });
    await logout((await tokens()).token);
    expect(seen).toEqual([undefined, 1, 1, undefined]);
  });

  it('cannot be changed for a later request, and has what `rights` gives', async () => {
    const rights = ({ roles }) => ({ roles, permissions: roles.map((role) => `${role}:*`) });
    const { tokens, visit, handled } = await authApp({ rights });
    await visit((await tokens()).token);
    expect(handled[0].permissions).toEqual(['admin:*']);
    expect(() => handled[0].roles.push('root')).toThrow(TypeError);
    expect(() => (handled[0].id = 2)).toThrow(TypeError);
  });
});

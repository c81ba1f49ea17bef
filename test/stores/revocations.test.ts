// Signed logouts while a memory store is full of nonces.
import { expect, it } from 'vitest';
import { fieldCrypto, memoryStore, signed } from '../../src/index.js';
import { authApp, bearer, MINUTE, travel } from '../auth/app.js';
import { SECRET, signedPeer } from '../support/peers.js';

const keys = { 'partner-1': SECRET };

it('lets only a fresh, well-signed logout through, wherever it is mounted', async () => {
  const scheme = signed({ keys, store: memoryStore({ maxEntries: 1 }) });
  const mount = (ctx, next) => ((ctx.path = ctx.path.replace(/^\/staff/, '')), next());
  const before = [fieldCrypto({ scheme }), mount];
  const { call, tokens, visit } = await authApp({}, { before, routes: { encrypt: false } });
  const { token } = await tokens();
  function request(path, peer = signedPeer()) {
    const init = peer.sign('POST', path, undefined, bearer(token));
    const headers = { ...init.headers, ...bearer(token) };
    return async () => (await call(path, { ...init, headers })).outcome;
  }
  const stale = request('/staff/auth/logout');
  travel(6 * MINUTE);
  expect(await request('/private')()).toBe('200');
  expect(await request('/private')()).toBe('503 BUSY');
  expect(await request('/private?next=/auth/logout')()).toBe('503 BUSY');
  expect(await stale()).toBe('401 REQUEST_STALE');
  const forger = signedPeer('partner-1', '0123456789abcdef0123456789abcdef');
  expect(await request('/staff/auth/logout', forger)()).toBe('401 SIGNATURE_INVALID');
  expect((await visit(token)).status).toBe(200);
  expect(await request('/staff/auth/logout')()).toBe('200');
  expect((await visit(token)).outcome).toBe('401 SESSION_LOGGED_OUT');
});

it("exempts no request by another app's logout, or without a token of the route's own", async () => {
  const scheme = signed({ keys, store: memoryStore({ maxEntries: 1 }) });
  const before = [fieldCrypto({ scheme })];
  const { call, tokens } = await authApp({}, { before, routes: { encrypt: false } });
  const routes = { encrypt: false, prefix: '/other' };
  const other = await authApp({ secret: 'fedcba9876543210'.repeat(4) }, { routes });
  const [{ token }, foreign] = [await tokens(), other.auth.routes(routes)];
  async function outcome(path, given = token, method = 'POST') {
    const init = signedPeer().sign(method, path, undefined, bearer(given));
    return (await call(path, { ...init, headers: { ...init.headers, ...bearer(given) } })).outcome;
  }
  expect(foreign.match('/other/logout', 'POST').route).toBe(true);
  expect(await outcome('/private')).toBe('200');
  expect(await outcome('/other/logout')).toBe('503 BUSY');
  expect(await outcome('/notes/auth/logout', 'not.a.token')).toBe('503 BUSY');
  expect(await outcome('/auth/logout', token, 'DELETE')).toBe('503 BUSY');
  expect(await outcome('/auth/logout')).toBe('200');
});

it.each([['POST /kick'], [['/kick']], [['post /kick']], [[7]]])('refuses revocations %j', (bad) => {
  expect(() => signed({ keys, revocations: bad as any })).toThrow('signed revocations: expected');
});

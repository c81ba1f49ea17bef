// What one release stores must open in every later one. If a test here fails, mend the code.
import { readFileSync } from 'node:fs';
import Router from '@koa/router';
import { expect, it } from 'vitest';
import {
  fieldCrypto,
  memoryStore,
  phoneCodes,
  requireRecentLogin,
  signed,
} from '../../src/index.js';
import { signedPeer } from '../support/peers.js';
import { authApp, bearer, HOUR, MINUTE, PASSWORD, travel, userTable } from './app.js';
import { factorApp, totpNow } from './factor-contract.js';

const frozen = JSON.parse(
  readFileSync(new URL('../fixtures/auth/stored-v1.json', import.meta.url), 'utf8'),
);
const { live, bound, loggedOut } = frozen;

async function restored(edit = (_key, text) => text) {
  travel(0);
  travel(frozen.time + 1000 - Date.now());
  const [store, users] = [memoryStore(), userTable()];
  for (const [key, text] of Object.entries(frozen.records)) {
    await store.set(key, edit(key, text), HOUR);
  }
  const options = {
    secret: frozen.secret,
    store,
    users,
    lockout: { attempts: 3 },
    captcha: { afterFailures: 2 },
    providers: { phone: phoneCodes({ byPhone: users.byLogin, send() {} }) },
  };
  const before = [fieldCrypto({ scheme: signed({ keys: { 'partner-1': frozen.peerSecret } }) })];
  const reveal = new Router().get('/reveal', requireRecentLogin(), (ctx) => (ctx.body = 'whole'));
  const routes = { encrypt: false, paths: { confirm: '/confirm' } };
  return authApp(options, { before, after: [reveal.routes()], routes });
}

it.each(Object.entries(frozen.hashes))('a stored %s hash logs in', async (_, passwordHash) => {
  const { login, users } = await authApp();
  users.rows[0].passwordHash = passwordHash;
  expect((await login('ann', 'wrong')).status).toBe(401);
  expect((await login('ann', frozen.password)).status).toBe(200);
});

it('a stored session takes its access and refresh token, and is listed', async () => {
  const { visit, refresh, auth } = await restored();
  expect((await visit(live.token)).data).toMatchObject({ id: 1, username: 'ann' });
  const listed = { userId: 1, ip: '127.0.0.1', createdAt: frozen.time };
  expect(await auth.online()).toMatchObject([listed, listed]);
  expect((await visit((await refresh(live.refreshToken)).data.token)).status).toBe(200);
});

it('a stored session counts as not confirmed, until it confirms', async () => {
  const { visit, call, users } = await restored();
  users.rows[0].passwordHash = frozen.hashes.bcrypt;
  expect((await visit(live.token, '/reveal')).outcome).toBe('403 CONFIRMATION_REQUIRED');
  await call('/auth/confirm', { json: { password: frozen.password }, headers: bearer(live.token) });
  expect((await visit(live.token, '/reveal')).status).toBe(200);
});

it('a spent refresh token leads to the same successor, and later ends the session', async () => {
  const { refresh } = await restored();
  expect((await refresh(live.spentRefreshToken)).data.refreshToken).toBe(live.refreshToken);
  travel(MINUTE);
  expect((await refresh(live.spentRefreshToken)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
});

it('a bound session stays bound to the same secret', async () => {
  const { call, visit } = await restored();
  const { sign } = signedPeer('partner-1', frozen.peerSecret);
  expect((await visit(bound.token)).outcome).toBe('401 TOKEN_BINDING_FAILED');
  expect((await call('/private', sign('GET', '/private', '', bearer(bound.token)))).status).toBe(
    200,
  );
  const init = sign('POST', '/auth/refresh', JSON.stringify(bound));
  expect((await call('/auth/refresh', init)).status).toBe(200);
});

it('a logout, a lockout, a captcha and a phone code still hold', async () => {
  const { visit, login, call, users } = await restored();
  expect((await visit(loggedOut.token)).outcome).toBe('401 SESSION_LOGGED_OUT');
  users.rows[1].username = 'renamed';
  for (const name of ['bob', 'renamed']) expect((await login(name)).status).toBe(429);
  for (const wrong of ['one', 'two']) await login('ann', wrong);
  expect((await login()).outcome).toBe('400 CAPTCHA_REQUIRED');
  expect((await login('ann', PASSWORD, frozen.captcha)).status).toBe(200);
  expect((await call('/auth/login/phone', { json: frozen.phoneCode })).status).toBe(200);
});

it.each(['session:', 'roster:'])('a %s record of a later version opens nothing', async (room) => {
  const { visit, refresh } = await restored((key, text) =>
    key.startsWith(room) ? text.replace('"v":1', '"v":1000') : text,
  );
  expect((await visit(live.token)).outcome).toBe('401 SESSION_EXPIRED');
  expect((await refresh(live.refreshToken)).outcome).toBe('401 SESSION_EXPIRED');
});

it('a ticket, a spent TOTP code and a count of wrong codes still hold', async () => {
  const file = new URL('../fixtures/auth/second-factor-v1.json', import.meta.url);
  const { time, records, ticket, passwordHash } = JSON.parse(readFileSync(file, 'utf8'));
  travel(0);
  travel(time - Date.now());
  async function withLimit(attempts) {
    const store = memoryStore();
    for (const [key, text] of Object.entries<string>(records)) await store.set(key, text, HOUR);
    const app = await factorApp({ store, lockout: { attempts } });
    app.users.rows[0].passwordHash = passwordHash;
    return async (code) => (await app.give(ticket, code, 'totp')).outcome;
  }
  const give = await withLimit(5);
  expect([await give(totpNow()), await give(totpNow(1))]).toEqual(['401 CODE_INVALID', '200']);
  expect(await (await withLimit(1))(totpNow(1))).toBe('429 LOGIN_LOCKED');
});

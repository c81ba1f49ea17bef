import { describe, expect, it } from 'vitest';
import { classic, fieldCrypto, signed } from '../../src/index.js';
import { dec, enc, KEY, SECRET, send, sendClassic, signedPeer } from '../support/peers.js';
import { authApp, bearer, claimsOf, MINUTE, PASSWORD, travel } from './app.js';

const OTHER_SECRET = '0123456789abcdef0123456789abcdef';
const [owner, stranger] = [signedPeer(), signedPeer('partner-2', OTHER_SECRET)];
const credentials = { username: 'ann', password: PASSWORD };

async function signedApp(options = {}, routes?) {
  const scheme = signed({ keys: { 'partner-1': SECRET, 'partner-2': OTHER_SECRET } });
  const app = await authApp(options, { before: [fieldCrypto({ scheme })], routes });
  function callAs(peer, method, path, json?, headers: any = {}) {
    const init = peer.sign(method, path, json && JSON.stringify(json), headers);
    return app.call(path, { ...init, headers: { ...init.headers, ...headers } });
  }
  const signedLogin = () =>
    callAs(owner, 'POST', '/auth/login', { ...credentials, password: owner.enc(PASSWORD) });
  async function boundTokens() {
    const { data } = await signedLogin();
    return { token: owner.dec(data.token), refreshToken: owner.dec(data.refreshToken) };
  }
  const refreshAs = (peer, token) =>
    callAs(peer, 'POST', '/auth/refresh', { refreshToken: peer.enc(token) });
  return { ...app, callAs, signedLogin, boundTokens, refreshAs };
}

describe('a login over signed', () => {
  it('needs a signature and an encrypted password', async () => {
    const { login, callAs, users } = await signedApp();
    expect((await login()).outcome).toBe('401 SIGNATURE_MISSING');
    const clear = await callAs(owner, 'POST', '/auth/login', credentials);
    expect(clear.outcome).toBe('400 NOT_CIPHERTEXT');
    const json = { ...credentials, password: owner.enc({ $ne: 1 }) };
    expect((await callAs(owner, 'POST', '/auth/login', json)).status).toBe(400);
    expect(users.byLogin).not.toHaveBeenCalled();
  });

  it('binds the access token to its secret', async () => {
    const { boundTokens, callAs, visit, logout, handled } = await signedApp();
    const { token } = await boundTokens();
    const refusals = [
      await visit(token),
      await logout(token),
      await callAs(stranger, 'GET', '/private', undefined, bearer(token)),
      await callAs(stranger, 'POST', '/auth/logout', undefined, bearer(token)),
    ];
    for (const { outcome } of refusals) expect(outcome).toBe('401 TOKEN_BINDING_FAILED');
    expect(handled).toEqual([]);
    expect((await callAs(owner, 'GET', '/private', undefined, bearer(token))).status).toBe(200);
  });

  it('binds the refresh token, which a stranger can neither spend nor spoil', async () => {
    const { boundTokens, refreshAs, visit } = await signedApp({ sessions: { refreshGrace: 0 } });
    const { refreshToken } = await boundTokens();
    expect((await refreshAs(stranger, refreshToken)).outcome).toBe('401 TOKEN_BINDING_FAILED');
    const { data } = await refreshAs(owner, refreshToken);
    expect((await visit(owner.dec(data.token))).outcome).toBe('401 TOKEN_BINDING_FAILED');
    expect((await refreshAs(stranger, refreshToken)).outcome).toBe('401 TOKEN_BINDING_FAILED');
    expect((await refreshAs(owner, owner.dec(data.refreshToken))).status).toBe(200);
  });

  it('binds with encrypt: false too, and a renewed token stays bound', async () => {
    const app = await signedApp({ transport: { renewHeader: 'X-Token' } }, { encrypt: false });
    const { data } = await app.callAs(owner, 'POST', '/auth/login', credentials);
    expect((await app.refresh(data.refreshToken)).outcome).toBe('401 TOKEN_BINDING_FAILED');
    travel(8 * MINUTE);
    const { headers } = await app.callAs(owner, 'GET', '/private', undefined, bearer(data.token));
    const renewed = await app.call('/private', {
      headers: { authorization: headers.get('x-token') },
    });
    expect(renewed.outcome).toBe('401 TOKEN_BINDING_FAILED');
  });

  it('gives sessions of one secret different bindings', async () => {
    const { boundTokens } = await signedApp();
    const [one, other] = [await boundTokens(), await boundTokens()];
    expect(claimsOf(one.token).bnd).not.toBe(claimsOf(other.token).bnd);
  });

  it('binds a cookie', async () => {
    const { signedLogin, callAs, call } = await signedApp({ transport: { cookie: true } });
    const headers = { cookie: (await signedLogin()).headers.get('set-cookie')!.split(';')[0] };
    expect((await call('/private', { headers })).outcome).toBe('401 TOKEN_BINDING_FAILED');
    expect((await callAs(owner, 'GET', '/private', undefined, headers)).status).toBe(200);
  });

  it.each([
    ['authorization', '200'],
    ['token', '401 TOKEN_BINDING_FAILED'],
  ])('an unbound token in %s on a signed request gets %s', async (header, outcome) => {
    const app = await signedApp({ transport: { header, prefix: '' } }, { encrypt: false });
    const headers = { [header]: (await app.tokens()).token };
    expect((await app.call('/private', { headers })).status).toBe(200);
    expect((await app.callAs(owner, 'GET', '/private', undefined, headers)).outcome).toBe(outcome);
  });
});

describe('a login over classic', () => {
  async function classicLogin(options = {}, routes?) {
    const before = [fieldCrypto({ scheme: classic({ key: KEY }) })];
    const app = await authApp(options, { before, routes });
    const wire = { ...credentials, password: enc(PASSWORD) };
    return { ...app, answer: await sendClassic(`${app.url}/auth/login`, wire, credentials) };
  }

  it('has its password and tokens encrypted, whatever the format', async () => {
    const format = (data) => ({ jwt: data.token, again: data.refreshToken });
    const { answer, visit, url, login } = await classicLogin({}, { format });
    expect((await visit(dec(answer.json.jwt))).status).toBe(200);
    const { again } = answer.json;
    const bodies = [{ refreshToken: again }, { refreshToken: dec(again) }] as const;
    const { json } = await sendClassic(`${url}/auth/refresh`, ...bodies);
    expect((await visit(dec(json.jwt))).status).toBe(200);
    expect((await login()).status).toBe(400);
  });

  it.each([{ cookie: true }, { responseHeader: 'accessToken' }])(
    "gives a token in clear under %j only with encrypt: 'request'",
    async (transport) => {
      const { answer, errors, auth } = await classicLogin({ transport });
      expect([answer.status, await auth.online()]).toEqual([500, []]);
      expect(errors[0].message).toContain("encrypt: 'request'");
      expect((await classicLogin({ transport }, { encrypt: 'request' })).answer.status).toBe(200);
    },
  );
});

it('encrypt: true fails closed without fieldCrypto', async () => {
  const { url, login } = await authApp({}, { routes: { encrypt: true } });
  expect((await login()).outcome).toBe('500 CONFIG_INVALID');
  expect((await send(`${url}/auth/refresh`, { method: 'POST' })).status).toBe(500);
});

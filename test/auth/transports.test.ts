import { describe, expect, it, vi } from 'vitest';
import { sendRaw } from '../access/app.js';
import { authApp, bearer, HOUR, MINUTE, PASSWORD, travel } from './app.js';

describe('a header', () => {
  it.each([
    [{}, 'authorization', 'bearer  ', ['authorization', 'Basic ']],
    [{ prefix: '' }, 'authorization', '', ['token', '']],
    [{ header: 'token' }, 'token', '', ['authorization', 'Bearer ']],
    [{ header: 'accessToken', prefix: 'Bearer ' }, 'accesstoken', 'Bearer ', ['accesstoken', '']],
  ])(
    'carries the token under %j, and nothing else does',
    async (transport, name, prefix, other) => {
      const { tokens, call } = await authApp({ transport });
      const { token } = await tokens();
      expect((await call('/private', { headers: { [name]: prefix + token } })).status).toBe(200);
      const headers = { [other[0]!]: other[1] + token, cookie: `token=${token}` };
      const { outcome } = await call(`/private?token=${token}&access_token=${token}`, { headers });
      expect(outcome).toBe('401 TOKEN_MISSING');
    },
  );
});

describe('sliding renewal', () => {
  async function aging(options = {}) {
    const app = await authApp({ transport: { renewHeader: 'X-Token' }, ...options });
    travel(0);
    const { token } = await app.tokens();
    travel(7 * MINUTE);
    expect((await app.visit(token)).headers.has('x-token')).toBe(false);
    travel(MINUTE);
    return { ...app, token };
  }

  it('gives a new token of the same session after half its life', async () => {
    const { visit, call, token, logout } = await aging();
    const { status, headers } = await visit(token);
    expect([status, headers.get('cache-control')]).toEqual([200, 'no-store']);
    const renewed = { headers: { authorization: headers.get('x-token') } };
    travel(10 * MINUTE);
    expect((await visit(token)).outcome).toBe('401 TOKEN_EXPIRED');
    expect((await call('/private', renewed)).status).toBe(200);
    await logout(token);
    expect((await call('/private', renewed)).outcome).toBe('401 SESSION_LOGGED_OUT');
  });

  it('does not fail the request', async () => {
    const claims = vi.fn(async () => ({}));
    const { visit, token, errors } = await aging({ tokens: { claims } });
    claims.mockRejectedValue(new Error('the database is down'));
    const { status, headers } = await visit(token);
    expect([status, headers.get('x-token'), errors.length]).toEqual([200, null, 1]);
  });

  it("gives none at a logout, at another login, or past the session's lifetime", async () => {
    const { call, logout, token } = await aging();
    const json = { username: 'bob', password: PASSWORD };
    const answers = [
      await call('/auth/login', { json, headers: bearer(token) }),
      await logout(token),
    ];
    const short = await aging({ sessions: { lifetime: 10 * MINUTE } });
    for (const { status, headers } of [...answers, await short.visit(short.token)]) {
      expect([status, headers.get('x-token')]).toEqual([200, null]);
    }
  });
});

describe('a cookie', () => {
  async function withCookie(cookie: any = true, more = {}) {
    const app = await authApp({ transport: { cookie }, ...more });
    const answer = await app.login();
    const [pair, ...attributes] = answer.headers.get('set-cookie')!.split('; ');
    const send = (path, method = 'GET', headers = {}) =>
      app.call(path, { method, headers: { cookie: pair, ...headers } });
    return { ...app, answer, pair: pair!, attributes, send };
  }

  it('is HttpOnly, SameSite and Secure, and is the only place of the token', async () => {
    const { answer, pair, attributes, send, visit, refresh } = await withCookie();
    expect(attributes).toEqual(['Path=/', 'HttpOnly', 'SameSite=Lax', 'Secure']);
    expect(answer.data).toEqual({ expiresIn: 7 * 24 * 3600 });
    expect((await send('/private')).status).toBe(200);
    expect((await visit(pair.replace('token=', ''))).outcome).toBe('401 TOKEN_MISSING');
    expect((await refresh('x')).status).toBe(404);
  });

  it('takes its options, and the name of its realm', async () => {
    const options = { sameSite: 'strict', secure: false, domain: 'example.test', path: '/app' };
    const { pair, attributes } = await withCookie(options, { realm: 'staff' });
    expect(pair).toMatch(/^staff-token=ey/);
    expect(attributes).toEqual(['Path=/app', 'HttpOnly', 'SameSite=Strict', 'Domain=example.test']);
  });

  it('lasts as its session does, and is cleared at logout', async () => {
    const { send } = await withCookie();
    travel(11 * HOUR);
    expect((await send('/private')).status).toBe(200);
    const { headers } = await send('/auth/logout', 'POST');
    expect(headers.get('set-cookie')).toMatch(/^token=; .*Max-Age=0$/);
    expect((await send('/private')).outcome).toBe('401 SESSION_LOGGED_OUT');
  });

  it.each([
    { origin: 'https://other.test' },
    { origin: 'null' },
    { origin: 'http://127.0.0.1:1' },
    { origin: 'https://app.example.test.other.test' },
    { referer: 'https://other.test/page' },
    { 'sec-fetch-site': 'cross-site' },
    { 'sec-fetch-site': 'same-site', origin: 'https://blog.example.test' },
  ])('counts for no unsafe request with %j', async (headers) => {
    const app = await withCookie({ trustedOrigins: ['https://app.example.test'] });
    const json = { username: 'bob', password: PASSWORD };
    const answers = [
      await app.call('/auth/login', { json, headers }),
      await app.send('/auth/logout', 'POST', headers),
    ];
    for (const method of ['POST', 'PUT', 'PATCH', 'DELETE']) {
      answers.push(await app.send('/private', method, headers));
    }
    for (const answer of answers) {
      expect(answer.outcome).toBe('403 CROSS_SITE_REQUEST');
      expect(answer.headers.has('set-cookie')).toBe(false);
      expect(answer.headers.has('www-authenticate')).toBe(false);
    }
    expect(app.handled).toEqual([]);
    expect((await app.send('/private', 'GET', headers)).status).toBe(200);
  });

  it('counts from its own origin where Host names the default port', async () => {
    const { url, pair } = await withCookie();
    const post = async (host) => {
      const headers = { host, origin: 'http://app.test', cookie: pair };
      return (await sendRaw(url, '/private', { method: 'POST', headers })).status;
    };
    expect([await post('app.test:80'), await post('app.test:81')]).toEqual([200, 403]);
  });

  it('counts from its own origin, a trusted one, and outside a browser', async () => {
    const { send, url } = await withCookie({ trustedOrigins: ['https://app.example.test'] });
    for (const headers of [
      { origin: url },
      { referer: `${url}/page` },
      { 'sec-fetch-site': 'same-origin', origin: 'https://behind-a-proxy.test' },
      { 'sec-fetch-site': 'same-site', origin: 'https://app.example.test' },
      {},
    ]) {
      expect((await send('/private', 'POST', headers)).status).toBe(200);
    }
  });
});

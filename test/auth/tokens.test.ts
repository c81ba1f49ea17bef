import { generateKeyPairSync, verify } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import { describe, expect, it } from 'vitest';
import { authorize, createAuth, errorResponses, memoryStore } from '../../src/index.js';
import { serve } from '../support/serve.js';
import {
  authApp,
  bearer,
  caller,
  claimsOf,
  hmacToken,
  MINUTE,
  PASSWORD,
  SECRET,
  travel,
  userTable,
} from './app.js';

const HS256 = { alg: 'HS256', typ: 'JWT' };
const LONG_SECRET = SECRET.repeat(2);
const rsa = generateKeyPairSync('rsa', { modulusLength: 2048 });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const pem = (key) => key.export({ type: key.type === 'public' ? 'spki' : 'pkcs8', format: 'pem' });
const headerOf = (token) => claimsOf(`.${token}`);

describe('algorithms', () => {
  it.each([
    ['HS256', 'sha256'],
    ['HS384', 'sha384'],
    ['HS512', 'sha512'],
  ])('%s signs as RFC 7518 says', async (alg, hash) => {
    const { tokens, visit } = await authApp({ secret: LONG_SECRET, tokens: { algorithm: alg } });
    const { token } = await tokens();
    expect(token).toBe(hmacToken({ ...HS256, alg }, claimsOf(token), LONG_SECRET, hash));
    expect((await visit(token)).status).toBe(200);
  });

  it.each([
    ['RS256', rsa],
    ['ES256', ec],
  ])('%s signs, and its public key is no HMAC secret', async (alg, { privateKey, publicKey }) => {
    const keys = [{ privateKey: pem(privateKey) }];
    const { tokens, visit } = await authApp({ tokens: { keys } });
    const { token } = await tokens();
    const [head, body, signature] = token.split('.');
    const key = { key: publicKey, dsaEncoding: 'ieee-p1363' } as const;
    const signed = Buffer.from(`${head}.${body}`);
    expect(headerOf(token).alg).toBe(alg);
    expect(verify('sha256', signed, key, Buffer.from(signature, 'base64url'))).toBe(true);
    expect((await visit(token)).status).toBe(200);
    for (const header of [HS256, { alg }]) {
      const swapped = hmacToken(header, claimsOf(token), pem(publicKey));
      expect((await visit(swapped)).outcome).toBe('401 TOKEN_INVALID');
    }
  });
});

describe('a token is refused', () => {
  // What the server's log advises. The other cases are no mistake in a set-up, and log nothing.
  const MENDS = {
    'if oversized': 'raise tokens.maxLength',
    'with alg none and a signature': 'tokens.algorithm',
    'with HS512 for HS256': 'tokens.algorithm',
    'under another secret': 'the same secret',
    'without an expiry': 'stateless',
    'before its time': 'clockTolerance',
    'without a session': 'stateless',
    'without a realm': 'realm',
    'of an unknown version': 'stateless',
    'from another issuer': 'tokens.issuer',
    'without an issuer': 'tokens.issuer',
    'for another audience': 'tokens.audience',
  };
  const unsigned = (token) => token.replace(/[^.]+$/, '');
  const changed = (more) => (claims) => hmacToken(HS256, { ...claims, ...more });

  it.each<[string, (claims, tokens) => string]>([
    ['with alg none', (claims) => unsigned(hmacToken({ alg: 'none' }, claims))],
    ['with alg none and a signature', (claims) => hmacToken({ alg: 'none' }, claims)],
    ['with alg NONE', (claims) => unsigned(hmacToken({ alg: 'NONE' }, claims))],
    ['without its signature', (_, { token }) => unsigned(token)],
    ['with HS512 for HS256', (claims) => hmacToken({ alg: 'HS512' }, claims, SECRET, 'sha512')],
    ['under another secret', (claims) => hmacToken(HS256, claims, LONG_SECRET)],
    ['with a critical header', (claims) => hmacToken({ ...HS256, crit: ['x'] }, claims)],
    [
      'if compressed',
      (claims) => hmacToken({ ...HS256, zip: 'GZIP' }, gzipSync(JSON.stringify(claims))),
    ],
    ['if it is a refresh token', (_, { refreshToken }) => refreshToken],
    ['if oversized', changed({ pad: 'x'.repeat(8192) })],
    ['without an expiry', changed({ exp: undefined })],
    ['before its time', changed({ nbf: 4102444800 })],
    ['without a session', changed({ sid: undefined })],
    ['without a realm', changed({ rlm: undefined })],
    ['of an unknown version', changed({ fcv: 2 })],
    ['from another issuer', changed({ iss: 'other' })],
    ['without an issuer', changed({ iss: undefined })],
    ['for another audience', changed({ aud: ['other'] })],
  ])('%s', async (name, spoil) => {
    const app = await authApp({ tokens: { issuer: 'registry', audience: 'desk' } });
    const tokens = await app.tokens();
    const claims = claimsOf(tokens.token);
    const bad = spoil(claims, tokens);
    const { outcome, headers } = await app.visit(bad);
    expect(outcome).toBe('401 TOKEN_INVALID');
    expect(headers.get('www-authenticate')).toBe('Bearer error="invalid_token"');
    expect((await app.logout(bad)).outcome).toBe('401 TOKEN_INVALID');
    expect((await app.visit(bad, '/public')).body).toEqual({ user: null });
    expect(app.handled).toEqual([]);
    const mend = MENDS[name];
    const logged = new Set(app.errors.map(({ code, cause }) => `${code}: ${cause.message}`));
    expect([...logged]).toEqual(mend ? [expect.stringMatching(`^TOKEN_INVALID: .*${mend}`)] : []);
    expect((await app.visit(changed({})(claims))).status).toBe(200);
  });

  it("with another user's session, and as a refresh token", async () => {
    const { tokens, visit, refresh } = await authApp();
    const [{ token }] = [await tokens('bob'), await tokens()];
    expect((await visit(changed({ sub: '1' })(claimsOf(token)))).status).toBe(401);
    expect((await refresh(token)).outcome).toBe('401 TOKEN_INVALID');
    expect((await refresh('x'.repeat(5000))).outcome).toBe('400 VALIDATION_FAILED');
  });

  it('when missing, and once its time and the tolerance are over', async () => {
    const { tokens, visit, call } = await authApp({ tokens: { clockTolerance: MINUTE } });
    const { outcome, headers } = await call('/private');
    expect([outcome, headers.get('www-authenticate')]).toEqual(['401 TOKEN_MISSING', 'Bearer']);
    travel(0);
    const { token } = await tokens();
    travel(16 * MINUTE - 1001);
    expect((await visit(token)).status).toBe(200);
    travel(1001);
    expect((await visit(token)).outcome).toBe('401 TOKEN_EXPIRED');
    expect((await visit(token, '/public')).body).toEqual({ user: null });
  });
});

describe('custom claims', () => {
  it('reach the caller', async () => {
    const claims = async ({ username }) => ({ tenant: `${username}-co` });
    const { tokens, visit } = await authApp({ tokens: { claims } });
    expect((await visit((await tokens()).token)).data.claims.tenant).toBe('ann-co');
  });

  it.each([
    [{ sub: '2' }, '"sub" is reserved'],
    [{ toString: '2' }, '"toString" is reserved'],
    [{ pad: 'x'.repeat(8192) }, 'over 8192 characters'],
  ])('fail the login if they would spoil the token (%#)', async (given, message) => {
    const { login, errors, auth } = await authApp({ tokens: { claims: () => given } });
    expect((await login()).outcome).toBe('500 CONFIG_INVALID');
    expect(errors[0].message).toContain(message);
    expect(await auth.online()).toEqual([]);
  });
});

describe('key rotation', () => {
  const next = { id: 'next', privateKey: ec.privateKey };

  it.each([{ id: 'old', secret: SECRET }, { secret: SECRET }])(
    'keeps sessions until their key is withdrawn (%#)',
    async (old) => {
      const store = memoryStore();
      const withKeys = (...keys) => authApp({ store, tokens: { keys } });
      const [before, during, after] = await Promise.all([
        withKeys(old),
        withKeys(next, old),
        withKeys(next),
      ]);
      const [active, dormant] = [await before.tokens(), await before.tokens()];
      expect((await during.visit(active.token)).status).toBe(200);
      const moved = (await during.refresh(active.refreshToken)).data;
      expect(headerOf(moved.token)).toMatchObject({ alg: 'ES256', kid: 'next' });
      expect((await after.visit(moved.token)).status).toBe(200);
      expect((await after.refresh(moved.refreshToken)).status).toBe(200);
      expect((await after.visit(dormant.token)).outcome).toBe('401 TOKEN_INVALID');
      expect((await after.refresh(dormant.refreshToken)).outcome).toBe('401 TOKEN_INVALID');
    },
  );

  it.each(['next', 'unknown', '__proto__', undefined, ['old']])('refuses kid %j', async (kid) => {
    const keys = [{ id: 'old', secret: SECRET }, next];
    const { tokens, visit } = await authApp({ tokens: { keys } });
    const claims = claimsOf((await tokens()).token);
    expect((await visit(hmacToken({ ...HS256, kid }, claims))).outcome).toBe('401 TOKEN_INVALID');
    expect((await visit(hmacToken({ ...HS256, kid: 'old' }, claims))).status).toBe(200);
  });
});

describe('two realms in one app', () => {
  async function twoRealms(names) {
    const shared = { secret: SECRET, store: memoryStore(), passwords: { cost: 4 } };
    const [staff, members] = names.map((realm) =>
      createAuth({ ...shared, realm, users: userTable() }),
    );
    const home = [authorize(() => true), (ctx) => (ctx.body = { data: ctx.state.user })];
    const router = new Router()
      .get('/staff/home', staff.authenticate(), ...home)
      .get('/members/home', ...home);
    const { url, errors } = await serve([
      errorResponses(),
      bodyParser(),
      members.authenticate(),
      staff.routes({ prefix: '/staff' }).routes(),
      members.routes({ prefix: '/members' }).routes(),
      router.routes(),
    ]);
    const call = caller(url);
    const login = (realm) =>
      call(`/${realm}/login`, { json: { username: 'ann', password: PASSWORD } });
    return { call, login, errors };
  }

  it.each([
    ['staff', 'members'],
    ['members', 'staff'],
  ])('a token of %s is nothing to %s, under one secret and store', async (ours, theirs) => {
    const { call, login } = await twoRealms(['staff', 'members']);
    const [{ data }] = [await login(ours), await login(theirs)];
    const headers = bearer(data.token);
    for (const [method, path] of ['GET home', 'GET me', 'POST logout'].map((r) => r.split(' '))) {
      const { outcome } = await call(`/${theirs}/${path}`, { method, headers });
      expect(outcome).toBe('401 TOKEN_INVALID');
    }
    expect((await call(`/${theirs}/refresh`, { json: data })).status).toBe(401);
    expect((await call(`/${ours}/home`, { headers })).data.realm).toBe(ours);
  });

  it('must have different names', async () => {
    const { login, errors } = await twoRealms([undefined, undefined]);
    expect((await login('staff')).outcome).toBe('500 CONFIG_INVALID');
    expect(errors[0].message).toContain('share a realm');
  });
});

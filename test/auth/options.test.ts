import { generateKeyPairSync } from 'node:crypto';
import { expect, it } from 'vitest';
import { createAuth, phoneCodes } from '../../src/index.js';
import { authApp, SECRET, userTable } from './app.js';

const base = { secret: SECRET, users: userTable() };
const withKeys = (...keys) => ({ secret: undefined, tokens: { keys } });
const ec = generateKeyPairSync('ec', { namedCurve: 'P-256' });
const publicPem = ec.publicKey.export({ type: 'spki', format: 'pem' });
const stateless = { users: undefined, stateless: { user: () => null } };
const provider = { secretFields: ['code'], verify: () => null };

function expectStartUpError(start, message) {
  expect(start).toThrow(expect.objectContaining({ code: 'CONFIG_INVALID' }));
  expect(start).toThrow(message);
  expect(start).not.toThrow(/made-up|hunter2/);
}

it.each<[any, string]>([
  [{ secret: undefined }, 'openssl rand -hex 32'],
  [{ secret: 'hunter2' }, 'expected 32 bytes or more for HS256, got 7'],
  [{ secret: { base64: 'A'.repeat(40) } }, 'got 30'],
  [{ secret: '', tokens: { allowShortSecret: true } }, 'got 0'],
  [{ secret: 'hunter2', tokens: { allowShortSecret: 'false' } }, 'allowShortSecret'],
  [{ secret: publicPem }, 'got PEM'],
  [{ tokens: { algorithm: 'HS512' } }, 'expected 64 bytes'],
  [{ tokens: { algorithm: 'none' } }, 'expected one of "HS256", "HS512"'],
  [{ tokens: { keys: [{ secret: SECRET }] } }, 'either secret or tokens.keys'],
  [withKeys(), 'expected a list'],
  [withKeys({ id: 'a', secret: SECRET }, { id: 'a', secret: SECRET }), 'a different id'],
  [withKeys({ publicKey: publicPem }), 'needs its privateKey'],
  [withKeys({ privateKey: 'hunter2' }), 'as PEM, base64 or a KeyObject'],
  [withKeys({ privateKey: ec.privateKey, algorithm: 'RS256' }), 'RSA of 2048 bits'],
  [
    withKeys({ privateKey: generateKeyPairSync('rsa', { modulusLength: 1024 }).privateKey }),
    '2048',
  ],
  [{ tokens: { ttl: 900 } }, 'milliseconds'],
  [{ tokens: { issuer: '' } }, 'issuer: expected text'],
  [{ users: undefined }, 'byLogin(login), byId(id)'],
  [{ store: {} }, 'memoryStore() or redisStore(client)'],
  [{ realm: 'a:b' }, 'realm'],
  [{ lockOut: false }, 'unknown option "lockOut"'],
  [{ lockout: { attempts: 0 } }, 'lockout.attempts'],
  [{ sessions: { max: 0 } }, 'sessions.max'],
  [{ sessions: { idleTimeout: '30m' } }, 'sessions.idleTimeout'],
  [{ captcha: { afterFailures: 5 } }, 'fewer than lockout.attempts'],
  [{ passwords: { hash: 'md5' } }, '"bcrypt", "pbkdf2-sm3"'],
  [{ passwords: { cost: 3 } }, 'cost'],
  [{ passwords: { iterations: 1000 } }, 'no meaning'],
  [{ passwords: { legacy: 'sha1' } }, "expected 'md5'"],
  [{ passwords: { legacy: ['noop', 'md5'] } }, "'noop' stands alone"],
  [{ passwords: { legacy: { sm4: 'hunter2' } } }, '32 hex digits'],
  [{ providers: [provider] }, 'by name'],
  [{ providers: { password: provider } }, 'choose another'],
  [{ providers: { badge: { verify() {} } } }, 'secretFields'],
  [{ providers: { badge: { ...provider, loginField: 'code' } } }, 'cannot be a secret'],
  [{ transport: { header: 'a b' } }, 'transport.header'],
  [{ transport: { cookie: true, renewHeader: 'token' } }, 'HttpOnly'],
  [{ transport: { cookie: true }, tokens: { ttl: 5000 } }, 'lasts as its session does'],
  [{ transport: { cookie: { sameSite: 'none', secure: false } } }, 'cookie.secure'],
  [{ transport: { cookie: { path: '/; Domain=x' } } }, 'expected a path'],
  [{ transport: { cookie: { trustedOrigins: ['*'] } } }, 'trustedOrigins'],
  [{ ...stateless, sessions: {} }, 'with stateless'],
  [{ ...stateless, transport: { renewHeader: 'token' } }, 'issues no tokens'],
])('createAuth fails at start-up (%#)', (given, message) => {
  const options = Object.entries({ ...base, ...given }).filter(([, value]) => value !== undefined);
  expectStartUpError(() => createAuth(Object.fromEntries(options)), message);
});

it.each<[any, string]>([
  [{ prefix: 'auth' }, "such as '/user/login'"],
  [{ paths: { signIn: '/in' } }, 'unknown option "signIn"'],
  [{ fields: { username: 'password' } }, 'a different name'],
  [{ encrypt: 'yes' }, 'encrypt'],
  [{ redirect: {} }, 'set transport.cookie'],
  [{ redirect: { success: 'https://other.test/' } }, 'paths of this host'],
  [{ redirect: { byRole: { admin: '//other.test' } } }, 'paths of this host'],
])('auth.routes(%j) fails at start-up', (options, message) => {
  expectStartUpError(() => createAuth(base).routes(options), message);
});

it('phoneCodes and auth.on check their arguments', () => {
  const hooks = { byPhone: () => null, send() {} };
  expectStartUpError(() => phoneCodes({ ...hooks, send: undefined! }), 'send');
  expectStartUpError(() => phoneCodes({ ...hooks, length: 3 }), 'length');
  expectStartUpError(() => phoneCodes({ ...hooks, resendAfter: 2 * 86_400_000 }), 'resendAfter');
  expectStartUpError(() => createAuth(base).on('logon' as any, () => {}), '"login"');
});

it('a missing user id never stands for everybody', async () => {
  const { auth } = await authApp();
  for (const method of ['sessions', 'kickUser', 'invalidate']) {
    await expect(auth[method](undefined)).rejects.toThrow('expected a user id');
  }
});

it.each([{ id: undefined }, { roles: 'admin' }])('a row with %j gives no login', async (change) => {
  const { login, users, errors } = await authApp();
  Object.assign(users.rows[0], change);
  expect((await login()).outcome).toBe('500 CONFIG_INVALID');
  expect(errors[0].message).toContain(`users: ${Object.keys(change)}`);
});

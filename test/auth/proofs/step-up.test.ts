import Router from '@koa/router';
import smCrypto from 'sm-crypto';
import { describe, expect, it, vi } from 'vitest';
import { smsCode } from '../../../examples/second-factor/sms-code.js';
import { usbKey } from '../../../examples/second-factor/usb-key.js';
import { recentLoginWithin } from '../../../src/auth/step-up/recent-login.js';
import {
  Controller,
  controllers,
  createAuth,
  Get,
  recoveryCodes,
  RequireRecentLogin,
  requireRecentLogin,
  reviewRoutes,
} from '../../../src/index.js';
import {
  authApp,
  bearer,
  hmacToken,
  HOUR,
  MINUTE,
  PASSWORD,
  SECRET,
  travel,
  userTable,
} from '../app.js';
import { PATHS, proofApp } from './app.js';

// The recipes and the app must use one copy of the library.
vi.mock('koa-field-crypt', () => import('../../../src/index.js'));

const REQUIRED = '403 CONFIRMATION_REQUIRED';

/** A session that has given no proof. */
async function unproved(secondFactors: string[] = [], options = {}, setUp = {}) {
  const app = await proofApp(options, setUp);
  const { token } = (await app.portal()).data;
  app.users.rows[0].secondFactors = secondFactors;
  return { ...app, token };
}

describe('what counts as proof', () => {
  it('a password does, for `within`, and a refresh does not renew it', async () => {
    const { tokens, reveal, refresh, revealed, call } = await proofApp(
      {},
      { guard: { within: MINUTE } },
    );
    expect((await call('/reveal')).outcome).toBe('401 TOKEN_MISSING');
    const { token, refreshToken } = await tokens();
    expect((await reveal(token)).status).toBe(200);
    travel(MINUTE);
    const { outcome, body } = await reveal((await refresh(refreshToken)).data.token);
    expect([outcome, body.factors, revealed.mock.calls.length]).toEqual([REQUIRED, [], 1]);
  });

  it('a provider does only with a second factor', async () => {
    const { token, reveal, portal, post } = await unproved(['pin']);
    expect((await reveal(token)).outcome).toBe(REQUIRED);
    const step = { ticket: (await portal()).body.ticket, factor: 'pin', code: 'right' };
    expect((await reveal((await post('/auth/second-factor', step)).data.token)).status).toBe(200);
  });

  it('loginAs does not', async () => {
    const { router, auth, call, reveal } = await proofApp();
    router.get('/as', async (ctx) => (ctx.body = await auth.loginAs(ctx, 1)));
    expect((await reveal((await call('/as')).body.token)).outcome).toBe(REQUIRED);
  });

  it('a stateless token does not, whatever it claims', async () => {
    const stateless = { user: () => ({ id: 1, username: 'ann' }) };
    const router = new Router().get('/reveal', requireRecentLogin());
    const { visit } = await authApp({ stateless }, { after: [router.routes()] });
    const now = Date.now();
    const claims = { exp: now / 1000 + 60, auth_time: now / 1000, provedAt: now };
    const { outcome, body } = await visit(hmacToken({ alg: 'HS256' }, claims), '/reveal');
    expect([outcome, body.factors]).toEqual([REQUIRED, []]);
  });

  it.each([
    [{ extra: true }, '200'],
    [{ id: 2 }, REQUIRED],
    [{ sessionId: undefined }, REQUIRED],
  ])('a caller whom middleware gives %j gets %s', async (members, outcome) => {
    const { router, tokens, visit } = await proofApp();
    const replace = (ctx, next) => ((ctx.state.user = { ...ctx.state.user, ...members }), next());
    router.get('/own', replace, requireRecentLogin(), (ctx) => (ctx.body = {}));
    expect((await visit((await tokens()).token, '/own')).outcome).toBe(outcome);
  });

  it('a clock that was an hour ahead gives no hour', async () => {
    const { token, confirm, reveal } = await unproved();
    travel(10 * MINUTE);
    await confirm(token);
    travel(-15_000);
    expect((await reveal(token)).status).toBe(200);
    travel(-HOUR);
    expect((await reveal(token)).outcome).toBe(REQUIRED);
  });
});

describe('POST /auth/confirm', () => {
  it('needs a session, and exists only when asked for', async () => {
    expect((await (await proofApp()).confirm(undefined)).outcome).toBe('401 TOKEN_MISSING');
    const { call } = await authApp();
    for (const path of ['/auth/confirm', '/auth/password']) {
      expect((await call(path, { json: {} })).status).toBe(404);
    }
  });

  it.each([
    [[], {}, '400 VALIDATION_FAILED'],
    [[], { password: { $ne: '' } }, '400 VALIDATION_FAILED'],
    [[], { factor: 'pin', code: 'right' }, '400 VALIDATION_FAILED'],
    [[], { username: 'bob', password: 'of-bob' }, '401 BAD_CREDENTIALS'],
    [['totp'], { factor: 'pin', code: 'right' }, '400 VALIDATION_FAILED'],
    [['pin'], { factor: ['pin'], code: 'right' }, '400 VALIDATION_FAILED'],
    [['pin'], { factor: 'pin', code: '' }, '400 VALIDATION_FAILED'],
    [['pin'], { factor: 'pin', code: 123456 }, '400 VALIDATION_FAILED'],
    [['pin'], { code: 'right', password: PASSWORD }, REQUIRED],
    [['pin'], { factor: 'pin', password: PASSWORD }, '200'],
  ])('with factors %j, %j is %s and confirms nothing', async (factors, body, outcome) => {
    const { token, confirm, reveal, users, named } = await unproved(factors);
    users.rows[1].passwordHash = '{noop}of-bob';
    expect((await confirm(token, body)).outcome).toBe(outcome);
    expect([(await reveal(token)).outcome, named('confirmation')]).toEqual([REQUIRED, []]);
  });

  it('finds a hash and factors that only byLogin gives', async () => {
    const { token, confirm, reveal, users } = await unproved();
    users.byId.mockImplementation(async (id) => ({ id, username: 'ann' }));
    users.rows[0].secondFactors = ['pin'];
    expect((await reveal(token)).body.factors).toEqual(['pin']);
    expect((await confirm(token)).outcome).toBe(REQUIRED);
    users.rows[0].secondFactors = [];
    expect((await confirm(token)).status).toBe(200);
  });

  it('reads the user anew', async () => {
    const { token, confirm, reveal, users } = await unproved();
    await reveal(token);
    users.rows[0].status = 'disabled';
    expect((await confirm(token)).outcome).toBe('401 ACCOUNT_DISABLED');
    Object.assign(users.rows[0], { status: 'active', passwordHash: null });
    expect((await confirm(token)).outcome).toBe('401 BAD_CREDENTIALS');
  });

  it('reports each step, and no secret', async () => {
    const { token, confirm, events, auth } = await unproved(['pin']);
    expect((await confirm(token, { factor: 'pin' })).data).toEqual({ hint: 'five letters' });
    await confirm(token, { factor: 'pin', code: 'mistyped' });
    await confirm(token, { factor: 'pin', code: 'right' });
    const who = { userId: 1, username: 'ann', ip: '127.0.0.1', factor: 'pin' };
    expect(events.slice(1)).toMatchObject([
      { ...who, name: 'secondFactor', provider: 'confirmation', step: 'challenged' },
      { ...who, name: 'failure', provider: 'confirmation', reason: 'CODE_INVALID' },
      { ...who, name: 'confirmation', sessionId: (await auth.sessions(1))[0].id },
    ]);
    expect(JSON.stringify(events)).not.toMatch(/mistyped|right/);
  });

  it('refuses a cookie from another site', async () => {
    const { call, url } = await proofApp({ transport: { cookie: true } });
    const json = { username: 'ann', password: PASSWORD };
    const login = await call('/auth/login', { json, headers: { origin: url } });
    const cookie = login.headers.get('set-cookie')!.split(';')[0];
    for (const path of ['/auth/confirm', '/auth/password']) {
      const post = (origin) =>
        call(path, { json: { ...json, newPassword: 'long enough' }, headers: { cookie, origin } });
      expect((await post('https://other.test')).outcome).toBe('403 CROSS_SITE_REQUEST');
      expect((await post(url)).status).toBe(200);
    }
  });

  it('as a method, lets a later guard of the same request pass', async () => {
    const { token, router, auth, post } = await unproved();
    const confirm = (ctx, next) => auth.confirm(ctx, ctx.request.body).then(next);
    router.post('/own', confirm, requireRecentLogin(), (ctx) => (ctx.body = {}));
    expect((await post('/own', { password: PASSWORD }, token)).status).toBe(200);
  });
});

describe.each(['confirm', 'change'])('a %s takes, once,', (route) => {
  async function withFactor(own) {
    const app = await unproved(['own'], { secondFactors: { own }, passwordRules: { history: 0 } });
    const give = (code?) => {
      const body = { factor: 'own', code, newPassword: PASSWORD };
      return route === 'confirm' ? app.confirm(app.token, body) : app.change(body, app.token);
    };
    async function expectOnce(code) {
      expect((await give(code)).body).toMatchObject({ code: 200, data: null });
      expect((await give(code)).outcome).toBe('401 CODE_INVALID');
      expect(app.named(route === 'confirm' ? 'confirmation' : 'passwordChange')).toHaveLength(1);
    }
    return { give, expectOnce };
  }

  it('a code of the SMS recipe', async () => {
    const send = vi.fn();
    const { give, expectOnce } = await withFactor(smsCode({ phoneOf: () => '10000000001', send }));
    expect((await give()).data).toMatchObject({ phoneEnd: '0001' });
    await expectOnce(send.mock.calls[0][1]);
  });

  it('a signature of the USB key recipe', async () => {
    const { publicKey, privateKey } = smCrypto.sm2.generateKeyPairHex();
    const key = usbKey({ site: 'example.test', publicKeyOf: () => publicKey });
    const { give, expectOnce } = await withFactor(key);
    const hex = smCrypto.sm2.doSignature((await give()).data.text, privateKey, { hash: true });
    await expectOnce(Buffer.from(hex, 'hex').toString('base64'));
  });

  it('a recovery code', async () => {
    const recovery = recoveryCodes({ spend: (_, digest) => unspent.delete(digest) });
    const { codes, digests } = recovery.create(1);
    const unspent = new Set(digests);
    await (await withFactor(recovery)).expectOnce(codes[3].toLowerCase());
  });
});

it('the decorator guards a method, and a review shows each guard with its time', async () => {
  class Exports {
    start() {
      return { started: true };
    }
  }
  const descriptor = Object.getOwnPropertyDescriptor(Exports.prototype, 'start');
  for (const mark of [Get('/start'), RequireRecentLogin({ within: MINUTE })] as any[]) {
    mark(Exports.prototype, 'start', descriptor);
  }
  (Controller('/exports') as any)(Exports);
  const app = await authApp({}, { after: [controllers([new Exports()]).routes()] });
  const headers = bearer((await app.tokens()).token);
  expect((await app.call('/exports/start', { headers })).status).toBe(200);
  travel(MINUTE);
  expect((await app.call('/exports/start', { headers })).outcome).toBe(REQUIRED);

  const router = new Router().get('/reveal', requireRecentLogin(), () => {});
  const { routes } = await reviewRoutes([new Exports(), router, app.auth.routes({ paths: PATHS })]);
  const at = (path) => routes.find((route) => route.path === path)!;
  const times = ['/exports/start', '/reveal', '/auth/confirm'].map((path) =>
    at(path).guards.map(recentLoginWithin),
  );
  expect(times).toEqual([[MINUTE], [5 * MINUTE], [undefined]]);
  expect(at('/auth/confirm')).toMatchObject({ open: false, decrypted: ['password', 'code'] });
  expect(at('/auth/password').decrypted).toEqual(['password', 'newPassword', 'code']);
});

const create = (options) => createAuth({ secret: SECRET, users: userTable(), ...options });
const readOnly = { ...userTable(), savePassword: undefined };

it.each<[() => unknown, string]>([
  [() => requireRecentLogin({ within: 300 }), 'milliseconds'],
  [() => requireRecentLogin({ maxAge: MINUTE } as any), 'unknown option'],
  [() => (requireRecentLogin as any)({}, () => {}), 'call it'],
  [() => (RequireRecentLogin as any)({}, 'start', {}), 'RequireRecentLogin('],
  [() => create({ passwordRules: { minlength: 8 } }), 'unknown option'],
  [() => create({ passwordRules: { classes: 5 } }), 'from 1 to 4'],
  [() => create({ passwordRules: { history: 25 } }), 'from 0 to 24'],
  [() => create({ passwordRules: { maxAge: 90 } }), 'milliseconds'],
  [() => create({ passwordRules: { history: 3 }, users: readOnly }), 'add savePassword'],
  [() => create({ users: readOnly }).routes({ paths: PATHS }), 'add savePassword'],
  [() => create({ attributes: ['department'] }), 'expected a function'],
  [
    () => createAuth({ secret: SECRET, stateless: { user: () => null } }).routes({ paths: PATHS }),
    'stateless',
  ],
])('a mistake fails at start-up (%#)', (start, message) => {
  expect(start).toThrow(message);
});

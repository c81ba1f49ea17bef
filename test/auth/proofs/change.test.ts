import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { bcryptHash } from '../../../src/auth/passwords/slow-hashes.js';
import { memoryStore, passwordEncoder } from '../../../src/index.js';
import { md5 } from '../../support/peers.js';
import { HOUR, MINUTE, PASSWORD, tally, times, travel } from '../app.js';
import { recoveryCodes, totpCodes } from '../../../src/index.js';
import { TOTP_SECRET } from '../factor-contract.js';
import { interpose, NEW, proofApp } from './app.js';

const DAY = 24 * HOUR;
const REJECTED = '400 PASSWORD_REJECTED';
const EXPIRED = '401 PASSWORD_EXPIRED';

describe('rules', () => {
  it.each<[object, string, string[]?]>([
    [{}, 'seven77', ['minLength']],
    [{}, '床前明月光疑是', ['minLength']],
    [{}, '床前明月光疑是霜'],
    [{}, '𠮷𠮷𠮷𠮷', ['minLength']],
    [{}, '👨‍👩‍👧‍👦🇨🇳', ['minLength']],
    [{}, 'e\u0301'.repeat(7), ['minLength']],
    [{}, `abc${'\u200b\u3164\x01'.repeat(3)}`, ['minLength']],
    [{ minLength: 10, classes: 2 }, `${' '.repeat(9)}1`, ['minLength', 'classes']],
    [{ classes: 2 }, `1${'\u3000\u00a0\u2800'.repeat(3)}`, ['minLength', 'classes']],
    [{ minLength: 4 }, `a${' \u200b'.repeat(9)}1`, ['minLength']],
    [{ minLength: 1 }, ' '.repeat(9), ['minLength', 'classes']],
    [{ minLength: 10, classes: 2 }, 'red fox up'],
    [{ minLength: 11 }, ' red  fox  up ', ['minLength']],
    [{ minLength: 2 }, '👨‍👩‍👧‍👦🇨🇳'],
    [{ classes: 3 }, '明月光abc123'],
    [{ classes: 2 }, '床前明月光，疑是地上霜', ['classes']],
    [{ classes: 2 }, 'cafe\u0301cafe\u0301', ['classes']],
    [{ classes: 4 }, 'Пароль ２０２６'],
    [{ classes: 4 }, 'Password1', ['classes']],
    [{}, 'I am ANN, really', ['username']],
    [{}, 'wide Ａｎｎ too', ['username']],
    [{ classes: 2 }, 'ann', ['minLength', 'classes', 'username']],
    [{}, PASSWORD, ['history']],
    [{ history: 0 }, PASSWORD],
  ])('under %j, %j breaks %j', async (passwordRules, newPassword, rules) => {
    const { change, login, auth, users } = await proofApp({ passwordRules });
    const { body } = await change({ newPassword });
    expect([body.code, body.rules]).toEqual([rules ? 400 : 200, rules]);
    if (!rules) return expect((await login('ann', newPassword)).status).toBe(200);
    const refusal = { code: 'PASSWORD_REJECTED', members: { rules } };
    await expect(auth.setPassword(1, newPassword)).rejects.toMatchObject(refusal);
    expect(users.savePassword).not.toHaveBeenCalled();
  });

  it.each([
    ['en', 'The new password breaks the rules: minLength'],
    ['zh-CN', '新密码不符合密码规则：minLength'],
  ])('are named in %s, without the password', async (locale, message) => {
    const { change, events } = await proofApp({}, { errors: { locale } });
    const { body } = await change({ newPassword: 'hunter2' });
    expect(body).toEqual({ code: 400, error: 'PASSWORD_REJECTED', message, rules: ['minLength'] });
    expect(JSON.stringify(events)).not.toMatch(/hunter2|right-password/);
  });

  it.each([undefined, '', 12345678, ['long enough'], 'nul\0inside', 'x'.repeat(1025)])(
    'take only text (%#)',
    async (newPassword) => {
      const { change, auth } = await proofApp();
      expect((await change({ newPassword })).body.fields).toEqual(['newPassword']);
      const refusal = { code: 'VALIDATION_FAILED' };
      await expect(auth.setPassword(1, newPassword as any)).rejects.toMatchObject(refusal);
    },
  );
});

it.each(['totp', 'recovery'])('%s has no challenge, so a proof needs its code', async (factor) => {
  const { change, confirm, tokens, users, named } = await proofApp({
    secondFactors: {
      totp: totpCodes({ secretOf: () => TOTP_SECRET }),
      recovery: recoveryCodes({ spend: () => false }),
    },
  });
  const { token } = await tokens();
  users.rows[0].secondFactors = [factor];
  for (const body of [{ factor }, { factor, code: null }]) {
    const answers = [await change(body), await change(body, token), await confirm(token, body)];
    expect(answers.map(({ outcome, body }) => [outcome, body.fields])).toEqual(
      Array(3).fill(['400 VALIDATION_FAILED', ['code']]),
    );
  }
  expect((await change({ factor, password: 'guess' })).outcome).toBe('401 BAD_CREDENTIALS');
  expect([users.savePassword.mock.calls, named('secondFactor')]).toEqual([[], []]);
});

describe('a stranger', () => {
  it('gets one answer, after one hash, whoever and whatever they try', async () => {
    const { change, auth, users } = await proofApp({
      lockout: false,
      passwordRules: { history: 3 },
    });
    await auth.setPassword(1, NEW);
    users.rows[0].secondFactors = ['pin'];
    users.rows[1].status = 'disabled';
    const spies = [vi.spyOn(bcryptHash, 'hash'), vi.spyOn(bcryptHash, 'verify')];
    onTestFinished(() => spies.forEach((spy) => spy.mockRestore()));
    const answers = new Set();
    for (const username of ['ann', 'bob', 'nobody']) {
      for (const newPassword of ['ann', PASSWORD, NEW, '长'.repeat(30)]) {
        for (const factor of [undefined, 'pin', 'none']) {
          const { text } = await change({ username, password: 'guess', newPassword, factor });
          const hashes = spies.flatMap((spy) => spy.mock.calls.splice(0) as unknown[]).length;
          answers.add(`${hashes} ${text}`);
        }
      }
    }
    expect([...answers]).toEqual([expect.stringMatching(/^1 .*BAD_CREDENTIALS/)]);
  });

  it('with the password alone can neither change it nor search the history', async () => {
    const { change, auth, users, pin } = await proofApp({ passwordRules: { history: 3 } });
    await auth.setPassword(1, NEW);
    users.rows[0].secondFactors = ['pin', 'totp'];
    for (const newPassword of [PASSWORD, 'never used before']) {
      const ask = (more) => change({ password: NEW, newPassword, ...more });
      const { outcome, body } = await ask({});
      expect([outcome, body.factors, body.ticket]).toEqual([
        '401 SECOND_FACTOR_REQUIRED',
        ['pin', 'totp'],
        undefined,
      ]);
      expect((await ask({ factor: 'pin' })).data).toEqual({ hint: 'five letters' });
      expect((await ask({ factor: 'pin', code: 'wrong' })).outcome).toBe('401 CODE_INVALID');
    }
    expect(users.savePassword).toHaveBeenCalledTimes(1);

    const withCode = (newPassword) =>
      change({ password: NEW, newPassword, factor: 'pin', code: 'right' });
    pin.verify.mockClear();
    expect((await withCode('short')).outcome).toBe(REJECTED);
    expect((await withCode('长'.repeat(25))).outcome).toBe('400 PASSWORD_TOO_LONG');
    expect(pin.verify).not.toHaveBeenCalled();
    expect((await withCode(PASSWORD)).body.rules).toEqual(['history']);
  });

  it("needs the login's captcha, even in a session of their own", async () => {
    const { change, call, portal } = await proofApp({ captcha: { render: (text) => text } });
    const [ann, bob] = [(await portal()).data.token, (await portal('bob')).data.token];
    const refused = [
      await change(),
      await change({ username: 'nobody' }, bob),
      await change({ username: 'ann' }, bob),
    ];
    expect(tally(refused)).toEqual({ '400 CAPTCHA_REQUIRED': 3 });
    expect((await change({ username: 'ann@example.test' }, ann)).status).toBe(200);
    const { captchaId, image: captcha } = (await call('/auth/captcha')).data;
    expect((await change({ username: 'bob', captchaId, captcha })).status).toBe(200);
  });

  it('must name a user', async () => {
    const { change, tokens } = await proofApp();
    expect((await change({ username: undefined })).outcome).toBe('401 TOKEN_MISSING');
    expect((await change({ username: { $ne: '' } })).outcome).toBe('400 VALIDATION_FAILED');
    const { token } = await tokens();
    travel(HOUR);
    expect((await change({}, token)).outcome).toBe('401 TOKEN_EXPIRED');
  });
});

describe('history', () => {
  it('refuses the last n, and keeps no more', async () => {
    const { auth, users, change } = await proofApp({ passwordRules: { history: 3 } });
    for (const password of ['the second', 'the third', 'the fourth'])
      await auth.setPassword(1, password);
    expect(users.rows[0].previousHashes).toHaveLength(2);
    const answers: any[] = [];
    for (const newPassword of ['the second', 'the third', 'the fourth', PASSWORD]) {
      answers.push((await change({ password: 'the fourth', newPassword })).status);
    }
    expect(answers).toEqual([400, 400, 400, 200]);
  });

  it.each([(list) => list, JSON.stringify])('reads every kind of hash (%#)', async (asStored) => {
    const passwords = { cost: 4, legacy: 'md5' };
    const { change, users } = await proofApp({ passwords, passwordRules: { history: 5 } });
    const pbkdf2 = await passwordEncoder({ hash: 'pbkdf2-sm3', iterations: 1000 }).hash(
      'in pbkdf2',
    );
    users.rows[0].passwordHash = `{noop}${PASSWORD}`;
    users.rows[0].previousHashes = asStored([pbkdf2, md5('in old md5'), '{noop}in clear']);
    for (const newPassword of ['in pbkdf2', 'in old md5', 'in clear', PASSWORD]) {
      expect((await change({ newPassword })).body.rules).toEqual(['history']);
    }
    expect((await change()).status).toBe(200);
    expect(users.rows[0].previousHashes[0]).toMatch(/^\$2b\$/);
    expect((await change({ password: NEW, newPassword: PASSWORD })).outcome).toBe(REJECTED);
  });

  it('that cannot be read is a 500, which quotes no hash', async () => {
    const { auth, users } = await proofApp({ passwordRules: { history: 3 } });
    users.rows[0].previousHashes = '$2b$one,$2b$two';
    await expect(auth.setPassword(1, NEW)).rejects.toThrow(
      /previousHashes: expected a list of strings$/,
    );
  });

  it('waits in the bounded queue of logins', async () => {
    let release;
    const gate = new Promise((resolve) => (release = resolve));
    onTestFinished(release);
    const verify = vi.fn(async (_, stored) => (stored === 'old' && (await gate), false));
    const passwords = { verify, hash: async (password) => `hash of ${password}` };
    const { auth, users, login } = await proofApp({ passwords, passwordRules: { history: 2 } });
    users.rows[0].previousHashes = ['old'];
    const reset = (at) =>
      auth.setPassword(1, NEW + at).then(
        () => 'saved',
        ({ code }) => code,
      );
    const held = times(2, reset);
    await vi.waitFor(() => expect(verify).toHaveBeenCalledTimes(4), 20_000);
    const refused: string[] = [];
    const flood = times(110, async (at) => refused.push(await reset(at + 2)));
    await vi.waitFor(() => expect(refused).toEqual(Array(10).fill('BUSY')), 20_000);
    // A login from another address displaces one more, and waits for a turn.
    const waiting = login('nobody');
    await vi.waitFor(() => expect(refused).toHaveLength(11), 20_000);
    expect(verify).toHaveBeenCalledTimes(4);
    release();
    await Promise.all([held, flood]);
    expect((await waiting).status).toBe(401);
  });
});

describe('an upgrade at login', () => {
  async function legacyApp() {
    const passwordRules = { history: 3, maxAge: DAY };
    const app = await proofApp({ passwords: { cost: 4, legacy: 'md5' }, passwordRules });
    const state = { passwordChangedAt: Date.now() - HOUR, previousHashes: [] };
    Object.assign(app.users.rows[0], { passwordHash: md5(PASSWORD), ...state });
    return { ...app, state };
  }

  it('is no change of password', async () => {
    const { portal, login, users, state, visit, events } = await legacyApp();
    const { token } = (await portal()).data;
    await login();
    expect(users.rows[0]).toMatchObject({ passwordHash: expect.stringMatching(/^\$2b/), ...state });
    expect((await visit(token)).status).toBe(200);
    expect(events.map(({ name }) => name)).toEqual(['login', 'login']);
  });

  it.each<[string, (app) => unknown]>([
    ['change', (app) => app.change()],
    ['reset', (app) => app.auth.setPassword(1, NEW)],
  ])('does not defeat a %s at the same moment', async (_, act) => {
    const app = await legacyApp();
    interpose(app.users.savePassword, () => app.login());
    await act(app);
    expect([await app.auth.sessions(1), app.users.rows[0].previousHashes.length]).toEqual([[], 1]);
    expect((await app.login('ann', NEW)).status).toBe(200);
  });

  it('is told from a reset at the same moment', async () => {
    const { users, auth, change } = await legacyApp();
    interpose(users.savePassword, () => auth.setPassword(1, 'set-by-the-admin'));
    expect((await change()).outcome).toBe('401 BAD_CREDENTIALS');
  });
});

describe('the save', () => {
  it.each<[string, () => unknown]>([
    ['forgets to answer', () => undefined],
    ['commits and then fails', () => Promise.reject(new Error('timed out'))],
  ])('counts if savePassword %s', async (_, answer) => {
    const { users, tokens, change, visit } = await proofApp();
    const { token } = await tokens();
    users.savePassword.mockImplementation(
      async (_, next) => (Object.assign(users.rows[0], next), answer()),
    );
    expect((await change()).status).toBe(200);
    expect((await visit(token)).outcome).toBe('401 SESSION_KICKED');
  });

  it.each<[() => unknown, string]>([
    [() => ({ changes: 0 }), '401 BAD_CREDENTIALS'],
    [() => Promise.reject(new Error('down')), '503 STORE_UNAVAILABLE'],
  ])('ends no session if nothing was written (%#)', async (answer, outcome) => {
    const { users, tokens, change, visit, named } = await proofApp();
    const { token } = await tokens();
    users.savePassword.mockImplementation(async () => answer());
    expect((await change()).outcome).toBe(outcome);
    expect([(await visit(token)).status, named('passwordChange')]).toEqual([200, []]);
  });

  it('does not begin while the store is down, since no session could end', async () => {
    const store = memoryStore();
    const { auth, users } = await proofApp({ store });
    vi.spyOn(store, 'getMany').mockRejectedValue(new Error('down'));
    await expect(auth.setPassword(1, NEW)).rejects.toThrow('down');
    expect(users.savePassword).not.toHaveBeenCalled();
  });

  it('gives a first password, and finds what only byLogin has', async () => {
    const { auth, users, login, change } = await proofApp({ passwordRules: { history: 3 } });
    users.byId.mockImplementation(async (id) => (id === 1 ? { id, username: 'ann' } : null));
    users.rows[0].passwordHash = null;
    await auth.setPassword(1, PASSWORD);
    const first = {
      passwordHash: expect.any(String),
      passwordChangedAt: expect.any(Date),
      previousHashes: [],
    };
    expect(users.savePassword.mock.calls).toEqual([[1, first, null]]);
    const { token } = (await login()).data;
    expect((await change({}, token)).status).toBe(200);
    expect((await change({ password: NEW, newPassword: PASSWORD }, token)).outcome).toBe(REJECTED);
    await expect(auth.setPassword(9, NEW)).rejects.toMatchObject({ status: 404 });
  });

  it('is refused to a disabled user, and for a factor that the user does not have', async () => {
    const { users, change } = await proofApp();
    expect((await change({ factor: 'pin' })).body.fields).toEqual(['factor']);
    users.rows[0].status = 'disabled';
    expect((await change()).outcome).toBe('401 ACCOUNT_DISABLED');
    expect(users.savePassword).not.toHaveBeenCalled();
  });

  it('takes both passwords through decodePassword', async () => {
    const decodePassword = (text) => (text.startsWith('sealed ') ? text.slice(7) : '');
    const { change, login } = await proofApp({ decodePassword });
    const password = `sealed ${PASSWORD}`;
    expect((await change({ password })).body.fields).toEqual(['newPassword']);
    expect((await change({ password, newPassword: 'sealed tiny' })).outcome).toBe(REJECTED);
    await change({ password, newPassword: `sealed ${NEW}` });
    expect((await login('ann', `sealed ${NEW}`)).status).toBe(200);
  });

  it('is an event, as is a reset and a refusal', async () => {
    const { auth, tokens, change, router, visit, named, events } = await proofApp();
    await change({ username: 'ann@example.test', password: 'mistyped' });
    await change({}, (await tokens()).token);
    const [{ id: sessionId }] = await auth.sessions(1);
    router.get('/reset', async (ctx) => (ctx.body = await auth.setPassword(1, 'by-the-admin')));
    await visit((await tokens('bob')).token, '/reset');
    await auth.setPassword(1, 'by-a-script');
    const ann = { userId: 1, username: 'ann', ip: '127.0.0.1' };
    const reason = 'BAD_CREDENTIALS';
    expect(named('failure')).toMatchObject([{ userId: 1, provider: 'password-change', reason }]);
    expect(named('passwordChange')).toMatchObject([{ ...ann, sessionId }]);
    expect(named('passwordReset')).toMatchObject([
      { ...ann, by: 2 },
      { ...ann, ip: '' },
    ]);
    expect(JSON.stringify(events)).not.toMatch(/mistyped|-password"|by-|\$2b/);
  });
});

describe('expiry', () => {
  const passwordRules = { maxAge: 90 * DAY };
  const changedAt = Date.UTC(2026, 2, 1, 16, 30);

  it.each([
    new Date(changedAt),
    changedAt,
    BigInt(changedAt),
    String(changedAt),
    '2026-03-01T16:30:00.000Z',
    '2026-03-02T00:30:00+08:00',
    '2026-03-01T11:00-0530',
    '2026-03-02 00:30:00.000123+08',
    '2026-03-01 16:30:00.000 +00:00',
    '2026-03-01 16:30:00',
  ])('comes on time for a passwordChangedAt of %o', async (passwordChangedAt) => {
    const { users, login } = await proofApp({ passwordRules });
    users.rows[0].passwordChangedAt = passwordChangedAt;
    travel(0);
    travel(changedAt + 90 * DAY - 1 - Date.now());
    expect((await login()).status).toBe(200);
    travel(1);
    expect((await login()).outcome).toBe(EXPIRED);
  });

  it.each([null, undefined, '', 'soon', '01/02/2999', new Date(NaN), Date.now() * 1000, {}])(
    'has come for %o, but only under maxAge',
    async (passwordChangedAt) => {
      const { users, login, change } = await proofApp({ passwordRules });
      users.rows[0].passwordChangedAt = passwordChangedAt;
      expect((await (await proofApp({ users })).login()).status).toBe(200);
      expect((await login('ann', 'wrong')).outcome).toBe('401 BAD_CREDENTIALS');
      expect((await login()).outcome).toBe(EXPIRED);
      await change();
      expect((await login('ann', NEW)).status).toBe(200);
    },
  );

  it('finds a time that only byId gives', async () => {
    const { users, login } = await proofApp({ passwordRules });
    users.byLogin.mockResolvedValue({ ...users.rows[0] });
    users.rows[0].passwordChangedAt = new Date();
    expect((await login()).status).toBe(200);
  });

  it.each([{ passwordChangedAt: 0 }, { status: 'password-expired' }])(
    'by %j blocks only logins by password',
    async (expired) => {
      const app = await proofApp({ passwordRules });
      const [row] = app.users.rows;
      row.passwordChangedAt = Date.now();
      const earlier = await app.tokens();
      Object.assign(row, expired);
      await app.auth.invalidate(1);
      expect((await app.login()).outcome).toBe(EXPIRED);
      const { token, refreshToken } = (await app.portal()).data;
      travel(MINUTE);
      const answers = [
        app.visit(earlier.token),
        app.visit(token),
        app.refresh(refreshToken),
        app.confirm(token),
      ];
      expect(tally(await Promise.all(answers))).toEqual({ 200: 4 });

      row.secondFactors = ['pin'];
      expect((await app.login()).outcome).toBe(EXPIRED);
      const step = { ticket: (await app.portal()).body.ticket, factor: 'pin', code: 'right' };
      expect((await app.post('/auth/second-factor', step)).status).toBe(200);
    },
  );

  it('by status stops a login between its two steps', async () => {
    const { users, login, post } = await proofApp();
    users.rows[0].secondFactors = ['pin'];
    const step = { ticket: (await login()).body.ticket, factor: 'pin', code: 'right' };
    users.rows[0].status = 'password-expired';
    expect((await post('/auth/second-factor', step)).outcome).toBe(EXPIRED);
  });
});

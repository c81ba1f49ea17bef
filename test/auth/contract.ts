import { describe, expect, it, vi } from 'vitest';
import { passwordEncoder, phoneCodes } from '../../src/auth/index.js';
import {
  authApp,
  claimsOf,
  HOUR,
  MINUTE,
  PASSWORD,
  tally,
  times,
  travel,
  userTable,
} from './app.js';
import { factorContract } from './factor-contract.js';
import { passwordContract } from './proofs/password-contract.js';
import { stepUpContract } from './proofs/step-up-contract.js';

/** Everything that depends on the store, on two instances. `stores` gives one for each, empty. */
export function authContract(stores: () => Promise<any[]>) {
  async function cluster(options: any = {}) {
    const users = userTable();
    const [first, second] = await stores();
    const a = await authApp({ users, store: first, ...options });
    const b = await authApp({ users, store: second, ...options });
    const either = (at) => (at % 2 ? a : b);
    const events = (name) => [...a.events, ...b.events].filter((event) => event.name === name);
    return { a, b, either, events, users, store: first };
  }

  /** The keys and values that the first instance writes from now on. */
  function watchWrites(store) {
    const spies = ['set', 'swap', 'increment'].map((name) => vi.spyOn(store, name));
    return () => spies.flatMap((spy) => spy.mock.calls as any[][]);
  }

  describe('sessions', () => {
    it('ends at logout on every instance, and a new login revives nothing', async () => {
      const { a, b } = await cluster();
      const [old, other] = [await a.tokens(), await a.tokens()];
      expect((await b.visit(old.token)).data).toMatchObject({ id: 1, roles: ['admin'] });
      expect((await a.logout(old.token)).status).toBe(200);
      await a.tokens();
      expect((await b.visit(old.token)).outcome).toBe('401 SESSION_LOGGED_OUT');
      expect((await b.refresh(old.refreshToken)).outcome).toBe('401 SESSION_LOGGED_OUT');
      expect(b.handled).toHaveLength(1);
      expect((await b.visit(other.token)).status).toBe(200);
    });

    it('logs out with an expired token', async () => {
      const { a, b } = await cluster();
      const { token, refreshToken } = await a.tokens();
      travel(16 * MINUTE);
      expect((await a.visit(token)).outcome).toBe('401 TOKEN_EXPIRED');
      expect((await a.logout(token)).status).toBe(200);
      expect((await b.refresh(refreshToken)).outcome).toBe('401 SESSION_LOGGED_OUT');
    });

    it('lists sessions for a user and for all, and kicks one, the others or all', async () => {
      const { a, b } = await cluster();
      const json = { username: 'bob', password: PASSWORD };
      const bob = (await a.call('/auth/login', { json, headers: { 'user-agent': 'Kiosk/1' } }))
        .data;
      const anns = [await a.tokens(), await b.tokens(), await a.tokens()];
      const ids = anns.map(({ token }) => claimsOf(token).sid);
      expect((await b.auth.sessions(1)).map(({ id }) => id)).toEqual(ids.toReversed());
      expect(await b.auth.online()).toHaveLength(4);
      const time = expect.any(Number);
      expect(await b.auth.sessions('2')).toEqual([
        {
          id: claimsOf(bob.token).sid,
          userId: 2,
          username: 'bob',
          ip: '127.0.0.1',
          agent: 'Kiosk/1',
          createdAt: time,
          lastSeenAt: time,
          expiresAt: time,
          rememberMe: false,
        },
      ]);

      expect([await b.auth.kick(ids[0]), await b.auth.kick(ids[0])]).toEqual([true, false]);
      expect(await b.auth.kickUser(1, { except: ids[2] })).toBe(1);
      const outcomes = await times(3, async (at) => (await a.visit(anns[at].token)).outcome);
      expect(outcomes).toEqual(['401 SESSION_KICKED', '401 SESSION_KICKED', '200']);
      expect(await b.auth.kickUser(1)).toBe(1);
      expect((await a.refresh(anns[2].refreshToken)).outcome).toBe('401 SESSION_KICKED');
      expect((await a.auth.online()).map(({ username }) => username)).toEqual(['bob']);
    });

    it.each([1, 3])('keeps %i sessions of 20 concurrent logins', async (max) => {
      const { a, either, events } = await cluster({ sessions: { max } });
      const logins = await times(20, (at) => either(at).login());
      expect(tally(logins)).toEqual({ 200: 20 });
      const visits = await times(20, (at) => a.visit(logins[at].data.token));
      expect(tally(visits)).toEqual({ 200: max, '401 SESSION_REPLACED': 20 - max });
      expect(events('kick')).toHaveLength(20 - max);
    });

    it('does not count a session that idled out against the cap', async () => {
      const { a } = await cluster({ sessions: { max: 2, idleTimeout: 5 * MINUTE } });
      const remembered = await a.tokens('ann', { rememberMe: true });
      await a.tokens();
      travel(6 * MINUTE);
      await a.tokens();
      expect((await a.visit(remembered.token)).status).toBe(200);
    });

    it('ends when idle, and at its lifetime however busy, unless remembered', async () => {
      const sessions = { idleTimeout: 30 * MINUTE, lifetime: HOUR, rememberMe: 3 * HOUR };
      const { a, b } = await cluster({ sessions, tokens: { ttl: 9 * HOUR } });
      const [idle, busy] = [await a.tokens(), await a.tokens()];
      const remembered = await a.tokens('ann', { rememberMe: true });
      expect([busy.expiresIn, remembered.expiresIn]).toEqual([3600, 3 * 3600]);
      for (const step of [20, 20]) {
        travel(step * MINUTE);
        expect((await b.visit(busy.token)).status).toBe(200);
      }
      expect((await b.visit(idle.token)).outcome).toBe('401 SESSION_EXPIRED');
      travel(21 * MINUTE);
      expect((await b.visit(busy.token)).status).toBe(401);
      expect((await b.refresh(busy.refreshToken)).outcome).toBe('401 SESSION_EXPIRED');
      expect((await b.visit(remembered.token)).status).toBe(200);
      travel(2 * HOUR);
      expect((await b.refresh(remembered.refreshToken)).outcome).toBe('401 SESSION_EXPIRED');
      expect(await a.auth.online()).toEqual([]);
    });

    it('costs one read a request, and writes only once a minute', async () => {
      const { a, store, users } = await cluster();
      travel(0);
      const { token } = await a.tokens();
      const [get, getMany] = [vi.spyOn(store, 'get'), vi.spyOn(store, 'getMany')];
      const writes = watchWrites(store);
      users.byId.mockClear();
      await times(10, () => a.visit(token));
      expect([get, getMany, users.byId].map((spy) => spy.mock.calls.length)).toEqual([0, 10, 1]);
      expect(writes()).toHaveLength(0);
      travel(MINUTE);
      await a.visit(token);
      await a.visit(token);
      expect(writes()).toHaveLength(1);
    });

    it('is not revived by a request that was under way at its logout', async () => {
      const { a, b, users } = await cluster();
      const { token } = await a.tokens();
      travel(2 * MINUTE);
      users.byId.mockImplementationOnce(async () => (await b.logout(token), users.rows[0]));
      await a.visit(token);
      expect((await a.visit(token)).outcome).toBe('401 SESSION_LOGGED_OUT');
    });

    it.each(['session', 'roster'])('ends if the store loses its %s record', async (room) => {
      const { a, b, store } = await cluster();
      const writes = watchWrites(store);
      const { token, refreshToken } = await a.tokens();
      await store.delete(writes().find(([key]) => key.startsWith(`${room}:`))![0]);
      await a.tokens();
      expect((await b.visit(token)).outcome).toBe('401 SESSION_EXPIRED');
      expect((await b.refresh(refreshToken)).outcome).toBe('401 SESSION_EXPIRED');
    });

    it('stores no token, password or typed login', async () => {
      const { a, store } = await cluster();
      const writes = watchWrites(store);
      await a.login('typed-by-a-stranger');
      const first = await a.tokens();
      const second = (await a.refresh(first.refreshToken)).data;
      const stored = JSON.stringify(writes());
      expect(stored).toContain(claimsOf(first.token).sid);
      const parts = [first, second].flatMap(({ refreshToken }) => refreshToken.split('~').slice(2));
      for (const secret of [...parts, first.token, PASSWORD, 'stranger', '$2b$']) {
        expect(stored).not.toContain(secret);
      }
    });
  });

  describe('refresh tokens', () => {
    it('rotate, and an old one ends the session', async () => {
      const { a, b, events } = await cluster({ sessions: { refreshGrace: 200 } });
      const first = await a.tokens();
      travel(16 * MINUTE);
      const second = (await b.refresh(first.refreshToken)).data;
      expect(second.refreshToken).not.toBe(first.refreshToken);
      expect((await a.visit(second.token)).status).toBe(200);
      // The store's clock times the grace, and Redis does not travel.
      travel(200);
      await new Promise((resolve) => setTimeout(resolve, 250));
      expect((await a.refresh(first.refreshToken)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
      expect((await b.visit(second.token)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
      expect((await b.refresh(second.refreshToken)).status).toBe(401);
      expect(events('kick')).toMatchObject([{ userId: 1, reason: 'REFRESH_TOKEN_REUSED' }]);
    });

    it('give no grace to one that is two behind', async () => {
      const { a } = await cluster();
      const first = await a.tokens();
      await a.refresh((await a.refresh(first.refreshToken)).data.refreshToken);
      expect((await a.refresh(first.refreshToken)).outcome).toBe('401 REFRESH_TOKEN_REUSED');
    });

    it('let tabs that refresh at once all carry on', async () => {
      const { a, either } = await cluster();
      travel(0);
      const { refreshToken } = await a.tokens();
      const tabs = await times(8, (at) => either(at).refresh(refreshToken));
      expect(tally(await times(8, (at) => a.visit(tabs[at].data.token)))).toEqual({ 200: 8 });
      expect(new Set(tabs.map(({ data }) => data.refreshToken)).size).toBe(1);
      travel(MINUTE);
      expect((await a.refresh(tabs[0].data.refreshToken)).status).toBe(200);
    });

    it('are spent exactly once without a grace', async () => {
      const { a, either } = await cluster({ sessions: { refreshGrace: 0 } });
      const { refreshToken } = await a.tokens();
      expect(tally(await times(8, (at) => either(at).refresh(refreshToken)))[200]).toBe(1);
    });

    it('cannot be guessed at to end a session whose id is known', async () => {
      const { a } = await cluster();
      const { token } = await a.tokens();
      const guess = ['r1', claimsOf(token).sid, 'A'.repeat(22), 'A'.repeat(22)].join('~');
      expect((await a.refresh(guess)).outcome).toBe('401 TOKEN_INVALID');
      expect((await a.visit(token)).status).toBe(200);
    });

    it('are not spent by a refresh that fails', async () => {
      const { a, users } = await cluster({ sessions: { refreshGrace: 0 } });
      const { refreshToken } = await a.tokens();
      users.byId.mockRejectedValueOnce(new Error('the database is down'));
      expect((await a.refresh(refreshToken)).status).toBe(503);
      expect((await a.refresh(refreshToken)).status).toBe(200);
    });
  });

  describe('the cached user', () => {
    it('changes everywhere on invalidate, and by itself after cacheTtl', async () => {
      const { a, b, users } = await cluster();
      travel(0);
      const { token } = await a.tokens();
      const roles = async () => (await b.visit(token)).data.roles;
      await roles();
      users.rows[0].roles = ['clerk'];
      expect(await roles()).toEqual(['admin']);
      await a.auth.invalidate(1);
      expect(await roles()).toEqual(['clerk']);
      users.rows[0].roles = [];
      travel(30_000);
      expect(await roles()).toEqual([]);
    });

    it('does not keep a row that was read before an invalidate', async () => {
      const { a, b, users } = await cluster();
      const { token } = await a.tokens();
      users.byId.mockImplementationOnce(async () => {
        const stale = { ...users.rows[0] };
        users.rows[0].roles = [];
        await a.auth.invalidate(1);
        return stale;
      });
      await b.visit(token);
      expect((await b.visit(token)).data.roles).toEqual([]);
    });

    it.each([
      ['disabled', { status: 'disabled' }, '401 ACCOUNT_DISABLED'],
      ['deleted', { id: 99 }, '401 SESSION_KICKED'],
    ])('is out for good once %s', async (_, change, outcome) => {
      const { a, b, users } = await cluster();
      const [first, second] = [await a.tokens(), await a.tokens()];
      await b.visit(first.token);
      const row = users.rows[0];
      users.rows[0] = { ...row, ...change };
      await a.auth.invalidate(1);
      expect((await b.visit(first.token)).outcome).toBe(outcome);
      users.rows[0] = row;
      expect((await b.visit((await a.tokens()).token)).status).toBe(200);
      expect((await a.refresh(second.refreshToken)).outcome).toBe(outcome);
    });
  });

  describe('lockout', () => {
    it.each(['ann', 'nobody'])('checks 5 of 30 concurrent guesses at %s', async (name) => {
      const real = passwordEncoder({ cost: 4 });
      const passwords = { hash: vi.fn(real.hash), verify: vi.fn(real.verify) };
      const { a, either, events } = await cluster({ passwords });
      travel(0);
      const guesses = await times(30, (at) => either(at).login(name, `guess-${at}`));
      const checked = passwords.hash.mock.calls.length + passwords.verify.mock.calls.length;
      expect(checked).toBe(5);
      expect(tally(guesses)).toEqual({ '401 BAD_CREDENTIALS': 5, '429 LOGIN_LOCKED': 25 });
      expect(events('lockout')).toMatchObject([
        { username: name, until: Date.now() + 15 * MINUTE },
      ]);
      const locked = await a.login(name);
      expect([locked.outcome, locked.headers.get('retry-after')]).toEqual([
        '429 LOGIN_LOCKED',
        '900',
      ]);
    });

    it('checks every counted try and reports one lock, if one instance overtakes another', async () => {
      const { a, b, events, store } = await cluster({ lockout: { attempts: 2 } });
      const swap = store.swap.bind(store);
      const held = vi.spyOn(store, 'swap');
      let overtaker;
      held.mockImplementation(async (key: any, ...rest) => {
        if (key.startsWith('user-failures:')) {
          held.mockRestore();
          overtaker = await b.login('ann', 'wrong');
        }
        return swap(key, ...rest);
      });
      const overtaken = await a.login('ann', 'wrong');
      expect(tally([overtaken, overtaker])).toEqual({ '401 BAD_CREDENTIALS': 2 });
      expect(events('lockout')).toHaveLength(1);
      expect((await b.login()).status).toBe(429);
    });

    it('makes as many writes for an unknown login as for a known one', async () => {
      const { a, store } = await cluster();
      const writes = watchWrites(store);
      await a.login('ann', 'wrong');
      const known = writes().length;
      await a.login('nobody', 'wrong');
      expect(writes()).toHaveLength(2 * known);
    });

    it('lasts from the last failure, and tries do not prolong it', async () => {
      const { a, b } = await cluster({ lockout: { attempts: 2, duration: 10 * MINUTE } });
      await a.login('ann', 'wrong');
      travel(9 * MINUTE);
      await a.login('ann', 'wrong');
      travel(9 * MINUTE);
      expect((await b.login()).status).toBe(429);
      expect((await b.login('bob')).status).toBe(200);
      travel(MINUTE);
      expect((await b.login()).status).toBe(200);
    });

    it('joins the logins of one user, and the spellings of one name', async () => {
      const { a, b } = await cluster({ lockout: { attempts: 2 } });
      for (const login of ['ann@example.test', '10000000001', 'BOB', ' bób', 'EVE', ' éve']) {
        await a.login(login, 'wrong');
      }
      for (const login of ['ann', 'bob', 'eve']) expect((await b.login(login)).status).toBe(429);
    });

    it("is lifted from all of a user's logins by unlocking one", async () => {
      const { a, b } = await cluster({ lockout: { attempts: 2 } });
      await times(2, () => a.login('10000000001', 'no'));
      expect((await a.login('10000000001')).status).toBe(429);
      await b.auth.unlock('ann');
      expect((await a.login('10000000001')).status).toBe(200);
    });

    it('is reset by a success, and lifted by unlock', async () => {
      const { a, b } = await cluster({ lockout: { attempts: 2 } });
      const statuses: number[] = [];
      for (const password of ['no', PASSWORD, 'no', 'no', PASSWORD]) {
        statuses.push((await a.login('ann', password)).status);
      }
      expect(statuses).toEqual([401, 200, 401, 401, 429]);
      await b.auth.unlock('ann');
      expect((await a.login()).status).toBe(200);
    });
  });

  describe('captcha', () => {
    const render = (text) => text;
    const solved = async (app) => {
      const { captchaId, image } = (await app.call('/auth/captcha')).data;
      return { captchaId, captcha: image.toLowerCase() };
    };

    it('serves one try, in either case, until it expires', async () => {
      const { a, b, either } = await cluster({ captcha: { render } });
      expect((await a.login()).outcome).toBe('400 CAPTCHA_REQUIRED');
      const [once, missed, late] = await times(3, () => solved(a));
      const tries = await times(6, (at) => either(at).login('ann', PASSWORD, once));
      expect(tally(tries)).toEqual({ 200: 1, '400 CAPTCHA_INVALID': 5 });
      for (const answer of [{ ...missed, captcha: '0000' }, missed, { ...late, captcha: ['x'] }]) {
        expect((await b.login('ann', PASSWORD, answer)).outcome).toBe('400 CAPTCHA_INVALID');
      }
      travel(2 * MINUTE);
      expect((await b.login('ann', PASSWORD, late)).outcome).toBe('400 CAPTCHA_INVALID');
    });

    it.each([
      ['ann', 200],
      ['nobody', 401],
    ])('is due for %s after two failures', async (name, status) => {
      const { a, b } = await cluster({ captcha: { render, afterFailures: 2 }, lockout: false });
      expect(tally(await times(2, () => a.login(name, 'no')))).toEqual({
        '401 BAD_CREDENTIALS': 2,
      });
      expect((await b.login(name)).outcome).toBe('400 CAPTCHA_REQUIRED');
      expect((await b.login(name, PASSWORD, await solved(a))).status).toBe(status);
    });
  });

  describe('phone codes', () => {
    const PHONE = '10000000001';
    async function withCodes(options = {}) {
      const codes: string[] = [];
      const byPhone = (phone) => parts.users.rows.find((row) => row.phone === phone);
      const phone = phoneCodes({ byPhone, send: (_, code) => codes.push(code), ...options });
      const parts = await cluster({ providers: { phone } });
      const ask = (at = 0, phone = PHONE) =>
        parts.either(at).call('/auth/login/phone/challenge', { json: { phone } });
      const enter = (code, at = 1, phone = PHONE) =>
        parts.either(at).call('/auth/login/phone', { json: { phone, code } });
      travel(0);
      return { ...parts, codes, ask, enter };
    }

    it('log in once', async () => {
      const { a, codes, ask, enter, events } = await withCodes();
      expect((await ask()).data).toEqual({ expiresIn: 300, resendAfter: 60 });
      expect(codes).toEqual([expect.stringMatching(/^\d{6}$/)]);
      const tries = await times(6, (at) => enter(codes[0], at));
      expect(tally(tries)).toEqual({ 200: 1, '401 CODE_INVALID': 5 });
      expect((await a.visit(tries.find(({ data }) => data).data.token)).data.username).toBe('ann');
      expect(events('login')).toMatchObject([{ provider: 'phone' }]);
      expect(events('failure')[0]).toMatchObject({ username: PHONE, reason: 'CODE_INVALID' });
    });

    it('end after five tries, after five minutes, and with the next code', async () => {
      const { codes, ask, enter } = await withCodes({ length: 12 });
      await ask();
      await times(5, (at) => enter('wrong', at));
      expect((await enter(codes[0])).outcome).toBe('401 CODE_INVALID');
      travel(MINUTE);
      await ask();
      travel(5 * MINUTE);
      expect((await enter(codes[1])).outcome).toBe('401 CODE_INVALID');
      await ask();
      travel(MINUTE);
      await ask();
      expect([(await enter(codes[2])).status, (await enter(codes[3])).status]).toEqual([401, 200]);
    });

    it.each([
      [PHONE, 3],
      ['10000000009', 0],
    ])('limit resends to %s', async (phone, sent) => {
      const { codes, ask } = await withCodes({ perDay: 2 });
      expect(tally(await times(6, (at) => ask(at, phone)))).toEqual({
        200: 1,
        '429 CODE_RATE_LIMITED': 5,
      });
      const statuses: number[] = [];
      for (const pause of [MINUTE, MINUTE, 24 * HOUR]) {
        travel(pause);
        statuses.push((await ask(0, phone)).status);
      }
      expect(statuses).toEqual([200, 429, 200]);
      expect(codes).toHaveLength(sent);
    });
  });

  factorContract(stores);
  stepUpContract(stores);
  passwordContract(stores);

  describe('realms on one store', () => {
    it.each([
      ['name', { realm: 'members' }],
      ['secret', { secret: 'another made-up secret of thirty-two bytes' }],
    ])('take no token of one with another %s', async (_, options) => {
      const [first, second] = await stores();
      const [ours, theirs] = [
        await authApp({ store: first }),
        await authApp({ store: second, ...options }),
      ];
      const { token, refreshToken } = await ours.tokens();
      expect((await theirs.visit(token)).outcome).toBe('401 TOKEN_INVALID');
      expect((await theirs.refresh(refreshToken)).status).toBe(401);
      expect(theirs.handled).toEqual([]);
      expect((await ours.refresh(refreshToken)).status).toBe(200);
    });
  });
}

import { describe, expect, it } from 'vitest';
import { PASSWORD, tally, times } from '../app.js';
import { interpose, meet, NEW, proofCluster } from './app.js';

/** What changes of password need of the store, on two instances. */
export function passwordContract(stores: () => Promise<any[]>) {
  describe('a change of password', () => {
    it('ends the other sessions on every instance, and keeps its own', async () => {
      const { a, b } = await proofCluster(stores);
      const [own, other, bob] = [await a.tokens(), await a.tokens(), await a.tokens('bob')];
      expect((await b.change({}, own.token)).body).toEqual({
        code: 200,
        message: 'OK',
        data: null,
      });
      expect((await a.visit(other.token)).outcome).toBe('401 SESSION_KICKED');
      expect((await a.refresh(other.refreshToken)).outcome).toBe('401 SESSION_KICKED');
      expect(tally([await a.visit(own.token), await a.visit(bob.token)])).toEqual({ 200: 2 });
      expect([(await a.login()).status, (await a.login('ann', NEW)).status]).toEqual([401, 200]);
    });

    it.each<[string, (app) => unknown]>([
      ['with no session', (app) => app.change()],
      [
        "in another user's session",
        async (app) => app.change({ username: 'ann' }, (await app.tokens('bob')).token),
      ],
      ['by a reset', (app) => app.auth.setPassword(1, NEW)],
    ])('%s ends every session', async (_, act) => {
      const { a, b } = await proofCluster(stores);
      const { token } = await a.tokens();
      await act(b);
      expect((await a.visit(token)).outcome).toBe('401 SESSION_KICKED');
      expect((await a.login('ann', NEW)).status).toBe(200);
    });

    it('by a reset lifts the lock on wrong passwords, under every login of that user', async () => {
      const { a, b } = await proofCluster(stores, { lockout: { attempts: 2 } });
      const logins = ['ann', 'ann@example.test'];
      for (const login of [logins[1], logins[1], 'bob', 'bob']) await a.login(login, 'guess');
      await expect(b.auth.setPassword(1, 'short')).rejects.toMatchObject({ status: 400 });
      expect((await a.login()).outcome).toBe('429 LOGIN_LOCKED');
      await b.auth.setPassword(1, NEW);
      expect(await a.auth.lockedUntil(1)).toBeUndefined();
      for (const login of logins) expect((await a.login(login, NEW)).status).toBe(200);
      expect((await a.login('bob')).outcome).toBe('429 LOGIN_LOCKED');
    });

    it('by a reset leaves the lock on wrong codes', async () => {
      const { a, b, users } = await proofCluster(stores, { lockout: { attempts: 2 } });
      users.rows[0].secondFactors = ['pin'];
      for (const code of ['one', 'two']) await a.change({ factor: 'pin', code });
      await b.auth.setPassword(1, 'set-by-the-admin');
      const right = { password: 'set-by-the-admin', factor: 'pin', code: 'right' };
      expect((await a.change(right)).outcome).toBe('429 LOGIN_LOCKED');
      await b.auth.unlock('ann');
      expect((await a.change(right)).status).toBe(200);
    });

    it('leaves one winner of two, whose session alone lives on', async () => {
      const { a, either, users, named } = await proofCluster(stores, {
        passwordRules: { history: 3 },
      });
      const old = users.rows[0].passwordHash;
      const sessions = await times(2, (at) => either(at).tokens());
      meet(users.savePassword, 2);
      const answers = await times(2, (at) =>
        either(at).change({ newPassword: NEW + at }, sessions[at].token),
      );
      expect(tally(answers)).toEqual({ 200: 1, '401 BAD_CREDENTIALS': 1 });
      const statuses = answers.map(({ status }) => status);
      expect(await times(2, async (at) => (await a.visit(sessions[at].token)).status)).toEqual(
        statuses,
      );
      expect(await times(2, async (at) => (await a.login('ann', NEW + at)).status)).toEqual(
        statuses,
      );
      expect([users.rows[0].previousHashes, named('passwordChange').length]).toEqual([[old], 1]);
    });

    it('loses to a reset that saves first', async () => {
      const { a, b, users, named } = await proofCluster(stores);
      const { token } = await a.tokens();
      interpose(users.savePassword, () => b.auth.setPassword(1, 'set-by-the-admin'));
      expect((await a.change({}, token)).outcome).toBe('401 BAD_CREDENTIALS');
      expect((await a.visit(token)).outcome).toBe('401 SESSION_KICKED');
      expect((await a.login('ann', 'set-by-the-admin')).status).toBe(200);
      expect([named('passwordChange').length, named('passwordReset').length]).toEqual([0, 1]);
    });

    it('wins over a reset that saves second, which says so and can be repeated', async () => {
      const { a, b, users, named } = await proofCluster(stores);
      const { token } = await a.tokens();
      interpose(users.savePassword, () => a.change({}, token));
      await expect(b.auth.setPassword(1, 'set-by-the-admin')).rejects.toMatchObject({
        code: 'BUSY',
      });
      expect([(await a.visit(token)).status, (await a.login('ann', NEW)).status]).toEqual([
        200, 200,
      ]);
      expect(named('passwordReset')).toEqual([]);
      await b.auth.setPassword(1, 'set-by-the-admin');
      expect(await a.auth.sessions(1)).toEqual([]);
    });

    it.each([false, true])(
      'leaves no session to a login that is under way (byId gives no hash: %s)',
      async (isBare) => {
        const { a, b, users } = await proofCluster(stores);
        if (isBare) users.byId.mockImplementation(async (id) => ({ id, username: 'ann' }));
        const read = structuredClone(users.rows[0]);
        users.byLogin.mockImplementationOnce(async () => (await b.change(), read));
        expect((await a.login()).outcome).toBe('401 BAD_CREDENTIALS');
        expect(await a.auth.sessions(1)).toEqual([]);
      },
    );

    it("counts wrong passwords and codes toward the login's locks, also when sent at once", async () => {
      const { a, either, users } = await proofCluster(stores);
      await a.login('ann', 'wrong');
      const guesses = await times(12, (at) => either(at).change({ password: `no-${at}` }));
      expect(tally(guesses)).toEqual({ '401 BAD_CREDENTIALS': 4, '429 LOGIN_LOCKED': 8 });
      expect((await a.login()).status).toBe(429);

      users.rows[1].secondFactors = ['pin'];
      const guess = (at) => either(at).change({ username: 'bob', factor: 'pin', code: `no-${at}` });
      expect(tally(await times(12, guess))).toEqual({
        '401 CODE_INVALID': 5,
        '429 LOGIN_LOCKED': 7,
      });
      const step = {
        ticket: (await a.login('bob', PASSWORD)).body.ticket,
        factor: 'pin',
        code: 'right',
      };
      expect((await a.post('/auth/second-factor', step)).status).toBe(429);
      expect(users.savePassword).not.toHaveBeenCalled();
    });
  });

  describe('attributes', () => {
    it('follow invalidate on every instance, with one look-up', async () => {
      const attributes = ({ department }) => ({ department });
      const { a, b, users } = await proofCluster(stores, { attributes });
      users.rows[0].department = 'north';
      const { token } = await a.tokens();
      users.byId.mockClear();
      await b.visit(token);
      users.rows[0].department = 'south';
      await b.visit(token);
      expect(users.byId).toHaveBeenCalledTimes(1);
      await a.auth.invalidate(1);
      await b.visit(token);
      const seen = b.handled.map((user) => user.attributes.department);
      expect(seen).toEqual(['north', 'north', 'south']);
    });
  });
}

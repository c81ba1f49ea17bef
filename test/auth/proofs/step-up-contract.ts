import { describe, expect, it } from 'vitest';
import { MINUTE, PASSWORD, tally, times, travel } from '../app.js';
import { totpNow } from '../factor-contract.js';
import { interpose, proofCluster } from './app.js';

const REQUIRED = '403 CONFIRMATION_REQUIRED';

/** What step-up needs of the store, on two instances. */
export function stepUpContract(stores: () => Promise<any[]>) {
  /** Two sessions of ann's, whose logins are too old to count. */
  async function stale(secondFactors: string[] = [], options = {}) {
    const cluster = await proofCluster(stores, options);
    const [own, other] = [await cluster.a.tokens(), await cluster.a.tokens()];
    cluster.users.rows[0].secondFactors = secondFactors;
    travel(5 * MINUTE);
    return { ...cluster, ...own, other: other.token };
  }

  describe('step-up', () => {
    it('holds for its own session only, on every instance, for five minutes', async () => {
      const { a, b, token, refreshToken, other } = await stale();
      expect((await b.reveal(token)).outcome).toBe(REQUIRED);
      expect((await a.confirm(token)).body).toEqual({ code: 200, message: 'OK', data: null });
      expect((await b.reveal(token)).status).toBe(200);
      expect((await b.reveal(other)).outcome).toBe(REQUIRED);
      travel(5 * MINUTE - 1);
      const renewed = (await b.refresh(refreshToken)).data.token;
      expect((await a.reveal(renewed)).status).toBe(200);
      travel(1);
      expect((await a.reveal(renewed)).outcome).toBe(REQUIRED);
      expect([a.revealed, b.revealed].map(({ mock }) => mock.calls.length)).toEqual([1, 1]);
    });

    it('ends with its session, and revives none that ends meanwhile', async () => {
      const { a, b, token, other, named } = await stale(['pin']);
      const proof = { factor: 'pin', code: 'right' };
      await a.confirm(token, proof);
      await b.logout(token);
      expect((await a.reveal(token)).outcome).toBe('401 SESSION_LOGGED_OUT');
      interpose(a.pin.verify, () => b.auth.kickUser(1));
      expect((await a.confirm(other, proof)).outcome).toBe('401 SESSION_KICKED');
      expect((await b.reveal(other)).outcome).toBe('401 SESSION_KICKED');
      expect(named('confirmation')).toHaveLength(1);
    });

    it('is not lost beside a refresh, and loses no refresh', async () => {
      const { a, b, token, refreshToken } = await stale(['pin']);
      const [confirmed, renewed] = await Promise.all([
        a.confirm(token, { factor: 'pin', code: 'right' }),
        b.refresh(refreshToken),
      ]);
      expect([confirmed.status, (await b.reveal(token)).status]).toEqual([200, 200]);
      expect((await a.refresh(renewed.data.refreshToken)).status).toBe(200);
    });

    it('counts wrong passwords with those of logins, also when sent at once', async () => {
      const { a, either, token, named } = await stale();
      await a.login('ann@example.test', 'wrong');
      const guesses = await times(20, (at) => either(at).confirm(token, { password: `no-${at}` }));
      expect(tally(guesses)).toEqual({ '401 BAD_CREDENTIALS': 4, '429 LOGIN_LOCKED': 16 });
      expect([(await a.confirm(token)).status, (await a.login()).status]).toEqual([429, 429]);
      expect((await a.reveal(token)).outcome).toBe(REQUIRED);
      expect(named('lockout')).toMatchObject([{ userId: 1, username: 'ann' }]);
    });

    it('counts wrong codes with those of logins, also when sent at once', async () => {
      const { a, either, token, named } = await stale(['pin']);
      const { ticket } = (await a.login()).body;
      const give = (code) => a.post('/auth/second-factor', { ticket, factor: 'pin', code });
      await give('wrong');
      const guess = (at) => either(at).confirm(token, { factor: 'pin', code: `no-${at}` });
      expect(tally(await times(20, guess))).toEqual({
        '401 CODE_INVALID': 4,
        '429 LOGIN_LOCKED': 16,
      });
      expect((await give('right')).status).toBe(429);
      expect((await a.confirm(token, { factor: 'pin' })).status).toBe(429);
      expect(named('lockout')).toMatchObject([{ userId: 1, factor: 'pin' }]);
    });

    it('takes a TOTP code once, and no password in its place', async () => {
      const { a, b, token, other } = await stale(['totp']);
      for (const refused of [
        await a.reveal(token),
        await a.confirm(token, { password: PASSWORD }),
      ]) {
        expect([refused.outcome, refused.body.factors]).toEqual([REQUIRED, ['totp']]);
      }
      const proof = { factor: 'totp', code: totpNow() };
      const answers = await Promise.all([a.confirm(token, proof), b.confirm(other, proof)]);
      expect(tally(answers)).toEqual({ 200: 1, '401 CODE_INVALID': 1 });
      expect(tally([await b.reveal(token), await a.reveal(other)])).toEqual({
        200: 1,
        [REQUIRED]: 1,
      });
    });
  });
}

import { expect, it, onTestFinished, vi } from 'vitest';
import { memoryStore, totpCodes } from '../../src/index.js';
import { tally, times, travel } from './app.js';
import { factorApp, TOTP_SECRET, totpNow } from './factor-contract.js';

async function enrolling(options = {}) {
  async function route(ctx, next) {
    if (ctx.path !== '/enrol') return next();
    const given = { userId: 1, factor: 'totp', secret: TOTP_SECRET, ...ctx.request.body };
    await app.auth.checkEnrolment(ctx, given);
    ctx.status = 204;
  }
  const app = await factorApp(options, { after: [route] });
  travel(0);
  return { ...app, enrol: (code, more = {}) => app.call('/enrol', { json: { code, ...more } }) };
}

it('spends the code, for a login on another instance too', async () => {
  const store = memoryStore();
  const [a, b] = [await enrolling({ store }), await enrolling({ store })];
  expect((await a.enrol(totpNow())).status).toBe(204);
  expect((await b.enrol(totpNow())).outcome).toBe('401 CODE_INVALID');
  const ticket = await b.ticket();
  expect((await b.give(ticket, totpNow(), 'totp')).outcome).toBe('401 CODE_INVALID');
  expect((await b.give(ticket, totpNow(1), 'totp')).status).toBe(200);
});

it.each([{}, false])('checks 5 of 20 guesses with lockout %j, until unlock', async (lockout) => {
  const { enrol, events, auth } = await enrolling({ lockout });
  const guesses = await times(20, (at) => enrol(totpNow(5 + at)));
  expect(tally(guesses)).toEqual({ '401 CODE_INVALID': 5, '429 LOGIN_LOCKED': 15 });
  expect((await enrol(totpNow())).status).toBe(429);
  const named = { userId: 1, username: 'ann', factor: 'totp' };
  expect(events.filter(({ name }) => name === 'lockout')).toMatchObject([named]);
  expect(events.at(-1)).toMatchObject({ name: 'failure', provider: 'enrolment', ...named });
  await auth.unlock('ann');
  expect((await enrol(totpNow())).status).toBe(204);
});

it("gives no further guesses at a login's code", async () => {
  const app = await enrolling({ lockout: { attempts: 2 } });
  const ticket = await app.ticket();
  await app.give(ticket, 'wrong');
  expect((await app.enrol(totpNow())).status).toBe(204);
  await app.give(ticket, 'wrong');
  expect((await app.give(ticket)).outcome).toBe('429 LOGIN_LOCKED');
});

it("tells the caller's mistakes from the host's", async () => {
  const { enrol } = await enrolling();
  for (const code of [undefined, 123456, ['1'], '1'.repeat(2000)]) {
    expect((await enrol(code)).outcome).toBe('400 VALIDATION_FAILED');
  }
  for (const mistake of [{ factor: 'pin' }, { factor: 'no' }, { userId: 9 }, { secret: null }]) {
    expect((await enrol(totpNow(), mistake)).status).toBe(500);
  }
});

it('matches normalises no long text, which would take quadratic time', () => {
  const normalize = vi.spyOn(String.prototype, 'normalize');
  onTestFinished(() => normalize.mockRestore());
  const { matches } = totpCodes({ secretOf: () => TOTP_SECRET });
  expect(matches(TOTP_SECRET, `a${'\u0301'.repeat(25_000)}${'\u0316'.repeat(25_000)}`)).toBe(false);
  expect(normalize).not.toHaveBeenCalled();
  expect(matches(TOTP_SECRET, totpNow())).toBe(true);
  expect(normalize).toHaveBeenCalledOnce();
});

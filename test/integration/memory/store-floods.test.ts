// What a stranger or one account can make must not fill the memory store for others.
import { describe, expect, it } from 'vitest';
import { memoryStore, phoneCodes } from '../../../src/index.js';
import { authApp, MINUTE, PASSWORD, travel, userTable } from '../../auth/app.js';

const PHONE = '10000000001';

async function smallApp(options = {}) {
  const [users, codes] = [userTable(), [] as string[]];
  const phone = phoneCodes({ byPhone: users.byLogin, send: (_, code) => codes.push(code) });
  const store = memoryStore({ maxEntries: 30 });
  const app = await authApp({ users, store, providers: { phone }, ...options });
  const ask = (phone) => app.call('/auth/login/phone/challenge', { json: { phone } });
  const enter = (code) => app.call('/auth/login/phone', { json: { phone: PHONE, code } });
  return { ...app, codes, ask, enter };
}

async function repeat(count, run) {
  const statuses: number[] = [];
  for (let at = 0; at < count; at++) statuses.push((await run(at)).status);
  return statuses;
}

const unknownPhone = (at) => String(20_000_000_000 + at);

it.each<[string, number, (app, at) => Promise<unknown>, object?]>([
  ['unknown logins', 401, (app, at) => app.login(`nobody-${at}`)],
  ['unknown phone numbers', 200, (app, at) => app.ask(unknownPhone(at))],
  ['logouts of one account', 200, async (app) => app.logout((await app.tokens('bob')).token)],
  ['live sessions of one account', 200, (app) => app.login('bob')],
  ['replaced sessions', 200, (app) => app.login('bob'), { sessions: { max: 2 } }],
])('forty %s leave real logins and phone codes working', async (_, status, act, options) => {
  const app = await smallApp(options);
  const { token } = await app.tokens();
  await app.ask(PHONE);
  expect(new Set(await repeat(40, (at) => act(app, at)))).toEqual(new Set([status]));
  expect((await app.visit(token)).status).toBe(200);
  expect((await app.enter(app.codes[0])).status).toBe(200);
  expect((await app.login()).status).toBe(200);
  app.users.rows[1].phone = '10000000002';
  await app.ask('10000000002');
  const json = { phone: '10000000002', code: app.codes[1] };
  expect((await app.call('/auth/login/phone', { json })).status).toBe(200);
});

it('forty captchas leave the next one working', async () => {
  const app = await smallApp({ captcha: { render: (text) => text } });
  await repeat(40, () => app.call('/auth/captcha'));
  const { captchaId, image } = (await app.call('/auth/captcha')).data;
  expect((await app.login('ann', PASSWORD, { captchaId, captcha: image })).status).toBe(200);
});

describe.each([1, 2])('a flood that tries each name %i times', (each) => {
  const flood = (act) => repeat(40 * each, (at) => act(Math.floor(at / each)));

  it.each([1, 4, 5])('gives no further guess after %i, and tells nobody apart', async (before) => {
    const seen: number[][] = [];
    for (const name of ['ann', 'nobody']) {
      const { login } = await smallApp();
      await repeat(before, () => login(name, 'wrong'));
      await flood((at) => login(`other-${at}`));
      const rest = await repeat(5 - before, () => login(name, 'wrong'));
      seen.push([...rest, ...(await repeat(3, () => login(name, PASSWORD)))]);
    }
    expect(seen[0]).toEqual(seen[1]);
    expect(seen[0]).not.toContain(503);
    if (before === 5) expect(seen[0]).toEqual([429, 429, 429]);
  });

  it('sends no further message, and tells no number apart', async () => {
    const seen: number[][] = [];
    for (const phone of [PHONE, '10000000009']) {
      const { ask, codes } = await smallApp();
      travel(0);
      await ask(phone);
      await flood((at) => ask(unknownPhone(at)));
      seen.push(await repeat(2, () => ask(phone)));
      expect(codes).toHaveLength(phone === PHONE ? 1 : 0);
    }
    expect(seen[0]).toEqual(seen[1]);
  });
});

it('a lock that a flood has hidden ends on time, or on unlock', async () => {
  const { login, auth } = await smallApp();
  for (const name of ['ann', 'bob']) await login(name, 'wrong');
  await repeat(40, (at) => login(`other-${at}`));
  for (const name of ['ann', 'bob']) await repeat(4, () => login(name, 'wrong'));
  expect([(await login('ann')).status, (await login('bob')).status]).toEqual([401, 401]);
  await auth.unlock('ann');
  expect((await login('ann')).status).toBe(200);
  travel(15 * MINUTE);
  expect((await login('bob')).status).toBe(200);
});

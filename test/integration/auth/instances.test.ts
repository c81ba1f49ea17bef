import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { bearer, caller, PASSWORD, SECRET, tally, times } from '../../auth/app.js';
import { start } from '../../support/processes.js';
import { startRedis } from '../../support/redis.js';

let redis, instances, a, b;

beforeAll(async () => {
  redis = await startRedis();
  const env = { ...process.env, REDIS_URL: redis.url, SECRET, PASSWORD };
  instances = await times(2, () =>
    start(process.execPath, ['test/fixtures/auth/instance.js'], /port (\d+)\./, { env }),
  );
  [a, b] = instances.map(({ match }) => caller(`http://127.0.0.1:${match[1]}`));
});

afterAll(async () => {
  for (const instance of instances ?? []) await instance.stop();
  await redis?.close();
});

const login = (call, username, password = PASSWORD) =>
  call('/auth/login', { json: { username, password } });
const visit = (call, token, path = '/private') => call(path, { headers: bearer(token) });
const logout = (call, token) => call('/auth/logout', { method: 'POST', headers: bearer(token) });
const refresh = (call, json) => call('/auth/refresh', { json });

test('two processes share a login, its refreshes and its logout', async () => {
  const { data } = await login(a, 'ann');
  const tabs = await times(2, (at) => refresh([a, b][at], data));
  expect(tabs[0].data.refreshToken).toBe(tabs[1].data.refreshToken);
  expect((await visit(b, tabs[0].data.token)).body.user).toBe('ann');
  await logout(a, data.token);
  expect((await visit(b, tabs[0].data.token)).outcome).toBe('401 SESSION_LOGGED_OUT');
});

test('two processes check 5 of 60 concurrent guesses', async () => {
  const guesses = await times(60, (at) => login([a, b][at % 2], 'bob', `guess-${at}`));
  expect(tally(guesses)).toEqual({ '401 BAD_CREDENTIALS': 5, '429 LOGIN_LOCKED': 55 });
  expect((await login(a, 'bob')).status).toBe(429);
});

test.each([
  ['hangs', 'pause', 'resume', '200'],
  ['is stopped and loses its data', 'stop', 'start', '401 SESSION_EXPIRED'],
])('while Redis %s nobody gets in, and then service resumes', async (_, fail, mend, after) => {
  const [{ data }, { data: other }] = [await login(a, 'cy'), await login(a, 'di')];
  // Now the user is cached, which must not stand in for the store.
  const { runs } = (await visit(a, data.token)).body;
  await redis[fail]();
  const [open, ...refused] = await Promise.all([
    visit(a, data.token, '/runs'),
    visit(a, data.token),
    visit(b, data.token),
    visit(a, data.token, '/auth/me'),
    login(a, 'cy'),
    refresh(a, data),
    logout(a, other.token),
  ]).finally(redis[mend]);
  expect(tally(refused)).toEqual({ '503 STORE_UNAVAILABLE': 6 });
  expect([open.body, (await a('/runs')).body]).toEqual([{ runs }, { runs }]);

  for (const call of [a, b]) {
    const resumed = async () => expect((await visit(call, data.token)).outcome).toBe(after);
    await vi.waitFor(resumed, { timeout: 30_000 });
  }
  expect((await visit(b, (await login(a, 'cy')).data.token)).status).toBe(200);
});

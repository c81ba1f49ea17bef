import { afterEach, expect, it, vi } from 'vitest';
import { altering, memoryStorage, start } from './app.js';

const HOUR = 3_600_000;
const realNow = Date.now;

afterEach(() => vi.restoreAllMocks());

/** Both ends run in this process, so the clock is wrong except while a request is on its way. */
function wrongClock(skew, send: any = fetch) {
  let isAway = false;
  vi.spyOn(Date, 'now').mockImplementation(() => realNow() + (isAway ? 0 : skew));
  return async (url, init) => {
    isAway = true;
    return send(url, init).finally(() => (isAway = false));
  };
}

it.each([
  ['GET', HOUR],
  ['HEAD', -HOUR],
])('resends a stale %s with the time of the server', async (method, skew) => {
  const { connect, requests } = await start();
  const api = connect({ fetch: wrongClock(skew) });
  expect((await api.request(method, '/echo')).status).toBe(200);
  expect(requests).toHaveLength(2);
  await api.post('/echo', {});
  expect(requests).toHaveLength(3);
});

it.each(['POST', 'PUT', 'PATCH', 'DELETE'])('does not resend a stale %s', async (method) => {
  const { connect, requests, inputs } = await start();
  const api = connect({ fetch: wrongClock(HOUR) });
  await expect(api.request(method, '/people')).rejects.toMatchObject({
    code: 'REQUEST_STALE',
    verified: true,
  });
  expect([requests.length, inputs.length]).toEqual([1, 0]);
  expect((await api.request(method, '/people')).status).toBe(200);
});

it('recovers from a new store that refuses a slightly slow clock', async () => {
  const { connect, requests } = await start();
  await connect({ fetch: wrongClock(-120_000) }).get('/echo');
  expect(requests).toHaveLength(2);
});

it('resends only once', async () => {
  const store = { swap: async () => true, startedAt: Infinity };
  const { api, requests } = await start('shared', { scheme: { store } });
  await expect(api.get('/echo')).rejects.toMatchObject({ code: 'REQUEST_STALE' });
  expect(requests).toHaveLength(2);
});

it('syncs on demand from a 404, and remembers that across a reload', async () => {
  const { connect, requests } = await start('sm2');
  const options = { fetch: wrongClock(-HOUR), storage: memoryStorage() };
  await connect(options).syncClock();
  await connect(options).post('/echo', {});
  await connect(options).syncClock();
  expect(requests.map(({ method }) => method)).toEqual(['HEAD', 'POST', 'HEAD']);
});

it('neither resends nor moves the clock for an unsigned answer', async () => {
  const { connect, requests } = await start();
  const unsigned = altering((response) => delete response.headers['x-crypto-signature']);
  const api = connect({ fetch: wrongClock(HOUR, unsigned) });
  const stale = { code: 'REQUEST_STALE', verified: false };
  await expect(api.get('/echo')).rejects.toMatchObject(stale);
  expect(requests).toHaveLength(1);
  await expect(api.syncClock()).rejects.toMatchObject(stale);
  await expect(api.post('/echo')).rejects.toMatchObject(stale);
});

it('is not set back by a response that is opened late', async () => {
  const { api } = await start();
  const request = api.prepare('GET', '/echo');
  const answer = await fetch(request.url, request);
  const response = { status: answer.status, headers: answer.headers, body: await answer.text() };
  const later = realNow() + HOUR;
  vi.spyOn(Date, 'now').mockReturnValue(later);
  request.open(response);
  expect(api.prepare('GET', '/echo').headers['x-crypto-timestamp']).toBe(String(later));
});

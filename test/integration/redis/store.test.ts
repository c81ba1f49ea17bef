import { once } from 'node:events';
import { connect as connectTcp, createServer } from 'node:net';
import { setImmediate } from 'node:timers/promises';
import { inspect } from 'node:util';
import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { storeContract } from '../../stores/contract.js';
import { startRedis } from '../../support/redis.js';

const LONG = 600_000;
const patient = { timeout: 30_000 };
const unavailable = { code: 'STORE_UNAVAILABLE', status: 503 };
let redis: Awaited<ReturnType<typeof startRedis>>;
const clients: Redis[] = [];

function connect(options = {}) {
  const client = new Redis(redis.url, options).on('error', () => {});
  clients.push(client);
  return client;
}

const eventually = (check) => vi.waitFor(check, { timeout: 30_000 });

async function expectHundredRefusals(store) {
  const claim = (_, index) => store.swap(`refused:${index}`, undefined, 'x', LONG).catch((e) => e);
  for (const result of await Promise.all(Array.from({ length: 100 }, claim))) {
    expect(result).toMatchObject(unavailable);
  }
}

beforeAll(async () => {
  redis = await startRedis();
});
afterEach(async () => {
  redis.resume();
  await redis.start();
  await connect().flushall();
  for (const client of clients.splice(0)) client.disconnect();
});
afterAll(() => redis.close());

describe.each([
  {},
  { lazyConnect: true },
  { enableOfflineQueue: false },
  { protocol: 2, stringNumbers: true },
  { replyMapping: 'resp3' },
  { keyPrefix: 'app:', enableAutoPipelining: true },
])('the store contract on a new client with %j', (options) => {
  storeContract(() => redisStore(connect(options), patient));
});

it("puts keys under the client's prefix and its own, each with an expiry", async () => {
  const store = redisStore(connect({ keyPrefix: 'app:' }), { ...patient, prefix: 'own:' });
  await store.swap('a:1', undefined, 'x', LONG);
  await store.swap('a:1', 'x', 'y', LONG);
  await store.increment('a:2', LONG);
  await redisStore(connect(), patient).set('a:3', 'x', LONG);
  const admin = connect();
  const keys = (await admin.keys('*')).sort();
  expect(keys).toEqual(['app:own:a:1', 'app:own:a:2', 'field-crypt:a:3']);
  for (const key of keys) expect(await admin.pttl(key)).toBeGreaterThan(0);
});

it('lets one claim win across connections', async () => {
  const stores = [redisStore(connect(), patient), redisStore(connect(), patient)];
  const claim = (_, index) => stores[index % 2]!.swap('a:1', undefined, 'x', LONG);
  const claims = await Promise.all(Array.from({ length: 100 }, claim));
  expect(claims.filter(Boolean)).toHaveLength(1);
});

it('refuses while Redis is down, leaves no backlog, and resumes', async () => {
  const client = connect();
  const store = redisStore(client);
  await once(client, 'ready');
  await Promise.all([once(client, 'close').catch(() => {}), redis.stop()]);
  await expectHundredRefusals(store);
  // Refused before the event loop turns, so a request waits out one timeout at most.
  const refusal = Promise.race([store.get('a:1'), setImmediate()]);
  await expect(refusal).rejects.toThrow('no answer in 1000 ms');

  await redis.start();
  await eventually(() => store.set('a:1', 'x', LONG));
  expect(await client.keys('*')).toEqual(['field-crypt:a:1']);
});

it('connects a lazy client once Redis comes up', async () => {
  await redis.stop();
  const store = redisStore(connect({ lazyConnect: true }), { timeout: 200 });
  await expect(store.get('a:1')).rejects.toMatchObject(unavailable);
  await redis.start();
  await eventually(() => store.set('a:1', 'x', LONG));
});

it.each([
  ['wakes', {}, () => redis.resume()],
  ['is replaced', {}, () => redis.stop().then(redis.start)],
  [
    'is replaced and nothing is resent',
    { autoResendUnfulfilledCommands: false },
    () => redis.stop().then(redis.start),
  ],
])('sends nothing more to a hung Redis, and resumes when it %s', async (_, options, mend) => {
  const client = connect(options);
  const store = redisStore(client, { timeout: 200 });
  await once(client, 'ready');
  redis.pause();
  await expect(store.get('a:1')).rejects.toMatchObject(unavailable);
  await expectHundredRefusals(store);

  await mend();
  await eventually(() => store.set('a:1', 'x', LONG));
  expect(await client.keys('*')).toEqual(['field-crypt:a:1']);
});

it('refuses without waiting once the client is closed', async () => {
  const client = connect();
  await once(client, 'ready');
  await Promise.all([once(client, 'end'), client.quit()]);
  await expect(redisStore(client, patient).get('a:1')).rejects.toThrow('the client is closed');
});

it('refuses when Redis is full, naming the cause and no key or value', async () => {
  const client = connect();
  const store = redisStore(client, patient);
  await client.config('SET', 'maxmemory', '1');
  const error = await store.set('a:private-key', 'private-value', LONG).catch((error) => error);
  await client.config('SET', 'maxmemory', '0');
  expect(error).toMatchObject({ ...unavailable, message: expect.stringContaining('OOM') });
  expect(inspect(error, { depth: null, showHidden: true })).not.toContain('private-');
});

it.each([true, false])(
  'a lost reply is a 503 and no lost swap, with resending %s',
  async (resend) => {
    let [hasCut, cutsNow] = [false, false];
    const proxy: any = createServer((near) => {
      const far = connectTcp(redis.port, '127.0.0.1');
      near.on('data', (bytes) => {
        if (!hasCut && bytes.includes('NX')) hasCut = cutsNow = true;
        far.write(bytes);
      });
      far.on('data', (bytes) => {
        if (cutsNow) near.destroy();
        else near.write(bytes);
        cutsNow = false;
      });
      near.on('error', () => {}).on('close', () => far.destroy());
      far.on('error', () => {}).on('close', () => near.destroy());
    }).listen(0, '127.0.0.1');
    await once(proxy, 'listening');
    onTestFinished(() => void proxy.close());
    const address = { host: '127.0.0.1', port: proxy.address().port };
    const client = new Redis({ ...address, autoResendUnfulfilledCommands: resend });
    clients.push(client.on('error', () => {}));
    const store = redisStore(client, { timeout: 3000 });
    await expect(store.swap('nonce:a', undefined, '1', LONG)).rejects.toMatchObject(unavailable);
    expect(await store.get('nonce:a')).toBe('1');
  },
);

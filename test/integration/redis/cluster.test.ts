import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { sharedCache } from '../../../src/access/shared-cache.js';
import { fieldCrypto, signed } from '../../../src/index.js';
import { redisStore } from '../../../src/stores/redis.js';
import { authApp, tally, times } from '../../auth/app.js';
import { authContract } from '../../auth/contract.js';
import { storeContract } from '../../stores/contract.js';
import { signedPeer } from '../../support/peers.js';
import { ask, connectTo, startCluster } from '../../support/redis-deployments.js';

const LONG = 600_000;
const patient = { timeout: 30_000 };
const unavailable = { code: 'STORE_UNAVAILABLE', status: 503 };
// Redis puts these in the slots 3300, 7365 and 15495: one on each master.
const [FIRST, SECOND, THIRD] = ['k:{b}', 'k:{c}', 'k:{a}'];
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });
let cluster: Awaited<ReturnType<typeof startCluster>>;
const clients: any[] = [];

function connect(options = {}, redisOptions = {}, { address } = cluster) {
  clients.push(connectTo(address, redisOptions, options));
  return clients.at(-1);
}

const keysByMaster = () => Promise.all(cluster.masters.map((master) => ask(master, 'keys', '*')));

beforeAll(async () => {
  cluster = await startCluster({ nodeTimeout: 60_000 });
});
afterEach(async () => {
  cluster.resume();
  for (const client of clients.splice(0)) client.disconnect();
  await Promise.all(cluster.masters.map((master) => ask(master, 'flushall')));
});
afterAll(() => cluster.close());

describe.each([
  {},
  { lazyConnect: true, enableOfflineQueue: false },
  { keyPrefix: 'app:', enableAutoPipelining: true },
  { redisOptions: { keyPrefix: '{app}:', protocol: 2, stringNumbers: true } },
])('the store contract on a Cluster with %j', (options) => {
  storeContract(() => redisStore(connect(options), patient));
});

describe("auth's contract on a Cluster", () => {
  authContract(async () => [1, 2].map(() => redisStore(connect({ keyPrefix: 'app:' }), patient)));
});

it('spreads keys over the masters, under the names that a single Redis has', async () => {
  const store = redisStore(connect({ keyPrefix: 'app:' }), { ...patient, prefix: 'own:' });
  for (const key of [FIRST, SECOND, THIRD]) await store.set(key, key, LONG);
  expect(await keysByMaster()).toEqual([FIRST, SECOND, THIRD].map((key) => [`app:own:${key}`]));
  expect(await store.getMany([THIRD, 'k:none', FIRST])).toEqual([THIRD, undefined, FIRST]);
});

it('runs each signed request once across instances', async () => {
  const secret = 'ffeeddccbbaa99887766554433221100';
  const apps = await times(2, () => {
    const scheme = signed({ keys: { partner: secret }, store: redisStore(connect(), patient) });
    return authApp({}, { before: [fieldCrypto({ scheme })] });
  });
  const { sign } = signedPeer('partner', secret);
  const requests = Array.from({ length: 20 }, () => sign('GET', '/public'));
  const answers = await times(40, (at) => apps[at % 2].call('/public', requests[at >> 1]));
  expect(tally(answers)).toEqual({ 200: 20, '409 REQUEST_REPLAYED': 20 });
});

it('carries a reload to another instance', async () => {
  let data = 'old';
  const [one, other] = [1, 2].map(() =>
    sharedCache('rules', () => data, String, { store: redisStore(connect(), patient) }),
  );
  await other!.current();
  data = 'new';
  expect(await other!.current()).toBe('old');
  await one!.reload();
  expect(await other!.current()).toBe('new');
});

it('refuses at once for a master that hangs, serves the others, and resumes', async () => {
  const client = connect();
  const store = redisStore(client);
  await eventually(() => store.getMany([FIRST, SECOND, THIRD]));
  cluster.pause();
  await expect(store.get(FIRST)).rejects.toMatchObject(unavailable);
  const refusal = Promise.race([store.set(FIRST, 'x', LONG), setImmediate()]);
  await expect(refusal).rejects.toMatchObject(unavailable);
  await eventually(() => store.set(SECOND, 'x', LONG));
  cluster.resume();
  await eventually(async () => expect(await store.get(FIRST)).toBeUndefined());
});

it('answers 503, and not a lost swap, if ioredis sends a command twice', async () => {
  const client = connect();
  const store = redisStore(client, patient);
  await store.get(FIRST);
  const { stream } = client
    .nodes()
    .find(({ options }) => options.port === cluster.masters[0]!.port);
  stream.removeAllListeners('data').once('data', () => stream.destroy());
  await expect(store.swap(FIRST, undefined, '1', LONG)).rejects.toMatchObject(unavailable);
  expect(await store.get(FIRST)).toBe('1');
});

it('refuses while the whole Cluster is down, and resumes', async () => {
  const client = connect();
  const store = redisStore(client);
  await once(client, 'ready');
  await cluster.stop();
  await expect(store.get(FIRST)).rejects.toMatchObject(unavailable);
  await cluster.start();
  for (const key of [FIRST, SECOND, THIRD]) await eventually(() => store.set(key, 'x', LONG));
});

it.each(['stop', 'pause'] as const)("goes on at a master's replica after %s", async (fault) => {
  const own = await startCluster({ nodeTimeout: 2000 });
  onTestFinished(async () => void (await own.close()));
  const store = redisStore(connect({}, {}, own));
  await eventually(() => store.set(FIRST, 'before', LONG));
  await own.addReplica(own.masters[0]!);
  await own.masters[0]![fault]();
  await expect(store.get(FIRST)).rejects.toMatchObject(unavailable);
  await eventually(async () => expect(await store.get(FIRST)).toBe('before'));
  await eventually(() => store.set(FIRST, 'after', LONG));
});

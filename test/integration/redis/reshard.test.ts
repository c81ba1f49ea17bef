import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { run } from '../../support/processes.js';
import { ask, connectTo, startCluster } from '../../support/redis-deployments.js';

const LONG = 600_000;
let cluster, client, store, from, to, fromId, toId;

beforeAll(async () => {
  cluster = await startCluster({ nodeTimeout: 60_000 });
  [from, to] = cluster.masters;
  [fromId, toId] = [await ask(from, 'cluster', 'myid'), await ask(to, 'cluster', 'myid')];
  client = connectTo(cluster.address);
  store = redisStore(client, { timeout: 30_000 });
});
afterAll(async () => {
  client.disconnect();
  await cluster.close();
});

it('swaps, counts and deletes on both sides of a slot that is half moved', async () => {
  const slot = await ask(from, 'cluster', 'keyslot', 'b');
  for (const key of ['k:{b}stays', 'k:{b}moves']) await store.set(key, 'four', LONG);
  await ask(to, 'cluster', 'setslot', slot, 'importing', fromId);
  await ask(from, 'cluster', 'setslot', slot, 'migrating', toId);
  onTestFinished(async () => {
    for (const master of [to, from]) await ask(master, 'cluster', 'setslot', slot, 'stable');
  });
  await ask(from, 'migrate', '127.0.0.1', to.port, 'field-crypt:k:{b}moves', 0, 30_000);

  for (const key of ['k:{b}stays', 'k:{b}moves']) {
    const values = ['four', 'five', 'six', '', 'eleven', undefined];
    for (const [at, next] of values.slice(1).entries()) {
      expect(await store.swap(key, values[at], next, LONG)).toBe(true);
      expect(await store.get(key)).toBe(next);
    }
    expect([await store.increment(key, LONG), await store.increment(key, LONG)]).toEqual([1, 2]);
    await store.delete(key);
  }
});

it('loses no record while redis-cli reshards', async () => {
  // Many keys in few slots, so that a slot is on its way for most of the time.
  const tags = Array.from({ length: 3000 }, (_, at) => `t${at}`);
  const slots = await Promise.all(tags.map((tag) => client.cluster('keyslot', tag)));
  const moving = tags.filter((_, at) => slots[at] < 60);
  const keys = moving.flatMap((tag) => Array.from({ length: 200 }, (_, at) => `k:{${tag}}${at}`));
  const text = (round) => String(round).padStart(6, '0');
  await Promise.all(keys.map((key) => store.set(key, text(0), LONG)));

  let isMoving = true;
  const options = `--cluster-from ${fromId} --cluster-to ${toId} --cluster-slots 60 --cluster-yes`;
  const command = `--cluster reshard 127.0.0.1:${from.port} ${options} --cluster-pipeline 1`;
  const reshard = run('redis-cli', command.split(' ')).finally(() => (isMoving = false));
  let round = 0;
  try {
    for (; isMoving; round++) {
      const won = keys.map((key) => store.swap(key, text(round), text(round + 1), LONG));
      expect(await Promise.all(won)).not.toContain(false);
    }
  } finally {
    await reshard;
  }
  expect(new Set(await store.getMany(keys))).toEqual(new Set([text(round)]));
  expect(keys.length).toBeGreaterThan(1000);
  expect(await ask(to, 'dbsize')).toBe(keys.length);
});

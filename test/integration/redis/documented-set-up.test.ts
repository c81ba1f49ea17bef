// The ACL user and the client options of docs/stores.md, with the lowest ioredis and the newest.
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { examples } from '../../support/doc-examples.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { ask, startCluster, startSentinel } from '../../support/redis-deployments.js';
import { startRedis } from '../../support/redis.js';

const LONG = 600_000;
const host = '127.0.0.1';
const folder = scratchFolder();
const lowest = createRequire(join(folder.path, 'package.json'));
const [, ...rule] = examples('stores.md', 'text')
  .find((block) => block.startsWith('user '))!
  .trim()
  .split(' ');
const user = { username: 'shop', password: 'your-password', socketTimeout: 30_000 };
let single, cluster, sentinel, master;

beforeAll(async () => {
  cpSync(join(ROOT, 'test/fixtures/lowest-ioredis'), folder.path, { recursive: true });
  await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], {
    cwd: folder.path,
  });
  single = await startRedis();
  cluster = await startCluster({ nodeTimeout: 60_000 });
  sentinel = await startSentinel({ downAfter: 60_000 });
  const [port] = sentinel.address.ports;
  master = { port: (await ask({ port }, 'sentinel', 'get-master-addr-by-name', 'main'))[1] };
  for (const server of [single, master, ...cluster.masters]) {
    await ask(server, 'acl', 'setuser', ...rule);
  }
});
afterAll(async () => {
  await Promise.all([single, cluster, sentinel].map((servers) => servers?.close()));
  folder.remove();
});

function closedLater(client) {
  onTestFinished(() => client.disconnect());
  return client.on('error', () => {});
}

async function expectEveryOperation(client, servers) {
  const store = redisStore(closedLater(client), { prefix: 'shop:', timeout: 30_000 });
  const key = 'k:{b}';
  await store.set(key, 'one', LONG);
  expect(await store.swap(key, 'one', 'two', LONG)).toBe(true);
  expect(await store.getMany([key, 'k:none'])).toEqual(['two', undefined]);
  expect(await store.swap(key, 'two', undefined, 0)).toBe(true);
  expect(await store.swap(key, undefined, '1', LONG)).toBe(true);
  expect(await store.increment(key, LONG)).toBe(2);
  await store.delete(key);
  expect(await store.get(key)).toBeUndefined();
  for (const server of servers) expect(await ask(server, 'acl', 'log')).toEqual([]);
}

it('tries the version that package.json and the docs name', () => {
  const { version } = lowest('ioredis/package.json');
  const read = (name) => readFileSync(join(ROOT, name), 'utf8');
  expect(JSON.parse(read('package.json')).peerDependencies.ioredis).toBe(`^${version} || ^6`);
  expect(read('docs/stores.md')).toContain(`\`ioredis\` ${version}`);
});

describe.each([
  ['the lowest ioredis', () => lowest('ioredis')],
  ['the newest', () => createRequire(import.meta.url)('ioredis')],
])('%s', (_, ioredis) => {
  it('needs no more than the ACL on a numbered database', async () => {
    const client = new (ioredis().Redis)({ host, port: single.port, db: 1, ...user });
    await expectEveryOperation(client, [single]);
  });

  it('needs no more behind Sentinel', async () => {
    const sentinels = [{ host, port: sentinel.address.ports[0] }];
    const options = { sentinels, name: 'main', failoverDetector: true, ...user };
    await expectEveryOperation(new (ioredis().Redis)(options), [master]);
  });

  it('needs no more on a Cluster, while a slot moves', async () => {
    const [from, to] = cluster.masters;
    const slot = await ask(from, 'cluster', 'keyslot', 'b');
    await ask(to, 'cluster', 'setslot', slot, 'importing', await ask(from, 'cluster', 'myid'));
    await ask(from, 'cluster', 'setslot', slot, 'migrating', await ask(to, 'cluster', 'myid'));
    const client = new (ioredis().Cluster)([{ host, port: from.port }], { redisOptions: user });
    await expectEveryOperation(client, cluster.masters);
  });

  // Before 5.4.2, a client with a password dropped its idle connection at every socketTimeout.
  it('keeps an idle connection under socketTimeout, and drops a silent one', async () => {
    const options = { host, port: single.port, ...user, socketTimeout: 2000 };
    const client = closedLater(new (ioredis().Redis)(options));
    await once(client, 'ready');
    const { stream } = client;
    await sleep(2500);
    expect(stream.destroyed).toBe(false);
    single.pause();
    onTestFinished(single.resume);
    client.get('shop:k').catch(() => {});
    expect((await once(client, 'error'))[0].message).toContain('Socket timeout');
  });
});

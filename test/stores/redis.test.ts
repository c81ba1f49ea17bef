// What needs no server. The rest is in test/integration/redis/store.test.ts.
import { Cluster, Redis } from 'ioredis';
import { expect, it } from 'vitest';
import { redisStore } from '../../src/stores/redis.js';

// These clients never connect.
const nowhere = { host: '127.0.0.1', port: 0 };
const client = new Redis({ ...nowhere, lazyConnect: true });

it.each<[string, any, any]>([
  ['no client', undefined, {}],
  ['a URL', 'redis://user:hunter2@cache.invalid', {}],
  ['the class', Redis, {}],
  ['a client of another library', { isReady: true, mGet() {} }, {}],
  [
    'a cluster that reads replicas',
    new Cluster([nowhere], { lazyConnect: true, scaleReads: 'all' }),
    {},
  ],
  ['an unknown option', client, { keyPrefix: 'a:' }],
  ['a prefix that is not text', client, { prefix: 5 }],
  ['a timeout of zero', client, { timeout: 0 }],
])('refuses %s at set-up', (_, client, options) => {
  expect(() => redisStore(client, options)).toThrow(
    expect.objectContaining({
      code: 'CONFIG_INVALID',
      message: expect.not.stringContaining('hunter2'),
    }),
  );
});

it('leaves a lazy client unconnected, and claims no starting time', () => {
  expect(redisStore(client).startedAt).toBeUndefined();
  expect(client.status).toBe('wait');
});

import type { Redis } from 'ioredis';
import { checkOptions, checkPositiveInteger, configError } from '../errors.js';
import { redisCalls } from './redis-calls.js';
import type { Store } from './store.js';
import { wholeTtl } from './ttl.js';

/** Options of `redisStore`. */
export interface RedisStoreOptions {
  /** Goes before every key, after the client's own `keyPrefix`. Default: `'field-crypt:'`. */
  prefix?: string;
  /** Milliseconds until a call gives up with 503 `STORE_UNAVAILABLE`. Default: 1000. */
  timeout?: number;
}

// Past this, setTimeout fires at once.
const LONGEST_TIMEOUT = 2 ** 31 - 1;

// Each value comes behind a mark, so that an absent one ('') differs from an empty one ('=').
const SWAP = `
local held = redis.call('GET', KEYS[1])
if (held and '=' .. held or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then redis.call('DEL', KEYS[1])
else redis.call('SET', KEYS[1], string.sub(ARGV[2], 2), 'PX', ARGV[3]) end
return 1`;

const INCREMENT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return count`;

/**
 * A store on Redis, shared by several server instances. While Redis is down or hangs, calls reject
 * with 503 `STORE_UNAVAILABLE`. The ioredis client stays yours to configure and close.
 */
export function redisStore(client: Redis, options: RedisStoreOptions = {}): Store {
  checkClient(client);
  checkOptions('redisStore', options, ['prefix', 'timeout']);
  const { prefix = 'field-crypt:', timeout = 1000 } = options;
  if (typeof prefix !== 'string') throw configError('redisStore: prefix: expected a string');
  checkPositiveInteger('redisStore: timeout', timeout);
  const call = redisCalls(client, Math.min(timeout, LONGEST_TIMEOUT));

  return {
    async get(key) {
      return (await call(() => client.get(prefix + key))) ?? undefined;
    },

    async getMany(keys) {
      if (keys.length === 0) return [];
      const values = await call(() => client.mget(keys.map((key) => prefix + key)));
      return values.map((value) => value ?? undefined);
    },

    async set(key, value, ttl) {
      const px = wholeTtl(ttl);
      await call(() => client.set(prefix + key, value, 'PX', px));
    },

    async swap(key, expected, next, ttl) {
      const px = next === undefined ? 0 : wholeTtl(ttl);
      // Every signed request claims a nonce, so that case goes without a script.
      if (expected === undefined && next !== undefined) {
        return (await call(() => client.set(prefix + key, next, 'PX', px, 'NX'))) === 'OK';
      }
      const values = [expected, next].map((value) => (value === undefined ? '' : `=${value}`));
      // Number(): a client with stringNumbers gives '1'.
      return Number(await call(() => client.eval(SWAP, 1, prefix + key, ...values, px))) === 1;
    },

    async increment(key, ttl) {
      const px = wholeTtl(ttl);
      return Number(await call(() => client.eval(INCREMENT, 1, prefix + key, px)));
    },

    async delete(key) {
      await call(() => client.del(prefix + key));
    },
  };
}

function checkClient(client: Partial<Redis> | undefined): void {
  if (typeof client?.status !== 'string' || typeof client.mget !== 'function') {
    throw configError('redisStore: expected an ioredis client, as in redisStore(new Redis(url))');
  }
  if (client.isCluster) {
    throw configError(
      'redisStore: expected a client for one Redis or for Sentinel, got a Cluster, which cannot ' +
        'read several keys in one step',
    );
  }
}

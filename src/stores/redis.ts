import type { Cluster, Redis } from 'ioredis';
import { checkOptions, checkPositiveInteger, configError } from '../errors.js';
import { type RedisCall, redisCalls } from './redis-calls.js';
import { clusterConnections } from './redis-cluster.js';
import { type Connection, singleConnection } from './redis-connection.js';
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
// A full Redis lets a script go on writing once it has written, and it always allows PEXPIRE. So a
// value that does not grow can still be replaced, which is all that ending a session takes. DEL
// would not do: while a Cluster moves the slot, it refuses to SET a key that is no longer there.
const SWAP = `
local held = redis.call('GET', KEYS[1])
if (held and '=' .. held or '') ~= ARGV[1] then return 0 end
if ARGV[2] == '' then
  redis.call('DEL', KEYS[1])
  return 1
end
if #ARGV[2] <= #ARGV[1] then redis.call('PEXPIRE', KEYS[1], ARGV[3]) end
redis.call('SET', KEYS[1], string.sub(ARGV[2], 2), 'PX', ARGV[3])
return 1`;

const INCREMENT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return count`;

/**
 * A store on a single Redis, Sentinel or Redis Cluster, shared by several server instances. While
 * Redis is down or hangs, calls reject with 503 `STORE_UNAVAILABLE`. The ioredis client stays yours
 * to configure and close.
 */
export function redisStore(client: Redis | Cluster, options: RedisStoreOptions = {}): Store {
  checkClient(client);
  checkOptions('redisStore', options, ['prefix', 'timeout']);
  const { prefix = 'field-crypt:', timeout = 1000 } = options;
  if (typeof prefix !== 'string') throw configError('redisStore: prefix: expected a string');
  checkPositiveInteger('redisStore: timeout', timeout);
  const callFor = callsByKey(client, Math.min(timeout, LONGEST_TIMEOUT));

  function call<T>(key: string, command: (fullKey: string) => Promise<T>): Promise<T> {
    const fullKey = prefix + key;
    return callFor(fullKey)(() => command(fullKey));
  }

  async function get(key: string): Promise<string | undefined> {
    return (await call(key, (fullKey) => client.get(fullKey))) ?? undefined;
  }

  return {
    get,

    async getMany(keys) {
      // A Cluster refuses MGET across slots. These reads all go out at once.
      if (client.isCluster || keys.length === 0) return Promise.all(keys.map(get));
      const values = await call(keys[0]!, () => client.mget(keys.map((key) => prefix + key)));
      return values.map((value) => value ?? undefined);
    },

    async set(key, value, ttl) {
      const px = wholeTtl(ttl);
      await call(key, (fullKey) => client.set(fullKey, value, 'PX', px));
    },

    async swap(key, expected, next, ttl) {
      const px = next === undefined ? 0 : wholeTtl(ttl);
      // Every signed request claims a nonce, so that case goes without a script.
      if (expected === undefined && next !== undefined) {
        return (await call(key, (fullKey) => client.set(fullKey, next, 'PX', px, 'NX'))) === 'OK';
      }
      const values = [expected, next].map((value) => (value === undefined ? '' : `=${value}`));
      const reply = await call(key, (fullKey) => client.eval(SWAP, 1, fullKey, ...values, px));
      // Number(): a client with stringNumbers gives '1'.
      return Number(reply) === 1;
    },

    async increment(key, ttl) {
      const px = wholeTtl(ttl);
      return Number(await call(key, (fullKey) => client.eval(INCREMENT, 1, fullKey, px)));
    },

    async delete(key) {
      await call(key, (fullKey) => client.del(fullKey));
    },
  };
}

function isCluster(client: Redis | Cluster): client is Cluster {
  return client.isCluster;
}

function callsByKey(client: Redis | Cluster, timeout: number): (key: string) => RedisCall {
  if (!isCluster(client)) {
    const call = redisCalls(singleConnection(client), timeout);
    return () => call;
  }
  const connectionFor = clusterConnections(client);
  const calls = new Map<Connection, RedisCall>();
  return (key) => async (command) => {
    const connection = await connectionFor(key);
    let call = calls.get(connection);
    if (!call) calls.set(connection, (call = redisCalls(connection, timeout)));
    return call(command);
  };
}

function checkClient(client: Redis | Cluster | undefined): void {
  if (typeof client?.status !== 'string' || typeof client.mget !== 'function') {
    throw configError('redisStore: expected an ioredis client, as in redisStore(new Redis(url))');
  }
  if (isCluster(client) && client.options.scaleReads !== 'master') {
    throw configError(
      'redisStore: this client reads from replicas, where a session can outlive its logout; ' +
        'give the store a Cluster client without scaleReads',
    );
  }
}

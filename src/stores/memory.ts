import cluster from 'node:cluster';
import { detached } from '../detached.js';
import { checkOptions, checkPositiveInteger, configError, FieldCryptError } from '../errors.js';
import { warnOnce } from '../warnings.js';
import { Namespace } from './namespace.js';
import type { Eviction, Store } from './store.js';
import { wholeTtl } from './ttl.js';

/** Options of `memoryStore`. */
export interface MemoryStoreOptions {
  /**
   * The most live entries in each namespace. Default: 1,000,000, which holds the nonces of 3,300
   * requests a second for five minutes, in about 200 MB.
   */
  maxEntries?: number;
}

const DEFAULT_MAX_ENTRIES = 1_000_000;
// A V8 Map has at most 2^24 slots, and deleted entries can take up half of them.
const HIGHEST_MAX_ENTRIES = 8_000_000;
const SWEEP_INTERVAL = 1000;
// Small enough that a sweep never holds up requests for long.
const DROPS_PER_SWEEP = 2000;
// More than the one entry that a write adds, so that writes alone clear a backlog.
const DROPS_PER_WRITE = 2;

/**
 * A store in this process, for a single server instance. A full namespace evicts an entry that was
 * written as evictable. If it has none, it refuses new keys with 503 `BUSY`.
 */
export function memoryStore(options: MemoryStoreOptions = {}): Store {
  checkOptions('memoryStore', options, ['maxEntries']);
  const { maxEntries = DEFAULT_MAX_ENTRIES } = options;
  checkPositiveInteger('memoryStore: maxEntries', maxEntries);
  if (maxEntries > HIGHEST_MAX_ENTRIES) {
    throw configError(
      `memoryStore: maxEntries: expected at most ${HIGHEST_MAX_ENTRIES}; use redisStore for more`,
    );
  }

  if (cluster.isWorker) {
    warnOnce(
      'MEMORY_STORE_IN_WORKER',
      'A memory store started in a cluster worker (node:cluster, pm2), and no other worker sees it: ' +
        'a signed request can be replayed, and logins, lockouts and reload() hold in one worker only. ' +
        "Pass store: redisStore(client), from 'koa-field-crypt/redis', to signed(), createAuth() " +
        'and whatever else takes a store, or run a single process.',
    );
  }

  const namespaces = new Map<string, Namespace>();
  let sweeper: NodeJS.Timeout | undefined;

  function sweep(): void {
    const now = Date.now();
    let delay = SWEEP_INTERVAL;
    for (const [name, namespace] of namespaces) {
      namespace.dropExpired(now, DROPS_PER_SWEEP);
      if (namespace.size === 0) namespaces.delete(name);
      if (namespace.nextExpiry <= now) delay = 1;
    }
    // An empty store has no timer, so one that its owner let go of can be collected.
    sweeper = namespaces.size > 0 ? setTimeout(sweep, delay).unref() : undefined;
  }

  function read(key: string): { value: string; expiresAt: number } | undefined {
    return namespaces.get(namespaceName(key))?.live(key, Date.now());
  }

  function write(key: string, value: string, expiresAt: number, eviction?: Eviction): void {
    const name = namespaceName(key);
    let namespace = namespaces.get(name);
    if (!namespace) namespaces.set(detached(name), (namespace = new Namespace()));
    const now = Date.now();
    namespace.dropExpired(now, DROPS_PER_WRITE);
    if (namespace.size >= maxEntries && !namespace.has(key) && !namespace.evict()) {
      throw new FieldCryptError('BUSY', {
        detail: `memoryStore: a namespace is full at ${maxEntries} entries; raise maxEntries or use redisStore`,
        headers: { 'Retry-After': String(Math.ceil((namespace.nextExpiry - now) / 1000)) },
      });
    }
    namespace.put(key, value, expiresAt, eviction);
    sweeper ??= setTimeout(sweep, SWEEP_INTERVAL).unref();
  }

  function remove(key: string): void {
    namespaces.get(namespaceName(key))?.delete(key);
  }

  // No operation awaits anything, which is what makes each one atomic.
  return {
    startedAt: Date.now(),
    get: async (key) => read(key)?.value,
    getMany: async (keys) => keys.map((key) => read(key)?.value),
    set: async (key, value, ttl, eviction) => write(key, value, expiry(ttl), eviction),
    delete: async (key) => remove(key),

    async swap(key, expected, next, ttl, eviction) {
      if (read(key)?.value !== expected) return false;
      if (next === undefined) remove(key);
      else write(key, next, expiry(ttl), eviction);
      return true;
    },

    async increment(key, ttl) {
      const entry = read(key);
      const count = Number(entry?.value ?? 0) + 1;
      if (!Number.isSafeInteger(count)) {
        throw new FieldCryptError('INTERNAL_ERROR', {
          detail: 'memoryStore: increment expected a key that holds a count',
        });
      }
      write(key, String(count), entry?.expiresAt ?? expiry(ttl));
      return count;
    },
  };
}

/** Keys with no colon share one namespace, so that they too are bounded. */
function namespaceName(key: string): string {
  return key.slice(0, Math.max(0, key.indexOf(':')));
}

function expiry(ttl: number): number {
  return Date.now() + wholeTtl(ttl);
}

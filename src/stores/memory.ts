import { checkOptions, checkPositiveInteger, configError, FieldCryptError } from '../errors.js';
import { detached, Room } from './room.js';
import type { Store } from './store.js';
import { wholeTtl } from './ttl.js';

/** Options of `memoryStore`. */
export interface MemoryStoreOptions {
  /**
   * The most live entries in each room. Default: 1,000,000, which holds the nonces of 3,300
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
 * A store in this process, for a single server instance. A full room refuses new keys with 503
 * `BUSY`; it never forgets a live entry.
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

  const rooms = new Map<string, Room>();
  let sweeper: NodeJS.Timeout | undefined;

  function sweep(): void {
    const now = Date.now();
    let delay = SWEEP_INTERVAL;
    for (const [name, room] of rooms) {
      room.dropExpired(now, DROPS_PER_SWEEP);
      if (room.size === 0) rooms.delete(name);
      if (room.nextExpiry <= now) delay = 1;
    }
    // An empty store has no timer, so one that its owner let go of can be collected.
    sweeper = rooms.size > 0 ? setTimeout(sweep, delay).unref() : undefined;
  }

  function read(key: string): { value: string; expiresAt: number } | undefined {
    return rooms.get(roomName(key))?.live(key, Date.now());
  }

  function write(key: string, value: string, expiresAt: number): void {
    const name = roomName(key);
    let room = rooms.get(name);
    if (!room) rooms.set(detached(name), (room = new Room()));
    const now = Date.now();
    room.dropExpired(now, DROPS_PER_WRITE);
    if (room.size >= maxEntries && !room.has(key)) {
      throw new FieldCryptError('BUSY', {
        detail: `memoryStore: a room is full at ${maxEntries} entries; raise maxEntries or use redisStore`,
        headers: { 'Retry-After': String(Math.ceil((room.nextExpiry - now) / 1000)) },
      });
    }
    room.put(key, value, expiresAt);
    sweeper ??= setTimeout(sweep, SWEEP_INTERVAL).unref();
  }

  function remove(key: string): void {
    rooms.get(roomName(key))?.delete(key);
  }

  // No operation awaits anything, which is what makes each one atomic.
  return {
    startedAt: Date.now(),
    get: async (key) => read(key)?.value,
    getMany: async (keys) => keys.map((key) => read(key)?.value),
    set: async (key, value, ttl) => write(key, value, expiry(ttl)),
    delete: async (key) => remove(key),

    async swap(key, expected, next, ttl) {
      if (read(key)?.value !== expected) return false;
      if (next === undefined) remove(key);
      else write(key, next, expiry(ttl));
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

/** Keys with no colon share one room, so that they too are bounded. */
function roomName(key: string): string {
  return key.slice(0, Math.max(0, key.indexOf(':')));
}

function expiry(ttl: number): number {
  return Date.now() + wholeTtl(ttl);
}

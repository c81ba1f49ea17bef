/**
 * Says that an entry may be evicted when its namespace is full. `'early'` entries go first, the
 * oldest first. Then `'late'` ones go, the newest first, so a flood spares those from before it.
 */
export type Eviction = 'early' | 'late';

/**
 * Expiring text under keys. Each operation is atomic, also across server instances.
 *
 * A key is `<namespace>:<name>`. A bounded store limits each namespace by itself, so that one kind
 * of caller cannot crowd out another. A store that is full or out of reach rejects with a 503
 * error. `ttl` is in milliseconds. A store may ignore `eviction`, and keep the entry like any other.
 */
export interface Store {
  /** Unix milliseconds before which this store knows nothing. Absent where it outlives us. */
  readonly startedAt?: number;
  /** Undefined if the key is absent or has expired. `''` is a value. */
  get(key: string): Promise<string | undefined>;
  /** Several values in one round trip, in the order of `keys`. They need not be of one instant. */
  getMany(keys: readonly string[]): Promise<(string | undefined)[]>;
  /** Writes the value and restarts its `ttl`. */
  set(key: string, value: string, ttl: number, eviction?: Eviction): Promise<void>;
  /**
   * Writes `next` only if the key holds `expected`, and says whether it did. Undefined means
   * absent on both sides, so this also claims a free key and spends a value once.
   */
  swap(
    key: string,
    expected: string | undefined,
    next: string | undefined,
    ttl: number,
    eviction?: Eviction,
  ): Promise<boolean>;
  /** Adds one and gives the new count. `ttl` runs from the first increment. */
  increment(key: string, ttl: number): Promise<number>;
  /** Removes the key if it is there. Works while the store is full, since logouts then rely on it. */
  delete(key: string): Promise<void>;
}

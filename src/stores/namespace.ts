import { detached } from '../detached.js';
import { EvictionQueue } from './eviction-queue.js';
import type { Eviction } from './store.js';

interface Entry {
  readonly key: string;
  value: string;
  expiresAt: number;
  /** Its index in the heap, so that a rewrite moves the entry and leaves no stale twin. */
  place: number;
}

/** The entries of one namespace of the memory store, by key and in order of expiry. */
export class Namespace {
  readonly #entries = new Map<string, Entry>();
  /** A binary heap: no entry expires before its parent. */
  readonly #heap: Entry[] = [];
  readonly #evictable = new EvictionQueue();

  /** Counts expired entries too, until they are dropped. */
  get size(): number {
    return this.#entries.size;
  }

  get nextExpiry(): number {
    return this.#heap[0]?.expiresAt ?? Infinity;
  }

  has(key: string): boolean {
    return this.#entries.has(key);
  }

  live(key: string, now: number): Readonly<Entry> | undefined {
    const entry = this.#entries.get(key);
    return entry && entry.expiresAt > now ? entry : undefined;
  }

  put(key: string, value: string, expiresAt: number, eviction?: Eviction): void {
    let entry = this.#entries.get(key);
    if (entry) {
      entry.value = detached(value);
      entry.expiresAt = expiresAt;
      this.#evictable.delete(key);
    } else {
      entry = { key: detached(key), value: detached(value), expiresAt, place: this.#heap.length };
      this.#entries.set(entry.key, entry);
      this.#heap.push(entry);
    }
    if (eviction) this.#evictable.add(entry.key, eviction);
    this.#settle(entry);
  }

  delete(key: string): void {
    const entry = this.#entries.get(key);
    if (!entry) return;
    this.#entries.delete(key);
    this.#evictable.delete(key);
    const last = this.#heap.at(-1)!;
    this.#exchange(entry, last);
    this.#heap.pop();
    if (last !== entry) this.#settle(last);
  }

  /** Drops one entry that may be evicted, and says whether there was one. */
  evict(): boolean {
    const key = this.#evictable.first;
    if (key !== undefined) this.delete(key);
    return key !== undefined;
  }

  /** Drops up to `limit` expired entries, oldest first. */
  dropExpired(now: number, limit: number): void {
    for (let dropped = 0; dropped < limit && this.nextExpiry <= now; dropped++) {
      this.delete(this.#heap[0]!.key);
    }
  }

  #settle(entry: Entry): void {
    while (entry.place > 0) {
      const parent = this.#heap[(entry.place - 1) >> 1]!;
      if (parent.expiresAt <= entry.expiresAt) break;
      this.#exchange(entry, parent);
    }
    for (;;) {
      const left = this.#heap[2 * entry.place + 1];
      const right = this.#heap[2 * entry.place + 2];
      const child = left && right && right.expiresAt < left.expiresAt ? right : left;
      if (!child || entry.expiresAt <= child.expiresAt) break;
      this.#exchange(entry, child);
    }
  }

  #exchange(one: Entry, other: Entry): void {
    [one.place, other.place] = [other.place, one.place];
    this.#heap[one.place] = one;
    this.#heap[other.place] = other;
  }
}

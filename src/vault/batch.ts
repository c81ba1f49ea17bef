import { setImmediate as nextTurn } from 'node:timers/promises';

// In characters of work: a few milliseconds between two turns of the event loop.
const TURN = 128 * 1024;
const OVERHEAD = 128;

/** Work that waits, so that many values share one call of a cipher or a device. */
export abstract class Batch {
  #weight = 0;

  /** Does the waiting work. It gives a promise only if it has to call a device. */
  abstract flush(): void | Promise<void>;

  protected weigh(text: string): void {
    this.#weight += text.length + OVERHEAD;
  }

  /** Maps items through `visit`, which adds work, and lets other tasks run between full batches. */
  async map<Item, T>(items: readonly Item[], visit: (item: Item) => T): Promise<T[]> {
    const results: T[] = [];
    for (const item of [...items]) {
      if (this.#weight >= TURN) {
        this.#weight = 0;
        await this.flush();
        await nextTurn();
      }
      results.push(visit(item));
      this.#weight += OVERHEAD;
    }
    await this.flush();
    return results;
  }
}

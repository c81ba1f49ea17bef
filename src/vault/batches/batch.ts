import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Soon } from '../key-handles/handles.js';
import type { TableSettings } from '../settings.js';

// In characters of work: a few milliseconds between two turns of the event loop.
const TURN = 128 * 1024;
// A call to a device is a round trip, so it takes a whole page: some 15,000 short values.
const DEVICE_CALL = 32 * TURN;
const OVERHEAD = 128;

/** Work that waits, so that many values share one call of a cipher or a device. */
export abstract class Batch {
  private weight = 0;

  constructor(protected readonly table: TableSettings) {}

  /** Does the waiting work. It gives a promise only if it has to call a device. */
  abstract flush(): Soon<void>;

  protected weigh(text: string): void {
    this.weight += text.length + OVERHEAD;
  }

  /** Maps items through `visit`, which adds work, and lets other tasks run between full batches. */
  async map<Item, T>(items: readonly Item[], visit: (item: Item) => T): Promise<T[]> {
    const full = this.table.keys.hasDevice ? DEVICE_CALL : TURN;
    const results: T[] = [];
    let nextPause = TURN;
    for (const item of [...items]) {
      if (this.weight >= nextPause) {
        if (this.weight >= full) {
          this.weight = 0;
          await this.flush();
        }
        nextPause = this.weight + TURN;
        await nextTurn();
      }
      results.push(visit(item));
      this.weight += OVERHEAD;
    }
    await this.flush();
    return results;
  }
}

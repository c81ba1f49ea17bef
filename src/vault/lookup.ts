import { Batch } from './batch.js';
import { digestsOf, indexInput, normalisedText } from './format/indexes.js';
import type { VaultKeys } from './keys.js';
import type { Column, Index } from './settings.js';

/** Collects the digests of searched values, under every index key. */
export class Lookup extends Batch {
  readonly digests = new Set<string>();
  #inputs: Buffer[] = [];

  constructor(
    private readonly keys: VaultKeys,
    private readonly column: Column,
    private readonly index: Index,
  ) {
    super();
  }

  add(value: unknown): void {
    const text = normalisedText(this.column, value);
    this.#inputs.push(indexInput(this.column, this.index, text));
    this.weigh(text);
  }

  flush(): void {
    const inputs = this.#inputs;
    this.#inputs = [];
    const byKey = this.keys.indexKeys.map((key) => digestsOf(key, inputs));
    for (const at of inputs.keys()) for (const digests of byKey) this.digests.add(digests[at]!);
  }
}

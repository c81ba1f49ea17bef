import { Batch } from './batch.js';
import { indexFrame, normalisedText } from '../format/indexes.js';
import { allOf, andThen, type Message, type Soon } from '../key-handles/handles.js';
import type { Column, Index, TableSettings } from '../settings.js';

/** Collects the digests of searched values, under every index key. */
export class Lookup extends Batch {
  readonly digests = new Set<string>();
  private messages: Message[] = [];

  constructor(
    table: TableSettings,
    private readonly column: Column,
    private readonly index: Index,
  ) {
    super(table);
  }

  add(value: unknown): void {
    const text = normalisedText(this.column, value);
    this.messages.push({ head: indexFrame(this.index, text) });
    this.weigh(text);
  }

  flush(): Soon<void> {
    const messages = this.messages;
    this.messages = [];
    if (messages.length === 0) return;
    return andThen(allOf(this.table.keys.indexKeys.map((key) => key.sign(messages))), (byKey) => {
      for (const at of messages.keys()) for (const digests of byKey) this.digests.add(digests[at]!);
    });
  }
}

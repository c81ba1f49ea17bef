import type { Dto } from '../dto/marks/decorator-sites.js';
import type { OpenOptions, VaultTableOptions } from '../vault/types.js';

export type Row = Record<string, unknown>;

/** A table's options in `useVault`. */
export interface SealedTableOptions
  extends Pick<VaultTableOptions, 'rowId' | 'legacy'>, OpenOptions<Row> {
  /** The name that goes into tags and digests, if it is not the table's name in SQL. */
  name?: string;
}

/** Options by the table's name in SQL. */
export type UseVaultOptions = Readonly<Record<string, SealedTableOptions>>;

export interface ResealOptions {
  /** An earlier pass's `lastId`, to carry on from there. */
  after?: unknown;
  /** Rows to read at a time. The default is 500. */
  batchSize?: number;
  /** Stops the pass at the end of a batch. */
  signal?: AbortSignal;
  /** Gets the report so far after each batch. */
  onBatch?: (report: ResealReport) => unknown;
}

export interface ResealReport {
  /** A list, if the primary key has several columns. */
  lastId: unknown;
  checked: number;
  changed: number;
  /** Rows that someone else edited meanwhile. They are left to the next pass. */
  raced: number;
  failed: number;
  /** The first hundred. */
  failures: { id: unknown; reason: string }[];
  /** The pass read the whole table and found nothing to do: old keys and `legacy` can go. */
  settled: boolean;
}

/** What `useVault` resolves to. */
export interface SealedEntities {
  /** The same conditions for the ORM, where an index column takes a text to find, or a list. */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- it must fit the ORM's own type
  where(entity: Dto, conditions: Row): Promise<Record<string, any>>;
  /** One pass over the entity's table, which puts every row under the first keys. */
  reseal(entity: Dto, options?: ResealOptions): Promise<ResealReport>;
}

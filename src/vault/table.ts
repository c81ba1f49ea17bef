import { checkOptions, configError } from '../errors.js';
import { synchronous } from './faults.js';
import { Lookup } from './batches/lookup.js';
import { type OnFault, Opening } from './batches/opening.js';
import { resealRows } from './batches/resealing.js';
import type { Row } from './rows.js';
import { Sealing } from './batches/sealing.js';
import type { TableSettings } from './settings.js';
import { putStandIn } from './stand-ins.js';
import { createTransformer } from './transformer.js';
import type { OpenOptions, VaultTable } from './types.js';

export function createTable(table: TableSettings): VaultTable {
  const { columns } = table;

  async function open(rows: unknown, options?: OpenOptions<Row>): Promise<unknown> {
    // `rows.map(table.open)` and its like pass a position or a key here.
    const onFault = Object(options) === options ? standingIn(table, options!) : undefined;
    return rows === null || rows === undefined ? rows : convert(new Opening(table, onFault), rows);
  }

  async function reseal(rows: unknown): Promise<unknown> {
    if (Array.isArray(rows)) return resealRows(table, rows);
    const { changes, error } = (await resealRows(table, [rows]))[0]!;
    if (error) throw error;
    return changes;
  }

  async function lookup(name: string, values: unknown): Promise<string[]> {
    const column = columns.find(({ indexes }) => indexes.some((index) => index.name === name));
    if (!column) throw unknownName('lookup', 'an index column', [...table.indexNames]);
    const index = column.indexes.find((candidate) => candidate.name === name)!;
    const batch = new Lookup(table, column, index);
    await batch.map(Array.isArray(values) ? values : [values], (value) => batch.add(value));
    return [...batch.digests];
  }

  function transformer(name: string) {
    const column = columns.find((candidate) => candidate.name === name);
    if (!column) {
      throw unknownName(
        'transformer',
        'a column',
        columns.map((known) => known.name),
      );
    }
    return createTransformer(table, column);
  }

  // The name given is left out: with arguments in the wrong order, it is someone's data.
  function unknownName(method: string, what: string, known: string[]): Error {
    const expected = known.length > 0 ? known.join(', ') : 'the table declares none';
    return configError(`vault ${table.name} ${method}: expected ${what} (${expected})`);
  }

  const seal = (rows: unknown) => convert(new Sealing(table), rows);
  return { seal, open, lookup, reseal, transformer } as VaultTable;
}

async function convert(batch: Opening | Sealing, rows: unknown): Promise<Row | Row[]> {
  if (Array.isArray(rows)) return batch.map(rows, (row) => batch.add(row));
  const copy = batch.add(rows);
  await batch.flush();
  return copy;
}

function standingIn(table: TableSettings, options: OpenOptions<Row>): OnFault | undefined {
  checkOptions(`vault ${table.name} open`, options, ['unreadable']);
  const { unreadable } = options;
  if (unreadable === undefined) return undefined;
  if (typeof unreadable !== 'function') {
    throw configError(`vault ${table.name} unreadable: expected (error, row, column) => standIn`);
  }
  return (error, { row, copy, column }) => {
    if (error.code !== 'VAULT_VALUE_INVALID') throw error;
    const standIn = unreadable(error, row, column.name);
    putStandIn(copy, column, synchronous(column, 'unreadable', standIn));
  };
}

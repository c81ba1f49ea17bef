import { Batch } from './batch.js';
import { storedForm } from './format/dates.js';
import { digestsOf, indexInput, normalisedText } from './format/indexes.js';
import { jsonText } from './format/json-text.js';
import { type Cell, sealCells } from './format/sealed-values.js';
import { checkNothingLeftClear } from './missed-values.js';
import { checkRow, columnValue, copyRow, type Row, rowIdOf } from './rows.js';
import type { Column, TableSettings } from './settings.js';
import { refuseStandIn } from './stand-ins.js';

/** Makes copies of rows, which hold ciphertext and digests after the next flush. */
export class Sealing extends Batch {
  #cells: (Cell & { target: Row })[] = [];
  #digests: { target: Row; name: string; input: Buffer }[] = [];

  constructor(private readonly table: TableSettings) {
    super();
  }

  add(row: unknown): Row {
    const { table } = this;
    checkRow(table, row);
    const copy = copyRow(table, row);
    const lacking: Column[] = [];
    for (const column of table.columns) {
      const value = columnValue(row, copy, column);
      if (!Object.hasOwn(copy, column.name)) {
        lacking.push(column);
        continue;
      }
      refuseStandIn(row, column);
      this.addValue(copy, row, column, value);
      this.addIndexes(copy, column, value);
    }
    if (lacking.length > 0) checkNothingLeftClear(table, copy, lacking);
    return copy;
  }

  addValue(target: Row, row: Row, column: Column, value: unknown): void {
    if (value === null || value === undefined) return void (target[column.name] = value);
    const rowId = rowIdOf(this.table, row, column);
    const text = jsonText(column, storedForm(column, value));
    this.#cells.push({ column, rowId, text, target });
    this.weigh(text);
  }

  /** Undefined is repeated as null is, because some drivers skip it and others write NULL. */
  addIndexes(target: Row, column: Column, value: unknown): void {
    if (column.indexes.length === 0) return;
    const text = value === null || value === undefined ? value : normalisedText(column, value);
    for (const index of column.indexes) {
      const { name } = index;
      if (typeof text !== 'string') {
        target[name] = text;
        continue;
      }
      target[name] = '';
      this.#digests.push({ target, name, input: indexInput(column, index, text) });
      this.weigh(text);
    }
  }

  flush(): void {
    const [cells, digests, { keys }] = [this.#cells, this.#digests, this.table];
    [this.#cells, this.#digests] = [[], []];
    const sealed = cells.length > 0 ? sealCells(keys.first, cells) : [];
    for (const [at, { target, column }] of cells.entries()) target[column.name] = sealed[at];
    const made = digestsOf(
      keys.indexKeys[0]!,
      digests.map(({ input }) => input),
    );
    for (const [at, { target, name }] of digests.entries()) target[name] = made[at];
  }
}

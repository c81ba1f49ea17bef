import { Batch } from './batch.js';
import { refusedInput } from '../faults.js';
import { storedForm } from '../format/dates.js';
import { indexFrame, normalisedText } from '../format/indexes.js';
import { jsonText } from '../format/json-text.js';
import { type Cell, sealCells } from '../format/sealed-values.js';
import { allOf, andThen, type Message, type Soon } from '../key-handles/handles.js';
import { checkNothingLeftClear } from '../missed-values.js';
import { checkRow, columnValue, copyRow, type Row, rowIdOf } from '../rows.js';
import type { Column } from '../settings.js';
import { refuseStandIn } from '../stand-ins.js';

/** Makes copies of rows, which hold ciphertext and digests after the next flush. */
export class Sealing extends Batch {
  private cells: (Cell & { target: Row })[] = [];
  private digests: (Message & { target: Row; name: string })[] = [];

  add(row: unknown): Row {
    const { table } = this;
    checkRow(table, row, refusedInput);
    const copy = copyRow(table, row);
    const lacking: Column[] = [];
    for (const column of table.columns) {
      const value = columnValue(row, copy, column, refusedInput);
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
    const rowId = rowIdOf(this.table, row, column, refusedInput);
    const text = jsonText(column, storedForm(column, value));
    this.cells.push({ column, rowId, text, target });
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
      this.digests.push({ target, name, head: indexFrame(index, text) });
      this.weigh(text);
    }
  }

  flush(): Soon<void> {
    const [cells, digests, { keys }] = [this.cells, this.digests, this.table];
    [this.cells, this.digests] = [[], []];
    const work = [
      sealCells(keys.first, cells),
      digests.length > 0 ? keys.indexKeys[0]!.sign(digests) : [],
    ];
    return andThen(allOf(work), ([sealed, made]) => {
      cells.forEach(({ target, column }, at) => (target[column.name] = sealed![at]));
      digests.forEach(({ target, name }, at) => (target[name] = made![at]));
    });
  }
}

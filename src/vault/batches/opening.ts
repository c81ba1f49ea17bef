import { FieldCryptError } from '../../errors.js';
import { Batch } from './batch.js';
import { invalidValue } from '../faults.js';
import { openedForm } from '../format/dates.js';
import { type Cell, findAuthentic, openCells } from '../format/sealed-values.js';
import { andThen, type Soon } from '../key-handles/handles.js';
import { type Stray, straysOf } from '../missed-values.js';
import { checkRow, columnValue, copyRow, type Row, rowIdOf } from '../rows.js';
import type { Column, TableSettings } from '../settings.js';
import { keepStandIns } from '../stand-ins.js';
import { legacyValue, sealedText } from '../stored-values.js';

/** A column of a stored row, and the copy that gets its value. */
export interface Place {
  column: Column;
  row: Row;
  copy: Row;
}

/** Hears of a stored value that does not open. */
export type OnFault = (error: FieldCryptError, place: Place) => void;

const raise: OnFault = (error) => {
  throw error;
};

/** Makes copies of stored rows, which are in clear after the next flush. */
export class Opening extends Batch {
  private cells: (Cell & Place)[] = [];
  private strays: Stray[] = [];

  constructor(
    table: TableSettings,
    private readonly onFault: OnFault = raise,
  ) {
    super(table);
  }

  add(row: unknown): Row {
    const { table } = this;
    checkRow(table, row, invalidValue);
    const copy = copyRow(table, row);
    keepStandIns(row, copy);
    let lacking: Column[] | undefined;
    for (const column of table.columns) {
      const stored = columnValue(row, copy, column, invalidValue);
      if (stored === undefined) (lacking ??= []).push(column);
      if (stored === undefined || stored === null) continue;
      const text = sealedText(stored);
      if (text === undefined) {
        this.put({ column, row, copy }, () => legacyValue(table, column, stored));
      } else {
        this.cells.push({
          column,
          row,
          copy,
          rowId: rowIdOf(table, row, column, invalidValue),
          text,
        });
        this.weigh(text);
      }
    }
    for (const stray of lacking ? straysOf(table, copy, lacking) : []) {
      this.strays.push(stray);
      this.weigh(stray.text);
    }
    return copy;
  }

  flush(): Soon<void> {
    const [cells, strays, { keys }] = [this.cells, this.strays, this.table];
    [this.cells, this.strays] = [[], []];
    return andThen(findAuthentic(keys, strays), (stray) => {
      if (stray) throw invalidValue(stray.column, stray.fault);
      return andThen(openCells(keys, cells), (values) => this.putAll(cells, values));
    });
  }

  private putAll(cells: Place[], values: unknown[]): void {
    cells.forEach((cell, at) => {
      const value = values[at];
      if (value instanceof FieldCryptError) this.onFault(value, cell);
      else if (cell.column.type === 'date') this.put(cell, () => value);
      else cell.copy[cell.column.name] = value;
    });
  }

  private put(place: Place, read: () => unknown): void {
    try {
      place.copy[place.column.name] = openedForm(place.column, read());
    } catch (error) {
      if (!(error instanceof FieldCryptError)) throw error;
      this.onFault(error, place);
    }
  }
}

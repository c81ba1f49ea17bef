// Finds values that `open` or `seal` would pass on because they are not under their column's name.
// The tag tells this table's ciphertext from that of a joined table, which a later call may open.
import { isObject } from '../dto/members.js';
import { refusedInput } from './faults.js';
import { type Row, rowIdText } from './rows.js';
import { type Cell, PREFIX } from './format/sealed-values.js';
import type { Column, TableSettings } from './settings.js';

/** Ciphertext in the wrong member. It is a fault if its tag is that of the cell's column. */
export interface Stray extends Cell {
  fault: string;
}

/** What may be one of the `lacking` columns under an alias, or one level down. */
export function straysOf(table: TableSettings, row: Row, lacking: Column[]): Stray[] {
  const strays: Stray[] = [];
  function consider(holder: Row, column: Column, text: string, fault: string): void {
    const rowId = rowIdText(table, holder);
    if (rowId !== undefined) strays.push({ column, rowId, text, fault });
  }
  // A row that has a column of its own is no wrapper, though it may hold related rows.
  const mayBeWrapper = lacking.length === table.columns.length;
  for (const [name, member] of Object.entries(row)) {
    // In another sealed column, it is a moved value, and opening it says so.
    if (table.columns.some((column) => column.name === name)) continue;
    const inner: unknown = Array.isArray(member) ? member[0] : member;
    for (const column of lacking) {
      if (hasPrefix(member)) {
        consider(row, column, member, `the row has it as "${name}". Select it under its own name`);
      }
      const held = mayBeWrapper && isObject(inner) ? inner[column.name] : undefined;
      if (hasPrefix(held)) {
        const fault = `it is inside the member "${name}". Open that member itself`;
        consider(inner as Row, column, held, fault);
      }
    }
  }
  return strays;
}

/** Refuses an update that would write a column in clear, by a path or through an operator. */
export function checkNothingLeftClear(table: TableSettings, row: Row, lacking: Column[]): void {
  for (const [name, member] of Object.entries(row)) {
    if (table.columns.some((column) => column.name === name)) continue;
    const operands = name.startsWith('$') && isObject(member) ? Object.keys(member) : [];
    for (const column of lacking) {
      // The member's name stays out of the messages: a path can hold data.
      if (reaches(name, column)) {
        throw refusedInput(column, 'the row names it by a path. Pass its whole value by its name');
      }
      if (operands.some((operand) => reaches(operand, column))) {
        throw refusedInput(column, 'it is inside an operator. Write { $set: await seal(changes) }');
      }
    }
  }
}

const reaches = (path: string, { table, name }: Column): boolean =>
  path === name || path.startsWith(`${name}.`) || path === `${table}.${name}`;

const hasPrefix = (text: unknown): text is string =>
  typeof text === 'string' && text.startsWith(PREFIX);

import { FieldCryptError } from '../../errors.js';
import { PREFIX } from '../format/sealed-values.js';
import { Opening } from './opening.js';
import type { Row } from '../rows.js';
import { Sealing } from './sealing.js';
import type { TableSettings } from '../settings.js';
import { sealedText, storedText } from '../stored-values.js';
import type { Resealed } from '../types.js';

/** What must change in each stored row, or why that row cannot be resealed. */
export async function resealRows(
  table: TableSettings,
  stored: readonly unknown[],
): Promise<Resealed<Row>[]> {
  const rows = [...stored] as Row[];
  const errors = new Map<Row, FieldCryptError>();
  const fail = (row: Row, error: FieldCryptError) => errors.set(row, errors.get(row) ?? error);
  function attempt(row: Row, work: () => Row): Row | undefined {
    try {
      return errors.has(row) ? undefined : work();
    } catch (error) {
      if (!(error instanceof FieldCryptError) || error.code === 'CONFIG_INVALID') throw error;
      return void fail(row, error);
    }
  }

  const opening = new Opening(table, (error, { row }) => fail(row, error));
  const opened = await opening.map(rows, (row) => attempt(row, () => opening.add(row)));
  const sealing = new Sealing(table);
  const wanted = await sealing.map([...rows.entries()], ([at, row]) =>
    attempt(row, () => addWanted(table, sealing, row, opened[at]!)),
  );
  return rows.map((row, at) => {
    const error = errors.get(row);
    if (error) return { error };
    const changed = Object.entries(wanted[at]!).filter(([name, to]) => asStored(row[name]) !== to);
    return changed.length > 0 ? { changes: Object.fromEntries(changed) } : {};
  });
}

/** Every index, and each value that is not under the first key. */
function addWanted(table: TableSettings, sealing: Sealing, row: Row, opened: Row): Row {
  const wanted: Row = {};
  for (const column of table.columns) {
    const value = opened[column.name];
    if (value === undefined) continue;
    const isCurrent = sealedText(row[column.name])?.startsWith(`${PREFIX}${table.keys.first.id}.`);
    if (value === null || !isCurrent) sealing.addValue(wanted, row, column, value);
    sealing.addIndexes(wanted, column, value);
  }
  return wanted;
}

/** An index column may be a padded CHAR, or binary. */
function asStored(stored: unknown): unknown {
  return storedText(stored)?.trimEnd() ?? stored ?? null;
}

// Keeps what `unreadable` put in a damaged value's place from being sealed over that value.
import { detached } from '../detached.js';
import type { Members } from '../dto/members.js';
import { invalidValue, refusedInput } from './faults.js';
import type { Column } from './settings.js';

/** A row's stand-ins by column. It is enumerable, so that `{ ...row }` takes it along. */
export const STAND_INS = Symbol.for('koa-field-crypt.stand-ins');

type Marked = { [STAND_INS]?: ReadonlyMap<string, unknown> };

const MAX_LABELS = 256;
const MAX_LABEL_LENGTH = 1024;
/** The texts that lately stood in for a column, which may come back through a form. */
const labels = new WeakMap<Column, Set<string>>();

export function putStandIn(row: Members & Marked, column: Column, standIn: unknown): void {
  row[column.name] = standIn;
  row[STAND_INS] = new Map(row[STAND_INS]).set(column.name, standIn);
  if (typeof standIn !== 'string' || standIn === '' || standIn.length > MAX_LABEL_LENGTH) return;
  const known = labels.get(column) ?? new Set();
  known.delete(standIn);
  labels.set(column, known.add(detached(standIn)));
  if (known.size > MAX_LABELS) known.delete(known.values().next().value!);
}

/** Carries the mark over to a copy, as when a joined row is opened by one table after another. */
export function keepStandIns(row: Members & Marked, copy: Members & Marked): void {
  if (row[STAND_INS]) copy[STAND_INS] = row[STAND_INS];
}

/** Whether a row from `open`, or a copy of it, still holds the stand-in in this member. */
export function holdsStandIn(row: Members & Marked, name: string): boolean {
  const standIns = row[STAND_INS];
  return standIns?.has(name) === true && Object.is(standIns.get(name), row[name]);
}

export function refuseStandIn(row: Members, column: Column): void {
  const advice = 'is the stand-in for a damaged value. Leave the member out, or give a new value';
  if (holdsStandIn(row, column.name)) throw invalidValue(column, `the value ${advice}`);
  if (labels.get(column)?.has(row[column.name] as string)) {
    throw refusedInput(column, `the text ${advice}`);
  }
}

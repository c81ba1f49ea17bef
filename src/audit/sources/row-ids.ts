import { allMarks, registry } from '../../dto/marks/marks.js';
import { classOf, type Members } from '../../dto/members.js';
import type { Plan } from '../../dto/plans/plan.js';
import { scalarId } from './actor.js';

/** Null for a row that has no id, or none that may be recorded. */
export type RowId = string | number | null;

// Escaped, it still fits in a record.
const MAX_ID_LENGTH = 2000;
const ID_NAMES = ['id', '_id'];

/** Whether the DTO, or the row's own class, marks the id. */
export function marksId(plan: Plan, row: object): boolean {
  const { encryptedNames, maskedNames, sealedNames } = registry;
  return ID_NAMES.some((name) => {
    const field = plan.byProperty.get(name);
    if (field?.encrypt || field?.mask) return true;
    if (![encryptedNames, maskedNames, sealedNames].some((names) => names?.has(name))) return false;
    return [plan.dto, classOf(row)].some((dto) => {
      const marks = dto && allMarks(dto).get(name);
      return marks?.encrypt ?? marks?.mask ?? marks?.sealed;
    });
  });
}

function isCopyOfSecret(id: string | number, row: Members, plan: Plan): boolean {
  // A short one equals another member by chance.
  if (typeof id === 'number' ? id < 100_000 : id.length < 6) return false;
  for (const { sent, property } of plan.secrets) if (sent && row[property] === id) return true;
  return false;
}

/** The row's `id`, or MongoDB's `_id`. */
export function givenId(row: Members): unknown {
  try {
    return row.id ?? row._id;
  } catch {
    // A getter for a key that the query did not select.
    return undefined;
  }
}

export function recordedId(given: unknown, row: Members, plan: Plan): RowId {
  const id = scalarId(given);
  if (id === undefined || (typeof id === 'string' && id.length > MAX_ID_LENGTH)) return null;
  return isCopyOfSecret(id, row, plan) ? null : id;
}

function isOrdered(ids: RowId[]): boolean {
  const rises = ids[0]! < ids[1]!;
  for (let at = 1; at < ids.length; at++) {
    if (!(rises ? ids[at - 1]! < ids[at]! : ids[at - 1]! > ids[at]!)) return false;
  }
  return true;
}

/** Each id once. Each null stays, since it counts a row. */
export function distinct(ids: RowId[]): RowId[] {
  // Rows mostly come in the order of their ids, which spares the set.
  if (isOrdered(ids)) return ids;
  const seen = new Set<RowId>();
  return ids.filter((id) => id === null || seen.size < seen.add(id).size);
}

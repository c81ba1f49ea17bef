import { allMarks, registry } from '../../dto/marks/marks.js';
import type { Dto } from '../../dto/marks/decorator-sites.js';
import type { Members } from '../../dto/members.js';
import type { Plan } from '../../dto/plans/plan.js';
import { scalarId } from './actor.js';

/** Null for a row that has no id, or none that may be recorded. */
export type RowId = string | number | null;

// Escaped, it still fits in a record.
const MAX_ID_LENGTH = 2000;

function isMarked(name: string, row: object, plan: Plan | undefined): boolean {
  const field = plan?.byProperty.get(name);
  if (field?.encrypt || field?.mask) return true;
  const { encryptedNames, maskedNames, sealedNames } = registry;
  if (!plan) return [encryptedNames, maskedNames, sealedNames].some((names) => names?.has(name));
  return (
    sealedNames?.has(name) === true &&
    [plan.dto, row.constructor].some((dto) => dto && allMarks(dto as Dto).get(name)?.sealed)
  );
}

function isCopyOfSecret(id: unknown, row: Members, plan: Plan | undefined): boolean {
  // A short one equals another member by chance.
  if (typeof id === 'number' ? id < 100_000 : String(id).length < 6) return false;
  return plan?.secrets.some(({ sent, property }) => sent && row[property] === id) ?? false;
}

/** The row's `id`, or MongoDB's `_id`, unless it is a marked member or a copy of one. */
export function idOf(row: object, plan: Plan | undefined): RowId {
  const members = row as Members;
  try {
    const name = members.id === undefined ? '_id' : 'id';
    const id = scalarId(members[name]);
    if (id === undefined || (typeof id === 'string' && id.length > MAX_ID_LENGTH)) return null;
    return isMarked(name, row, plan) || isCopyOfSecret(id, members, plan) ? null : id;
  } catch {
    // A getter for a key that the query did not select.
    return null;
  }
}

/** Each id once. Each null stays, since it counts a row. */
export function distinct(ids: RowId[]): RowId[] {
  const seen = new Set<RowId>();
  return ids.filter((id) => id === null || (!seen.has(id) && seen.add(id)));
}

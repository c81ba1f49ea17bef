import type { Members } from '../../dto/members.js';
import type { Plan } from '../../dto/plans/plan.js';
import { warnOnce } from '../../warnings.js';
import { asciiJson, MAX_DETAIL_LENGTH } from '../format.js';
import { distinct, givenId, marksId, recordedId, type RowId } from './row-ids.js';

/** The rows in which just these members went whole. */
interface Group {
  members: string[];
  ids: RowId[];
}

interface Node extends Group {
  /** The groups that have one member more. */
  wider: Map<string, Node>;
}

/** Sorts rows into groups as a walk reports their members, so that each id is kept once. */
export class ShownRows {
  private readonly root: Node = { members: [], ids: [], wider: new Map() };
  private readonly groups: Group[] = [];
  // The row that is being reported, whose id is the last of its group.
  private group = this.root;
  private row: Members | undefined;
  private given: unknown;
  private plan: Plan | undefined;
  private isIdMarked = false;
  private warnedOf: Plan | undefined;

  add(member: string, row: Members, plan: Plan): void {
    const given = givenId(row);
    // A cursor may give one object again, with other values.
    const isSameRow = row === this.row && given === this.given && plan === this.plan;
    let id: RowId;
    if (isSameRow && !this.group.members.includes(member)) id = this.group.ids.pop()!;
    else {
      if (plan !== this.plan || row.constructor !== this.row?.constructor) {
        this.isIdMarked = marksId(plan, row);
      }
      id = this.isIdMarked ? null : recordedId(given, row, plan);
      if (id === null && plan !== this.warnedOf) warnOfNoId((this.warnedOf = plan));
      this.row = row;
      this.given = given;
      this.plan = plan;
      this.group = this.root;
    }
    this.group = this.group.wider.get(member) ?? this.widen(member);
    this.group.ids.push(id);
  }

  /** The `detail` of each record. */
  details(): string[] {
    const filled = this.groups.filter(({ ids }) => ids.length > 0);
    return detailsOf(filled.map(({ members, ids }) => ({ members, ids: distinct(ids) })));
  }

  private widen(member: string): Node {
    const node: Node = { members: [...this.group.members, member], ids: [], wider: new Map() };
    this.group.wider.set(member, node);
    this.groups.push(node);
    return node;
  }
}

function warnOfNoId({ dto }: Plan): void {
  warnOnce(
    'AUDIT_NO_ID',
    `A row of ${dto?.name} went whole with no id that the audit trail may hold, so the record ` +
      'cannot say whose value it was. Give each such row an `id` that is no marked value; it need not be sent',
  );
}

/** What is too long for one record is halved until it fits. */
function detailsOf(groups: Group[]): string[] {
  const detail = asciiJson(JSON.stringify(groups));
  const parts = detail.length > MAX_DETAIL_LENGTH && split(groups);
  return parts ? parts.flatMap(detailsOf) : [detail];
}

function split(groups: Group[]): Group[][] | undefined {
  const { members, ids } = groups[0]!;
  return (
    halves(groups) ??
    halves(ids)?.map((half) => [{ members, ids: half }]) ??
    halves(members)?.map((half) => [{ members: half, ids }])
  );
}

function halves<T>(list: T[]): T[][] | undefined {
  const middle = list.length >> 1;
  return middle > 0 ? [list.slice(0, middle), list.slice(middle)] : undefined;
}

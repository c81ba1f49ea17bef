import { registry } from '../../marks/marks.js';
import { hasOwn, isObject } from '../../members.js';
import { everyMarkedName, markedNames, type MarkKind, plansOf } from '../../plans/marked-names.js';
import type { Plan } from '../../plans/plan.js';
import type { CopiedObject } from '../copied-objects.js';
import type { Outgoing } from '../outgoing.js';
import type { ClearMember } from './suspects.js';

/** The route's DTO, and the place of its rows. */
export interface Rows {
  rows?: Plan;
  at: readonly string[];
}

/** Tells a sure leak from a name that may be right as it is, as in `{ name, unit: { name } }`. */
export class Evidence {
  private places: unknown[] | undefined;
  private rowsHaveName: boolean | undefined;
  private rowsHaveMember: boolean | undefined;

  constructor(
    private readonly outgoing: Outgoing,
    private readonly route: Rows,
    private readonly kind: MarkKind,
  ) {}

  /** What to say of a member that is surely a leak. */
  of(member: ClearMember, suspect: boolean): ((name: string) => string) | undefined {
    const { foundMarked, foundInCopies } = this.outgoing;
    const found = suspect ? foundMarked - foundInCopies : foundMarked;
    if (this.kind !== 'mask' && found === 0 && this.isMissed(member, suspect)) {
      return (name) => `nothing was encrypted, yet ${name} holds a value`;
    }
    if (this.kind !== 'mask' && this.isInSpreadCopy(member)) {
      return (name) => `${name} would go out in clear from a plain copy of a DTO`;
    }
    if (!suspect || !this.standsInForMembers(member)) return undefined;
    return (name) => `the rows have none of their DTO's marked members, yet ${name} holds a value`;
  }

  /** Whether a response in which no mark applied has this marked name where its rows may be. */
  isMissed({ object, key }: ClearMember, suspect: boolean): boolean {
    const { rows, at } = this.route;
    if (object.isDeclared || (!suspect && isInFoundRow(object))) return false;
    const names = rows ? markedNames(rows, 'any') : everyMarkedName('encrypt');
    if (rows && names.exact.size === 0) {
      // A DTO with no marks speaks for its own members, but not for rows of another DTO below them.
      const [step] = this.pathBelowRows(object) ?? [];
      return (
        step !== undefined && !rows.byWire.get(step)?.target && everyMarkedName('encrypt').has(key)
      );
    }
    if (!names.has(key)) return false;
    this.places ??= at.length > 0 ? placesAt(this.outgoing.body, at) : [];
    if (this.places.length === 0) return true;
    // Where `at` found its place, only rows that lie deeper than it says were missed.
    this.rowsHaveName ??= this.places
      .flat(Infinity)
      .some((row) => isObject(row) && Object.keys(row).some((name) => names.has(name)));
    return !this.rowsHaveName && this.pathBelowRows(object) !== undefined;
  }

  /** `{ ...instance }` keeps its nested instances, so something is encrypted beside the leak. */
  private isInSpreadCopy({ object, key }: ClearMember): boolean {
    const holders = registry.encryptedNames.get(key);
    if (!holders || !object.markedBelow) return false;
    const plans = [...(this.route.rows ? [this.route.rows] : []), ...plansOf(holders)];
    return object.markedBelow.some(
      (nested) =>
        nested !== key &&
        (plans.some(
          ({ byProperty }) => byProperty.get(key)?.encrypt && byProperty.get(nested)?.target,
        ) ||
          [...holders].some((holder) => registry.byHolder.get(holder)?.get(nested)?.nested)),
    );
  }

  /** Whether the rows have suspects, such as a query's `u_idCard`, and none of the marked members. */
  private standsInForMembers({ object, key }: ClearMember): boolean {
    const { rows } = this.route;
    if (!rows || !markedNames(rows, this.kind).atEndOf(key) || !this.pathBelowRows(object))
      return false;
    if (this.rowsHaveMember === undefined) {
      this.rowsHaveMember = false;
      // A DTO such as a page has its marked members in the DTOs below it.
      const isOwn = (wire: string): boolean => rows.secrets.length === 0 || rows.byWire.has(wire);
      for (let one = this.outgoing.objects.first; one && !this.rowsHaveMember; one = one.next) {
        const { copy, plan } = one;
        const hasMember = plan?.secrets.some(({ wire }) => hasOwn(copy, wire) && isOwn(wire));
        this.rowsHaveMember = Boolean(hasMember && this.pathBelowRows(one));
      }
    }
    return !this.rowsHaveMember;
  }

  /** The member names from a row down to `object`; undefined if it is not in a row. */
  private pathBelowRows(object: CopiedObject): string[] | undefined {
    const path: string[] = [];
    for (let step = object; step.parent; step = step.parent) path.push(step.key);
    path.reverse();
    const { at } = this.route;
    return at.every((name, index) => path[index] === name) ? path.slice(at.length) : undefined;
  }
}

/** Whether an object lies in a row to which its DTO did apply, though it had nothing to encrypt. */
function isInFoundRow(object: CopiedObject): boolean {
  for (let step = object; step.parent; step = step.parent) {
    const { plan, copy } = step.parent;
    if (!plan?.dto) continue;
    if (object.hasClass && plan.byWire.get(step.key)?.target) return true;
    if (
      plan.secrets.some(({ wire, encrypt }) => (encrypt || object.hasClass) && hasOwn(copy, wire))
    )
      return true;
  }
  return false;
}

function placesAt(value: unknown, path: readonly string[]): unknown[] {
  const [step, ...rest] = path;
  if (step === undefined) return [value];
  if (Array.isArray(value)) return value.flatMap((item) => placesAt(item, path));
  return isObject(value) && hasOwn(value, step) ? placesAt(value[step], rest) : [];
}

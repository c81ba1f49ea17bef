import type { Members } from '../members.js';
import type { Plan } from '../plans/plan.js';

/** An object of the copy, as the leak check needs it. None is inside an encrypted value. */
export interface CopiedObject {
  copy: Members;
  plan: Plan | undefined;
  parent: CopiedObject | undefined;
  /** Its member's name in the parent. Lists make no step. */
  key: string;
  /** Whether it is an instance, or a row under `@Nested`. */
  hasClass: boolean;
  /** Whether a class with marks accounts for all of its members. */
  isDeclared: boolean;
  /** Of an object with no plan: the members below which marked values were found. */
  markedBelow: string[] | undefined;
  next: CopiedObject | undefined;
}

/** The objects of a copy, linked in the order in which they were begun. */
export class CopiedObjects {
  first: CopiedObject | undefined;
  /** The member that is being copied, and its object. */
  parent: CopiedObject | undefined;
  key = '';
  /** Set while an encrypted value is copied, whose objects are left out. */
  insideSecret = false;
  private last: CopiedObject | undefined;

  begin(plan: Plan | undefined, hasClass: boolean, isDeclared: boolean): CopiedObject {
    const { parent, key } = this;
    const object = {
      copy: {},
      plan,
      parent,
      key,
      hasClass,
      isDeclared,
      markedBelow: undefined,
      next: undefined,
    };
    if (this.insideSecret) return object;
    if (this.last) this.last.next = object;
    else this.first = object;
    return (this.last = object);
  }
}

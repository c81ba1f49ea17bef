import { DEFAULT_LIMITS, type Limits, MAX_DEPTH, responseDepth } from '../limits.js';
import type { Plan } from '../plans/plan.js';

// A body can be endless with no object inside itself: a getter or a `toJSON` that wraps each relation
// anew makes it deep, and a few objects that share each other make it wide.
const SPARE_OBJECTS = 100_000;
const LARGE_BODY = 300_000;
const MOST_REPEATS_EACH = 16;

/** The objects that are being copied, from the body down. */
export class Ancestors {
  private readonly objects: object[] = [];
  private readonly plans: (Plan | undefined)[] = [];
  private count = 0;
  private deepObjects = 0;
  /** Of the objects beyond the first `LARGE_BODY`. */
  private readonly distinct = new Set<object>();
  private limit: number;

  constructor(private readonly limits: Limits) {
    this.limit = responseDepth(limits);
  }

  /** Copies an encrypted `'json'` value. As in a request, it has a depth of its own. */
  apart<T>(copy: () => T): T {
    const { limit } = this;
    this.limit = Math.max(limit, Math.min(MAX_DEPTH, this.objects.length + this.limits.depth));
    const result = copy();
    this.limit = limit;
    return result;
  }

  /** Steps into an object. Gives what is wrong with the body, if the copy must end here. */
  enter(object: object, plan: Plan | undefined): string | undefined {
    const { objects, plans, limit } = this;
    const depth = objects.length;
    // Under another plan, the member that leads back may be left out.
    for (let at = 0; at < depth; at++) {
      if (objects[at] === object && plans[at] === plan) return 'holds a cycle';
    }
    if (depth >= limit) {
      return `nests deeper than ${limit === MAX_DEPTH ? `${limit} levels` : `limits.depth (${this.limits.depth})`}`;
    }
    const beyond = ++this.count - LARGE_BODY;
    const isWide =
      beyond > 0 && beyond > this.distinct.add(object).size * MOST_REPEATS_EACH + SPARE_OBJECTS;
    if (isWide || (depth > DEFAULT_LIMITS.depth && ++this.deepObjects > SPARE_OBJECTS)) {
      return 'holds a cycle, or repeats its objects without end';
    }
    objects.push(object);
    plans[depth] = plan;
    return undefined;
  }

  leave(): void {
    this.objects.pop();
  }
}

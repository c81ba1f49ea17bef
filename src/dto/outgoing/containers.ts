// Lists, maps and the limits of nesting. What stands inside them is the writer's to say.
import { type Limits, responseDepth } from '../limits.js';
import type { Container } from '../marks/marks.js';
import { isA, isObject } from '../members.js';
import type { Field } from '../plans/plan.js';
import type { JsonBytes } from './json-bytes.js';
import * as refuse from './refusals.js';
import { containerFound } from './row-kinds.js';

export type Write = (value: unknown) => void;

export class Containers {
  /** The objects that are being written, each with its layout: a row may recur under another DTO. */
  private readonly open: unknown[] = [];
  private depthLeft: number;

  constructor(
    private readonly out: JsonBytes,
    private readonly limits: Limits,
    /** Whether a member that is null is left out. */
    public dropsNulls: boolean,
  ) {
    this.depthLeft = responseDepth(limits);
  }

  /** Writes a value, or each item of a list, or each entry where a map is declared. */
  each(value: unknown, as: Container | undefined, at: Field | undefined, one: Write): void {
    const found = containerFound(value);
    if (found === 'one' && (as ?? 'one') === 'one') return one(value);
    const item = (member: unknown): void => this.each(member, undefined, at, one);
    if (as === 'map' && isObject(value) && found !== 'list') return this.entries(value, at, item);
    if (found === 'map' || (as && found !== (as === 'set' ? 'list' : as))) {
      const isPending = isObject(value) && typeof value.then === 'function';
      throw isPending ? refuse.notARow(value, at) : refuse.wrongContainer(found, at);
    }
    this.list(value as Iterable<unknown>, at, item);
  }

  /** Writes a text of its own inside the message. As in a request, it has a depth of its own. */
  apart(write: () => void): void {
    const { depthLeft, dropsNulls } = this;
    [this.depthLeft, this.dropsNulls] = [Math.max(depthLeft, this.limits.depth), false];
    write();
    [this.depthLeft, this.dropsNulls] = [depthLeft, dropsNulls];
  }

  list(items: Iterable<unknown>, at: Field | undefined, write: Write): void {
    const start = this.enter(items, at, at);
    for (const item of items) {
      this.out.ascii(',');
      if (item === null || item === undefined) this.out.ascii('null');
      else write(item);
    }
    this.leave(start, '[]');
  }

  entries(map: object, at: Field | undefined, write: Write): void {
    const start = this.enter(map, at, at);
    for (const [name, item] of isA(map, Map) ? map : Object.entries(map)) {
      const isAbsent = item === undefined || typeof item === 'function' || typeof item === 'symbol';
      if (isAbsent || (item === null && this.dropsNulls)) continue;
      this.out.ascii(',');
      this.out.string(String(name));
      this.out.ascii(item === null ? ':null' : ':');
      if (item !== null) write(item);
    }
    this.leave(start, '{}');
  }

  /** Begins an object or a list, and gives its start. */
  enter(value: object, as: unknown, at: Field | undefined): number {
    const { open } = this;
    for (let index = 0; index < open.length; index += 2) {
      if (open[index] === value && open[index + 1] === as)
        throw refuse.pastLimit('holds a cycle', at);
    }
    if (--this.depthLeft < 0) {
      throw refuse.pastLimit(`nests deeper than limits.depth (${this.limits.depth})`, at);
    }
    open.push(value, as);
    return this.out.length;
  }

  leave(start: number, brackets: '{}' | '[]'): void {
    this.open.pop();
    this.open.pop();
    this.depthLeft++;
    this.out.enclose(start, brackets);
  }
}

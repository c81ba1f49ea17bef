// TypeORM writes a statement at once, but sealing may wait for a device. So the statement gets
// placeholders as parameters, and they are filled in just before it is sent.
import { type Untyped, wrap } from '../attach.js';

/** Makes the values of several placeholders in one go. */
type Work = (runner: Untyped) => Promise<unknown[]>;

const results = new WeakMap<Work, unknown[]>();

/** A parameter that shows nothing in clear, wherever it ends up. */
export class Deferred {
  readonly #work: Work;
  readonly #position: number;

  constructor(work: Work, position: number) {
    this.#work = work;
    this.#position = position;
  }

  /** For the key of the result cache. */
  toJSON(): unknown {
    return results.get(this.#work)?.[this.#position] ?? null;
  }

  static async fill(parameters: unknown[], runner: Untyped): Promise<unknown[]> {
    for (const it of parameters) {
      if (it instanceof Deferred && !results.has(it.#work)) {
        results.set(it.#work, await it.#work(runner));
      }
    }
    return parameters.map((it) => (it instanceof Deferred ? it.toJSON() : it));
  }
}

const hasDeferred = (parameters: unknown): parameters is unknown[] =>
  Array.isArray(parameters) && parameters.some((it) => it instanceof Deferred);

export function attachDeferred(runnerClass: object): void {
  for (const method of ['query', 'stream']) {
    wrap(runnerClass, method, (runner, send, sql, parameters, ...rest) =>
      hasDeferred(parameters)
        ? Deferred.fill(parameters, runner).then((filled) => send(sql, filled, ...rest))
        : send(sql, parameters, ...rest),
    );
  }
}

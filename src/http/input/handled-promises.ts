// zod starts its async checks together, and stops waiting at the first that fails. The failure of
// a second, as when both ask one database, would be an unhandled rejection and end the process.
import { promiseHooks } from 'node:v8';

// After a failure, the checks that zod has given up on may still start others.
const AFTER_A_FAILURE = 60_000;

const watched = new WeakSet<object>();
/** The promises made so far, while watched code runs. */
let made: Promise<unknown>[] | undefined;
let users = 0;
let stopHooks: () => void;
let lingering: NodeJS.Timeout | undefined;

function markHandled(): void {
  const promises = made ?? [];
  made = undefined;
  for (const promise of promises) {
    watched.add(promise);
    void Promise.prototype.then.call(promise, undefined, () => {});
  }
}

// The hooks slow every promise a little, so they are on only while they are needed.
function acquire(): void {
  if (users++ > 0) return;
  stopHooks = promiseHooks.createHook({
    init: (promise) => void made?.push(promise),
    before: (promise) => void (made = watched.has(promise) ? [] : undefined),
    after: markHandled,
  }) as () => void;
}

function release(): void {
  if (--users === 0) stopHooks();
}

function stopLingering(): void {
  lingering = undefined;
  release();
}

/** Runs `work`. No promise that it makes, at once or after an `await`, rejects unhandled. */
export async function withPromisesHandled<T>(work: () => Promise<T>): Promise<T> {
  acquire();
  try {
    let result: Promise<T>;
    made = [];
    try {
      result = work();
    } finally {
      markHandled();
    }
    const value = await result;
    release();
    return value;
  } catch (error) {
    if (lingering) release();
    lingering = lingering?.refresh() ?? setTimeout(stopLingering, AFTER_A_FAILURE).unref();
    throw error;
  }
}

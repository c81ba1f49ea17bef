import type { Middleware } from 'koa';
import type { Store } from 'koa-field-crypt';
import { conflict, invalid } from '../errors.js';

const RUNS_FOR = 2 * 60_000;
const REMEMBERED_FOR = 60 * 60_000;

/**
 * Makes it safe to send a change again whose answer was lost: a user's requests with the same
 * `?once=` succeed only once. The key is in the query, which the signature covers.
 */
export function once(store: Store): Middleware {
  return async function runOnce(ctx, next) {
    const { once: given } = ctx.query;
    if (given === undefined || !ctx.state.user) return next();
    if (!/^[\w-]{16,64}$/.test(String(given))) throw invalid('once');
    const key = `once:${ctx.state.user.id} ${given}`;
    if (!(await store.swap(key, undefined, 'running', RUNS_FOR))) {
      throw conflict((await store.get(key)) === 'done' ? 'ALREADY_SAVED' : 'STILL_SAVING');
    }
    try {
      await next();
    } catch (error) {
      await store.delete(key);
      throw error;
    }
    await store.set(key, 'done', REMEMBERED_FOR, 'early');
  };
}

import type { Middleware } from 'koa';
import { FieldCryptError, type Store } from 'koa-field-crypt';
import type { Database } from '../database/tables.js';

/** Answers `/health` with 200 while the database and the store answer, else with 503. */
export function health(db: Database, store: Store): Middleware {
  return async function checkHealth(ctx, next) {
    if (ctx.path !== '/health') return next();
    try {
      await Promise.all([db.selectFrom('adminLock').select('id').execute(), store.get('health:')]);
    } catch (cause) {
      throw new FieldCryptError('STORE_UNAVAILABLE', { cause });
    }
    ctx.body = { status: 'ok' };
  };
}

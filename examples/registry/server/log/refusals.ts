// The library records each 403. This adds the other refusals of a caller.
import type Router from '@koa/router';
import type { Middleware } from 'koa';
import { type Audit, FieldCryptError, type Store } from 'koa-field-crypt';

const REFUSED =
  /^(ROLE_RULE_BROKEN|PEER_NOT_ACCEPTED|INTEGRITY_FAILED|SIGNATURE_\w+|REQUEST_(REPLAYED|STALE)|TOKEN_(MISSING|INVALID|BINDING_FAILED))$/;
const MOST_A_MINUTE = 60;

/** Goes below `errorResponses`. */
export function recordRefusals(audit: Audit, store: Store, router: Router): Middleware {
  return async function recordRefusal(ctx, next) {
    try {
      await next();
    } catch (error) {
      if (error instanceof FieldCryptError && error.status !== 403 && REFUSED.test(error.code)) {
        // Anyone can cause these at will, and one caller must not fill the disk.
        const caller = `log:${ctx.ip.slice(0, 64)} ${ctx.state.user?.id ?? ''}`;
        const count = await store.increment(caller, 60_000).catch(() => Infinity);
        // Most come before any router has seen the request. Its path may hold a number.
        const route = router.match(ctx.path, ctx.method).pathAndMethod[0]?.path;
        const detail = { reason: error.code, request: route && `${ctx.method} ${route}` };
        if (count <= MOST_A_MINUTE) void audit.write(ctx, 'refusal', detail);
      }
      throw error;
    }
  };
}

// A masked member that goes whole where no audit middleware hears of it.
import type { Context } from 'koa';
import type { Audience } from '../dto/plans/plan.js';
import { configError } from '../errors.js';
import { warnOnce } from '../warnings.js';

/** Every middleware that `audit.middleware()` has given. */
export const auditLayers = new WeakSet<object>();

let hasTrail = false;
let hasWarned = false;

/** From now on, a disclosure with no record is a likely mistake. */
export function expectWitnesses(): void {
  hasTrail = true;
}

/**
 * Stands in for a missing witness, in a process that has a trail. `served` is a request that has
 * passed `fieldCrypto`: if its app has the middleware, the order is surely wrong.
 */
export function unwitnessed(served?: Context): Audience['onWhole'] {
  if (!hasTrail) return undefined;
  return ({ label }) => {
    if (served?.app.middleware.some((layer) => auditLayers.has(layer))) {
      throw configError(
        `${label} would go whole with no record; app.use(audit.middleware()) must come before fieldCrypto`,
      );
    }
    // Once in all, since the process may also run an app that is meant to have no trail.
    if (hasWarned) return;
    hasWarned = true;
    warnOnce(
      'AUDIT_MISSING',
      `${label} went whole with no record in the audit trail. Put app.use(audit.middleware()) ` +
        "before fieldCrypto and the routes, and give masked the request's own ctx",
    );
  };
}

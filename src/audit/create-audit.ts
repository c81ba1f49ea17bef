import { checkFunction, checkRange } from '../auth/checks.js';
import { checkOptions } from '../errors.js';
import { expectWitnesses } from '../http/unwitnessed.js';
import { checkpointText } from './format.js';
import { tagKeys } from './keys.js';
import { Appender } from './queue/appender.js';
import { Chain } from './queue/chain.js';
import { actionEntry } from './sources/actions.js';
import { watchAuth } from './sources/auth-events.js';
import { auditMiddleware } from './sources/middleware.js';
import type { Audit, AuditOptions } from './types.js';
import { verify } from './verify/verify.js';

/** An audit trail that shows tampering. The app owns the table, and gives `append`. */
export function createAudit(options: AuditOptions): Audit {
  checkOptions('createAudit', options, ['keys', 'append', 'timeout']);
  const { append, timeout = 5000 } = options;
  checkFunction('createAudit append', append);
  checkRange('createAudit timeout (milliseconds)', timeout, 50, 600_000);
  const keys = tagKeys(options.keys);
  const chain = new Chain(keys);
  const appender = new Appender(chain, append, timeout);
  const watched = new WeakSet<object>();
  expectWitnesses();

  return {
    middleware: () => auditMiddleware(appender),
    watch(auth) {
      checkFunction('audit.watch takes what createAuth gives; its `on`', auth?.on);
      if (!watched.has(auth)) watchAuth(auth, appender);
      watched.add(auth);
    },
    write(ctx, action, detail) {
      let stored: Promise<void>;
      try {
        stored = appender.store('known', [actionEntry(ctx, action, detail)]);
      } catch (mistake) {
        return Promise.reject(mistake as Error);
      }
      // An outage must not end the process of an app that does not wait. The entry stays queued.
      stored.catch(() => {});
      return stored;
    },
    flush: () => appender.flush(),
    checkpoint: () => checkpointText(chain.id, appender.appended),
    verify: (records, options) => verify(keys, records, options),
  };
}

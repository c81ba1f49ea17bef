// Where the keys of the audit trail come from.
import { hmacSm3 } from 'koa-field-crypt';
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import type { Settings } from '../settings.js';
import { addKeys, fingerprint, ifKeyFileIsWritable, storedKey } from '../vault/keys.js';

/** Stands for a key that is made from `JWT_SECRET`, where an installation has no `AUDIT_KEY`. */
export const DERIVED = 'derived';

/** The list of the environment, or else of the key file, to which the first start adds one. */
export function auditKeyList(db: Database, settings: Settings): Promise<string[]> {
  const { auditKey, dataDir } = settings;
  // Under the lock, so that instances that start together make one key.
  return administer(db, async () => {
    const list =
      auditKey ??
      storedKey(dataDir, 'AUDIT_KEY') ??
      ifKeyFileIsWritable(settings, () => addKeys(dataDir, ['AUDIT_KEY']).AUDIT_KEY) ??
      DERIVED;
    const keys = list.split(',').map((key) => key.trim().toLowerCase());
    if (keys.every((key) => key === DERIVED || /^[0-9a-f]{32}$/.test(key))) return keys;
    throw new Error(
      'AUDIT_KEY: expected 32 hex digits, or several such keys joined by commas; ' +
        '`npx koa-field-crypt keygen --audit` prints one',
    );
  });
}

/** The list as `createAudit` takes it. */
export function auditKeys(list: string[], jwtSecret: string): { id: string; secret: string }[] {
  const derived = Buffer.from(hmacSm3(Buffer.from(jwtSecret), 'registry audit key'));
  return list
    .map((key) => (key === DERIVED ? derived.toString('hex', 0, 16) : key))
    .map((secret) => ({ id: fingerprint(secret), secret }));
}

// Server only: notices one secret that is set up for two purposes in this process.
import { createHmac, randomBytes } from 'node:crypto';
import { configError } from '../errors.js';

/** `wire` is every secret that peers, pages or other services may hold: schemes' and tokens'. */
type Purpose = 'wire' | 'vault' | 'audit';

const salt = randomBytes(32);
const claims = new Map<string, { setting: string; purpose: Purpose }>();

/** Refuses a secret that already serves another purpose. Call it at start-up only. */
export function claimKey(setting: string, secret: Uint8Array | string, purpose: Purpose): void {
  const fingerprint = createHmac('sha256', salt).update(secret).digest('base64');
  const earlier = claims.get(fingerprint);
  if (earlier && earlier.purpose !== purpose) {
    const danger = [earlier.purpose, purpose].includes('audit')
      ? 'rewrite the audit trail. Make a key for the trail alone with: npx koa-field-crypt keygen --audit'
      : 'read the database. Make keys for the vault alone with: npx koa-field-crypt keygen --vault';
    throw configError(
      `${setting}: equals ${earlier.setting}, so whoever holds that could ${danger}`,
    );
  }
  claims.set(fingerprint, { setting, purpose });
}

import { detached } from './detached.js';

const MAX_WARNINGS = 1000;
const given = new Set<string>();

/**
 * Warns of a likely mistake, once for each text. `message` names the mend and quotes no value.
 * Under Node it is a process warning whose code is `KOA_FIELD_CRYPT_<code>`.
 */
export function warnOnce(code: string, message: string): void {
  if (given.has(message) || given.size >= MAX_WARNINGS) return;
  given.add(detached(message));
  const host = globalThis as Partial<typeof globalThis>;
  if (host.process?.emitWarning)
    host.process.emitWarning(message, { code: `KOA_FIELD_CRYPT_${code}` });
  else host.console?.warn(`koa-field-crypt: ${message}`);
}

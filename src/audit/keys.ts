import { claimKey } from '../ciphers/key-purposes.js';
import { sm4Key } from '../ciphers/keys.js';
import { hmacSm3 } from '../ciphers/sm3.js';
import { checkOptions, configError } from '../errors.js';
import { KEY_ID } from '../vault/keys.js';
import type { AuditOptions } from './types.js';

const KEYGEN = 'npx koa-field-crypt keygen --audit';

/** The HMAC keys by id. The first tags new records. */
export type TagKeys = ReadonlyMap<string, Uint8Array>;

export function tagKeys(keys: AuditOptions['keys']): TagKeys {
  if (!Array.isArray(keys) || keys.length === 0) {
    throw configError(
      `createAudit keys: expected a list such as [{ id: 'a1', secret }]. Make a secret with: ${KEYGEN}`,
    );
  }
  const byId = new Map<string, Uint8Array>();
  for (const [position, key] of (keys as AuditOptions['keys']).entries()) {
    const setting = `createAudit keys[${position}]`;
    checkOptions(setting, key, ['id', 'secret']);
    const { id, secret } = key;
    if (typeof id !== 'string' || !KEY_ID.test(id) || id === secret || byId.has(id)) {
      throw configError(
        `${setting} id: expected 1 to 32 letters, digits, _ or -, such as 'a1', that are neither another key's id nor the secret`,
      );
    }
    byId.set(id, hmacSm3(ownSecret(`${setting} secret`, secret), 'fa1 mac'));
  }
  return byId;
}

function ownSecret(setting: string, secret: unknown): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = sm4Key(setting, secret);
  } catch (error) {
    throw configError((error as Error).message.replace(/npx koa-field-crypt keygen$/, KEYGEN));
  }
  claimKey(setting, bytes, 'audit');
  // A token secret takes the same text as UTF-8.
  if (typeof secret === 'string') claimKey(setting, secret, 'audit');
  return bytes;
}

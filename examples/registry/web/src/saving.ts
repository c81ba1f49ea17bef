// Changes, sent so that it is safe to try one again when its answer was lost.
import { type CallOptions, FieldCryptError } from 'koa-field-crypt/client';
import { watch } from 'vue';
import { api, rights } from './session.js';

// Less than the server remembers a key for.
const RETRIED_WITHIN = 30 * 60_000;

/** The latest change, while nobody knows whether it was made. */
let open: { call: string; sent: Set<string>; once: string; until: number } | undefined;

/** Once its form is given up, the same change is a new one. */
export const forgetSave = (): void => (open = undefined);
watch(rights, forgetSave);

/** Whether the server may have made the change all the same. A browser resends some by itself. */
export function isOutcomeUnknown(error: unknown): boolean {
  if (!(error instanceof FieldCryptError)) return false;
  const { code, status, verified } = error;
  return ['REQUEST_REPLAYED', 'STILL_SAVING'].includes(code) || (status >= 500 && !verified);
}

function newKey(): string {
  // `randomUUID` is missing from a page without TLS.
  return Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) =>
    part.toString(36).padStart(7, '0'),
  ).join('');
}

/** Every try at one change carries the same key, also a corrected one, and the server takes one. */
export async function save(
  method: 'POST' | 'PUT' | 'DELETE',
  path: string,
  body?: object,
  options?: Pick<CallOptions, 'encrypt' | 'decrypt'>,
): Promise<void> {
  const call = `${method} ${path}`;
  if (open?.call !== call || open.until < Date.now()) {
    open = { call, sent: new Set(), once: newKey(), until: Date.now() + RETRIED_WITHIN };
  }
  const { sent, once } = open;
  const text = JSON.stringify(body);
  try {
    await api.request(method, path, { ...options, body, query: { once } });
  } catch (error) {
    if (isOutcomeUnknown(error)) sent.add(text);
    // The key stays, since a refusal of this try says nothing about an earlier one.
    if ((error as FieldCryptError).code !== 'ALREADY_SAVED') throw error;
    if ([...sent].some((earlier) => earlier !== text)) {
      // An earlier try was taken. A second POST would add a second row, but an edit can follow it.
      if (method === 'POST') throw error;
      forgetSave();
      return save(method, path, body, options);
    }
  }
  forgetSave();
}

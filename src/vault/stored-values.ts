// Tells a sealed value from one that the table held before it moved in.
import { callHook, invalidValue } from './faults.js';
import { plaintextValue } from './format/plaintext.js';
import { PREFIX } from './format/sealed-values.js';
import type { Column, TableSettings } from './settings.js';

// What UPPER(), a JSON column or a spreadsheet's quotes leave of a sealed value.
const MANGLED = /^[\s"']*fv1\.[\w-]{1,32}\.[\w-]{64}/i;

/** A binary column gives ciphertext and digests as bytes. */
export function storedText(stored: unknown): string | undefined {
  if (typeof stored === 'string') return stored;
  return stored instanceof Uint8Array ? Buffer.from(stored).toString('latin1') : undefined;
}

/** The text of a stored value that claims to be sealed. */
export function sealedText(stored: unknown): string | undefined {
  const text = storedText(stored) ?? '';
  return text.startsWith(PREFIX) || MANGLED.test(text) ? text : undefined;
}

export function legacyValue({ legacy }: TableSettings, column: Column, stored: unknown): unknown {
  if (legacy === 'plaintext') return plaintextValue(column, stored);
  if (legacy === undefined) {
    const what = stored === '' ? 'an empty string' : 'the value';
    throw invalidValue(
      column,
      `${what} is not sealed. Was it written without seal(), or opened twice? While a table ` +
        'moves in, set legacy',
    );
  }
  const value = callHook(column, 'legacy', () => legacy(stored as string, column.name));
  if (value === undefined) throw invalidValue(column, 'legacy gave no value');
  return value;
}

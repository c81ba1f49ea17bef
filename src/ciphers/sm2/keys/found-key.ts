import { CERTIFICATE_MEND } from '../../../advice/server-advice.js';

export type KeyKind = 'private' | 'public';

/** An SM2 key's digits, not yet checked, or words for what was found in its place. */
export type FoundKey = { kind: KeyKind; hex: string } | { kind: 'other'; name: string };

/** The kinds of key file that one end knows. A page needs far fewer than the server. */
export interface KeyFiles {
  /** Undefined if the bytes are no structure that it knows. */
  readDer(bytes: Uint8Array): FoundKey | undefined;
  /** Names an object that is no spelling of a key. */
  nameObject?(given: object): FoundKey | undefined;
  /** Names a block of PEM whose body is not DER. */
  nameBlock?(label: string, body: string): FoundKey | undefined;
  /** Names a text that is no key in any spelling. */
  nameText?(text: string): FoundKey | undefined;
  /** Likewise for bytes. */
  nameBytes?(bytes: Uint8Array): FoundKey | undefined;
}

export const other = (name: string): FoundKey => ({ kind: 'other', name });

export const CERTIFICATE: FoundKey = other(
  `a certificate or certificate request${CERTIFICATE_MEND}`,
);

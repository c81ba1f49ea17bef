// SM4 and SM3 in JavaScript: for browsers, and for a Node built without them. sm-crypto is given
// bytes only, because its own UTF-8 conversion is wrong for some characters.
import { concatBytes, hexToBytes } from '@noble/hashes/utils.js';
import smCrypto from 'sm-crypto';
import { utf8Bytes } from './bytes.js';
import type { Mode, RawCipher } from './platform.js';
import { streamMode } from './stream-modes.js';

interface Sm4Options {
  mode: 'ecb' | 'cbc';
  iv: number[];
  padding: 'none';
  output: 'array';
}
type Sm4Function = (input: Uint8Array, key: number[], options: Sm4Options) => number[];

// Its published types leave out byte input.
const { sm3, sm4 } = smCrypto as unknown as {
  sm3(input: Uint8Array, hmac?: { key: Uint8Array }): string;
  sm4: { encrypt: Sm4Function; decrypt: Sm4Function };
};

export function scriptSm4(mode: Mode, key: Uint8Array): RawCipher {
  if (mode !== 'ecb' && mode !== 'cbc') return streamMode(mode, scriptSm4('ecb', key));
  const keyNumbers = Array.from(key);
  const direction =
    (run: Sm4Function) =>
    (bytes: Uint8Array, iv: Uint8Array = new Uint8Array(16)): Uint8Array =>
      Uint8Array.from(
        run(bytes, keyNumbers, { mode, iv: Array.from(iv), padding: 'none', output: 'array' }),
      );
  return { encrypt: direction(sm4.encrypt), decrypt: direction(sm4.decrypt) };
}

function joined(parts: readonly (string | Uint8Array)[]): Uint8Array {
  return concatBytes(...parts.map((part) => (typeof part === 'string' ? utf8Bytes(part) : part)));
}

export function scriptSm3(data: string | Uint8Array): Uint8Array {
  return hexToBytes(sm3(joined([data])));
}

export function scriptHmacSm3Hex(key: Uint8Array, ...parts: (string | Uint8Array)[]): string {
  return sm3(joined(parts), { key });
}

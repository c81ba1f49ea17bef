import { hash } from 'node:crypto';
import { hasNativeSm3, nodePlatform } from '../../ciphers/platforms/node-platform.js';
import type { Message } from './handles.js';

const SM3_BLOCK = 64;
const SM3_LENGTH = 32;
const SHORT = 1024;
const NOTHING = new Uint8Array(0);

/**
 * HMAC-SM3 as hex, under a key of at most 64 bytes. Setting up OpenSSL's HMAC costs more than
 * running it over a value, so a short message takes RFC 2104's two digests directly.
 */
export function hmacUnder(key: Uint8Array): (message: Message) => string {
  function startingWithKey(pad: number, room: number): Buffer {
    const bytes = Buffer.alloc(SM3_BLOCK + room, pad);
    key.forEach((byte, at) => (bytes[at] = byte ^ pad));
    return bytes;
  }
  const inner = startingWithKey(0x36, SHORT);
  const outer = startingWithKey(0x5c, SM3_LENGTH);
  // By length. Making a view of a buffer is slow too, and a column's values have few lengths.
  const views = new Array<Buffer | undefined>(SHORT + 1);

  return ({ head, body = NOTHING }) => {
    const length = head.length + body.length;
    if (length > SHORT || !hasNativeSm3) return nodePlatform.hmacSm3Hex(key, head, body);
    inner.set(head, SM3_BLOCK);
    inner.set(body, SM3_BLOCK + head.length);
    const view = (views[length] ??= inner.subarray(0, SM3_BLOCK + length));
    outer.write(hash('sm3', view, 'binary'), SM3_BLOCK, 'binary');
    return hash('sm3', outer);
  };
}

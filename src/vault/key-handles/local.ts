import { createHmac, createSecretKey, randomBytes, timingSafeEqual } from 'node:crypto';
import { hasNativeSm3, nodePlatform } from '../../ciphers/platforms/node-platform.js';
import { BLOCK, type CipherKey, type MacKey, type Message, TAG } from './handles.js';

const expected = Buffer.alloc(TAG);

export function localMacKey(key: Uint8Array): MacKey {
  const secret = createSecretKey(key);
  function hmac({ head, body }: Message, form: 'hex' | 'binary'): string {
    if (!hasNativeSm3) {
      const hex = nodePlatform.hmacSm3Hex(key, head, ...(body ? [body] : []));
      return Buffer.from(hex, 'hex').toString(form);
    }
    const mac = createHmac('sm3', secret).update(head);
    return (body ? mac.update(body) : mac).digest(form);
  }
  return {
    sign: (messages) => messages.map((message) => hmac(message, 'hex').slice(0, 2 * TAG)),
    verify: (messages) =>
      messages.map((message) => {
        // A digest as a Buffer, or a native call to copy it, would each cost more than this loop.
        const digest = hmac(message, 'binary');
        for (let at = 0; at < TAG; at++) expected[at] = digest.charCodeAt(at);
        return timingSafeEqual(expected, message.tag);
      }),
  };
}

/** Starting a cipher costs more than running it over a value, so a list goes through one call. */
export function localCipherKey(key: Uint8Array): CipherKey {
  const cipher = nodePlatform.cipher('sm4', 'cbc', key);
  return {
    encrypt(texts) {
      // CBC turns a random block into a random block, which then serves as the next text's IV.
      const random = randomBytes(texts.length * BLOCK);
      const parts = texts.flatMap((text, at) => [
        random.subarray(at * BLOCK, (at + 1) * BLOCK),
        text,
      ]);
      const all = cipher.encrypt(Buffer.concat(parts));
      let end = 0;
      return texts.map((text) => all.subarray(end, (end += BLOCK + text.length)));
    },
    decrypt(bodies) {
      // Each IV decrypts to a block of noise, and chains into the text behind it.
      const all = cipher.decrypt(Buffer.concat(bodies));
      let end = 0;
      return bodies.map((body) => all.subarray(end + BLOCK, (end += body.length)));
    },
  };
}

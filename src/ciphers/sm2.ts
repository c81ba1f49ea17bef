// Browsers load this file too, so it uses neither Buffer nor a node: module.
import { hexToBytes } from '@noble/hashes/utils.js';
import { checkChoice, checkOptions, configError, FieldCryptError } from '../errors.js';
import { decodedLength, encodeBytes, utf8Bytes } from './bytes.js';
import { onCurve, randomPrivateKey, sm2PrivateKey, sm2PublicKey, type Sm2Key } from './sm2-keys.js';
import { library, MODES } from './sm2-library.js';

export { sm2PrivateKey, sm2PublicKey, type Sm2Key };

/** Options of `sm2.encrypt` and `sm2.decrypt`. */
export interface Sm2Options {
  /** The order of the ciphertext's parts. C1C3C2 is the standard's; C1C2C3 is BouncyCastle's default. */
  order?: 'C1C3C2' | 'C1C2C3';
}

// Lengths in hex digits. C1 is a point without its `04`, C3 a hash, C2 the masked data.
const C1_DIGITS = 128;
const C3_DIGITS = 64;

/** SM2 public-key encryption (GB/T 32918.4). Each call blocks for milliseconds. */
export const sm2 = {
  /** A new key pair as hex: 130 digits that begin with `04`, and 64 digits. */
  generateKeyPair(): { publicKey: string; privateKey: string } {
    const privateKey = randomPrivateKey();
    return { publicKey: library.getPublicKeyFromPrivateKey(privateKey), privateKey };
  },

  /** Encrypts bytes, or text as UTF-8, giving `04‖C1‖C3‖C2` unless `order` says otherwise. */
  encrypt(data: Uint8Array | string, publicKey: Sm2Key, options: Sm2Options = {}): Uint8Array {
    const order = readOrder('sm2.encrypt', options) ?? 'C1C3C2';
    const point = sm2PublicKey('sm2.encrypt: publicKey', publicKey);
    const bytes = typeof data === 'string' ? utf8Bytes(data) : data;
    if (!(bytes instanceof Uint8Array) || bytes.length === 0) {
      throw configError('sm2.encrypt: expected bytes or text, and at least one byte');
    }
    const plain = encodeBytes(bytes, 'hex');
    const c2Start = order === 'C1C3C2' ? C1_DIGITS + C3_DIGITS : C1_DIGITS;
    let hex: string;
    // Step A5 of the standard, which sm-crypto omits: a mask of zeros would leave the data bare.
    do hex = library.doEncrypt(bytes, point, MODES[order]);
    while (hex.startsWith(plain, c2Start));
    return hexToBytes(`04${hex}`);
  },

  /**
   * Opens bytes or hex, with or without the leading `04`, in either order unless `order` names
   * one. Throws `DECRYPTION_FAILED` if it does not open; the result is never empty.
   */
  decrypt(
    ciphertext: Uint8Array | string,
    privateKey: Sm2Key,
    options: Sm2Options = {},
  ): Uint8Array {
    const order = readOrder('sm2.decrypt', options);
    const scalar = sm2PrivateKey('sm2.decrypt: privateKey', privateKey);
    const hex = withoutFormByte(ciphertext);
    if (hex.length > C1_DIGITS + C3_DIGITS) {
      for (const mode of order ? [MODES[order]] : Object.values(MODES)) {
        const bytes = library.doDecrypt(hex, scalar, mode, { output: 'array' });
        if (bytes.length > 0) return Uint8Array.from(bytes);
      }
    }
    throw new FieldCryptError('DECRYPTION_FAILED');
  },
};

function readOrder(owner: string, options: Sm2Options): Sm2Options['order'] {
  checkOptions(owner, options, ['order']);
  if (options.order !== undefined)
    checkChoice(`${owner}: order`, options.order, Object.keys(MODES));
  return options.order;
}

/** The ciphertext as hex from C1's x onwards, or `''` for what is neither bytes nor hex. */
function withoutFormByte(ciphertext: unknown): string {
  const hex = ciphertext instanceof Uint8Array ? encodeBytes(ciphertext, 'hex') : ciphertext;
  if (typeof hex !== 'string' || decodedLength(hex, 'hex') === undefined) return '';
  // x itself can begin with 04, so only the curve can tell whether a first 04 is the form byte.
  return onCurve(hex.slice(0, 2 + C1_DIGITS)) ? hex.slice(2) : hex;
}

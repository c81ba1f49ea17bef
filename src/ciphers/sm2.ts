// Server only. The client imports the two files of sm2/ that it needs.
import { isBytes } from '@noble/hashes/utils.js';
import { checkChoice, checkOptions, configError, FieldCryptError } from '../errors.js';
import { decodeBytes, utf8Bytes } from './bytes.js';
import { nodePlatform as platform } from './platforms/node-platform.js';
import { readCiphertext } from './sm2/ciphertext.js';
import { curve, fixedHex, randomScalar } from './sm2/curve.js';
import { coordinates, openWithShared, type Order, sm2Encrypt } from './sm2/encryption.js';
import { sm2PrivateKey, sm2PublicKey, type Sm2Key } from './sm2/keys/server-keys.js';
import { type Message, readSignatures, sign, verify, writeSignature } from './sm2/signature.js';

export { sm2PrivateKey, sm2PublicKey, type Sm2Key };

/** Options of `sm2.encrypt` and `sm2.decrypt`. */
export interface Sm2Options {
  /** The order of the ciphertext's parts. C1C3C2 is the standard's; C1C2C3 is BouncyCastle's default. */
  order?: Order;
}

/** Options of `sm2.verify`. */
export interface Sm2VerifyOptions {
  /** The signer's id, which both sides must give alike. Default `'1234567812345678'`. */
  userId?: string | Uint8Array;
}

/** Options of `sm2.sign`. */
export interface Sm2SignOptions extends Sm2VerifyOptions {
  /** `'der'` (the default) is what Java and OpenSSL write; `'raw'` is r and s in 64 bytes. */
  format?: 'der' | 'raw';
}

const ORDERS: readonly Order[] = ['C1C3C2', 'C1C2C3'];
const DEFAULT_USER_ID = '1234567812345678';
// Its length in bits must fit two bytes.
const MOST_USER_ID_BYTES = 8191;

/** SM2 encryption and signatures (GB/T 32918). Each call blocks for milliseconds. */
export const sm2 = {
  /** A new key pair as hex: 130 digits that begin with `04`, and 64 digits. */
  generateKeyPair(): { publicKey: string; privateKey: string } {
    const scalar = randomScalar(platform);
    return { publicKey: curve().BASE.multiply(scalar).toHex(false), privateKey: fixedHex(scalar) };
  },

  /** Encrypts bytes, or text as UTF-8, giving `04‖C1‖C3‖C2` unless `order` says otherwise. */
  encrypt(data: Uint8Array | string, publicKey: Sm2Key, options: Sm2Options = {}): Uint8Array {
    const [order] = readOrders('sm2.encrypt', options);
    const point = sm2PublicKey('sm2.encrypt: publicKey', publicKey);
    const bytes = readData('sm2.encrypt', data);
    if (bytes.length === 0) throw configError('sm2.encrypt: expected at least one byte');
    return sm2Encrypt(platform, bytes, point, order);
  },

  /**
   * Opens bytes or hex: ASN.1, or the parts in a row with or without the leading `04`, in either
   * order unless `order` names one. Throws `DECRYPTION_FAILED`; the result is never empty.
   */
  decrypt(
    ciphertext: Uint8Array | string,
    privateKey: Sm2Key,
    options: Sm2Options = {},
  ): Uint8Array {
    const orders = readOrders('sm2.decrypt', options);
    const scalar = readScalar('sm2.decrypt', privateKey);
    const parts = readCiphertext(bytesOrHex(ciphertext));
    if (parts) {
      const shared = coordinates(parts.c1.multiply(scalar));
      for (const order of orders) {
        const data = openWithShared(platform, shared, parts.rest, order);
        if (data) return data;
      }
    }
    throw new FieldCryptError('DECRYPTION_FAILED');
  },

  /** Signs bytes, or text as UTF-8, with SM3withSM2. */
  sign(data: Uint8Array | string, privateKey: Sm2Key, options: Sm2SignOptions = {}): Uint8Array {
    checkOptions('sm2.sign', options, ['userId', 'format']);
    const { format = 'der' } = options;
    checkChoice('sm2.sign: format', format, ['der', 'raw']);
    const message = readMessage('sm2.sign', data, options);
    return writeSignature(sign(platform, message, readScalar('sm2.sign', privateKey)), format);
  },

  /** Checks a signature in either format, as bytes or hex. A malformed one is `false`. */
  verify(
    data: Uint8Array | string,
    signature: Uint8Array | string,
    publicKey: Sm2Key,
    options: Sm2VerifyOptions = {},
  ): boolean {
    checkOptions('sm2.verify', options, ['userId']);
    const message = readMessage('sm2.verify', data, options);
    const signer = curve().fromHex(sm2PublicKey('sm2.verify: publicKey', publicKey));
    return readSignatures(bytesOrHex(signature)).some((one) =>
      verify(platform, message, one, signer),
    );
  },
};

function readOrders(owner: string, options: Sm2Options): readonly Order[] {
  checkOptions(owner, options, ['order']);
  if (options.order === undefined) return ORDERS;
  checkChoice(`${owner}: order`, options.order, ORDERS);
  return [options.order];
}

function readScalar(owner: string, privateKey: Sm2Key): bigint {
  return BigInt(`0x${sm2PrivateKey(`${owner}: privateKey`, privateKey)}`);
}

function readData(setting: string, data: unknown): Uint8Array {
  if (typeof data === 'string') return utf8Bytes(data);
  if (isBytes(data)) return data;
  throw configError(`${setting}: expected bytes or text`);
}

function readMessage(
  owner: string,
  data: unknown,
  { userId = DEFAULT_USER_ID }: Sm2VerifyOptions,
): Message {
  const id = readData(`${owner}: userId`, userId);
  if (id.length > MOST_USER_ID_BYTES) {
    throw configError(`${owner}: userId: expected at most ${MOST_USER_ID_BYTES} bytes`);
  }
  return { data: readData(owner, data), userId: id };
}

/** A peer chose this value, so what is neither gives no bytes and not an error of its own. */
function bytesOrHex(value: unknown): Uint8Array {
  const bytes = typeof value === 'string' ? decodeBytes(value, 'hex') : value;
  return isBytes(bytes) ? bytes : new Uint8Array();
}

import { browserPlatform } from '../../ciphers/platforms/browser-platform.js';
import { decodeBytes, encodeBytes } from '../../ciphers/bytes.js';
import { type Key, sm4Key } from '../../ciphers/keys.js';
import { sm2Encrypt } from '../../ciphers/sm2/encryption.js';
import { readPublicKey } from '../../ciphers/sm2/keys/public-key.js';
import { checkOptions, configError } from '../../errors.js';
import { checkKeyId, deriveKeys } from '../../schemes/signed/keys.js';
import { HEADERS, requestSignature, responseSignature } from '../../schemes/signed/message.js';
import { unverified } from '../response/errors.js';
import type { ClientScheme, Sealer } from './scheme.js';

/** Options of the client's `signed()`: a partner's shared secret, or the server's SM2 public key. */
export type SignedOptions =
  | { keyId: string; secret: Key; serverPublicKey?: never }
  | { keyId: string; serverPublicKey: Key; secret?: never };

/**
 * SM4 fields under an HMAC-SM3 signature. With `serverPublicKey` the client makes a secret of its
 * own, so that a page holds no key.
 */
export function signed(options: SignedOptions): ClientScheme {
  checkOptions('signed', options, ['keyId', 'secret', 'serverPublicKey']);
  const { keyId, secret, serverPublicKey } = options;
  checkKeyId('signed keyId', keyId);
  if ((secret === undefined) === (serverPublicKey === undefined)) {
    throw configError('signed: expected either secret or serverPublicKey');
  }
  if (secret === undefined) {
    return ownSecretScheme(keyId, readPublicKey('signed serverPublicKey', serverPublicKey));
  }
  const sealer = signer(keyId, sm4Key('signed secret', secret));
  return { name: 'signed', keyName: keyId, newSecret: () => '', sealer: () => sealer };
}

// The wrapped form is kept beside the secret: the server caches by it, and SM2 is slow.
const OWN_SECRET = /^([0-9a-f]{32})\.([\w-]+)$/;

function ownSecretScheme(keyId: string, publicKey: string): ClientScheme {
  let latest: { text: string; sealer: Sealer } | undefined;
  return {
    name: 'signed',
    keyName: `${keyId}.${publicKey}`,
    newSecret() {
      const secret = browserPlatform.randomBytes(16);
      const wrapped = encodeBytes(sm2Encrypt(browserPlatform, secret, publicKey), 'base64url');
      return `${encodeBytes(secret, 'hex')}.${wrapped}`;
    },
    sealer(text) {
      const [, hex, wrapped] = OWN_SECRET.exec(text) ?? [];
      if (!hex) return undefined;
      if (latest?.text !== text) {
        latest = { text, sealer: signer(`${keyId}.${wrapped}`, decodeBytes(hex, 'hex')!) };
      }
      return latest.sealer;
    },
  };
}

function signer(key: string, secret: Uint8Array): Sealer {
  const keys = deriveKeys(browserPlatform, secret);
  return {
    fields: keys.fields,
    stringify: JSON.stringify,
    sealsFields: true,
    seal(draft) {
      const nonce = encodeBytes(browserPlatform.randomBytes(16), 'base64url');
      return {
        headers: {
          [HEADERS.key]: key,
          [HEADERS.timestamp]: draft.timestamp,
          [HEADERS.nonce]: nonce,
          [HEADERS.signature]: requestSignature(keys, { ...draft, key, nonce }),
        },
        check({ status, header, body }) {
          const signature = header(HEADERS.signature).toLowerCase();
          if (signature === '') return false;
          const [timestamp, errorCode] = [header(HEADERS.timestamp), header(HEADERS.error)];
          const expected = responseSignature(keys, { status, nonce, timestamp, errorCode, body });
          if (browserPlatform.sameText(expected, signature)) return true;
          throw unverified('its signature is wrong');
        },
      };
    },
  };
}

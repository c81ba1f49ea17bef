import { createPrivateKey, createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import { claimKey } from '../../ciphers/key-purposes.js';
import { type Key, keyBytes } from '../../ciphers/keys.js';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { digest } from '../state.js';

/** The algorithms that sign tokens. */
export type TokenAlgorithm = 'HS256' | 'HS384' | 'HS512' | 'RS256' | 'ES256';

type AsymmetricKey = string | Buffer | KeyObject;

/** One key for tokens: a `secret`, a `privateKey`, or a `publicKey` that only verifies. */
export interface TokenKey {
  /** The `kid` header. One key may have none, and takes the tokens that name no other. */
  id?: string;
  /** Default: `tokens.algorithm`, or else HS256, RS256 or ES256 as the key suggests. */
  algorithm?: TokenAlgorithm;
  /** A bare string counts as UTF-8. */
  secret?: Key;
  /** PEM, the base64 inside it, or a KeyObject. */
  privateKey?: AsymmetricKey;
  /** PEM, the base64 inside it, or a KeyObject. */
  publicKey?: AsymmetricKey;
}

export interface ReadyKey {
  id: string | undefined;
  algorithm: TokenAlgorithm;
  signing: KeyObject | undefined;
  verifying: KeyObject;
  /** Names the key in stored sessions. */
  fingerprint: string;
}

/** What holds for every key. */
interface KeyDefaults {
  algorithm?: TokenAlgorithm;
  allowShortSecret?: boolean;
}

type Material = Pick<ReadyKey, 'algorithm' | 'signing' | 'verifying'>;

function fromSecret(setting: string, secret: Key, defaults: KeyDefaults): Material {
  const { algorithm = 'HS256', allowShortSecret } = defaults;
  checkChoice(`${setting}: the algorithm for a secret`, algorithm, ['HS256', 'HS512', 'HS384']);
  const bytes = Buffer.from(typeof secret === 'string' ? secret : keyBytes(setting, secret));
  // Whoever has the public key could then sign.
  if (bytes.includes('-----BEGIN')) {
    throw configError(`${setting}: got PEM; use tokens: { keys: [{ privateKey }] }`);
  }
  // RFC 7518, section 3.2.
  const least = Number(algorithm.slice(2)) / 8;
  if (bytes.length < (allowShortSecret ? 1 : least)) {
    throw configError(
      `${setting}: expected ${least} bytes or more for ${algorithm}, got ${bytes.length}. Make one ` +
        `with: openssl rand -hex ${least}. For another service's short secret, set ` +
        'tokens: { allowShortSecret: true }',
    );
  }
  claimKey(setting, bytes, 'wire');
  const key = createSecretKey(bytes);
  return { algorithm, signing: key, verifying: key };
}

const PEM = /-----BEGIN ([A-Z ]+)-----([^-]*)-----END/;

/** The PEM texts that a key may stand for, as identity providers and `.env` files print it. */
function spellings(given: string | Buffer, labels: readonly string[]): (string | Buffer)[] {
  const text = given.toString().replace(/\\+[nr]/g, '\n');
  const [, label, body = text] = PEM.exec(text) ?? [];
  const lines = body.replace(/\s/g, '').replace(/.{64}(?!$)/g, '$&\n');
  const pem = (name: string): string =>
    `-----BEGIN ${name}-----\n${lines}\n-----END ${name}-----\n`;
  return [given, ...(label ? [label] : labels).map(pem)];
}

function keyObject(given: AsymmetricKey, type: 'private' | 'public'): KeyObject | undefined {
  if (given instanceof KeyObject) {
    if (given.type === type) return given;
    return given.type === 'private' ? createPublicKey(given) : undefined;
  }
  const [create, labels] =
    type === 'private'
      ? [createPrivateKey, ['PRIVATE KEY', 'RSA PRIVATE KEY', 'EC PRIVATE KEY']]
      : [createPublicKey, ['PUBLIC KEY', 'RSA PUBLIC KEY', 'CERTIFICATE']];
  for (const spelling of spellings(given, labels)) {
    try {
      return create(spelling);
    } catch {
      // Not this spelling.
    }
  }
  return undefined;
}

function fromKeyPair(setting: string, key: TokenKey, wanted: TokenAlgorithm | undefined): Material {
  const given = key.privateKey ?? key.publicKey;
  const read = given ? keyObject(given, key.privateKey ? 'private' : 'public') : undefined;
  if (!read) {
    throw configError(`${setting}: expected an unencrypted key, as PEM, base64 or a KeyObject`);
  }
  const signing = key.privateKey ? read : undefined;
  const verifying = signing ? createPublicKey(signing) : read;
  const { modulusLength = 0, namedCurve } = verifying.asymmetricKeyDetails ?? {};
  const isRsa = verifying.asymmetricKeyType === 'rsa' && modulusLength >= 2048;
  const algorithm = isRsa ? 'RS256' : namedCurve === 'prime256v1' ? 'ES256' : undefined;
  if (algorithm && algorithm === (wanted ?? algorithm)) return { algorithm, signing, verifying };
  throw configError(`${setting}: expected RSA of 2048 bits or more for RS256, or P-256 for ES256`);
}

export function readyKey(setting: string, key: TokenKey, defaults: KeyDefaults): ReadyKey {
  checkOptions(setting, key, ['id', 'algorithm', 'secret', 'privateKey', 'publicKey']);
  const { id, secret, algorithm = defaults.algorithm } = key;
  if (id !== undefined && (typeof id !== 'string' || !/^[!-~]{1,128}$/.test(id))) {
    throw configError(`${setting} id: expected 1 to 128 visible ASCII characters`);
  }
  if ([secret, key.privateKey, key.publicKey].filter((part) => part !== undefined).length !== 1) {
    throw configError(`${setting}: expected one of secret, privateKey and publicKey`);
  }
  const material =
    secret === undefined
      ? fromKeyPair(setting, key, algorithm)
      : fromSecret(setting, secret, { ...defaults, algorithm });
  const { k, n, x, y } = material.verifying.export({ format: 'jwk' });
  return { id, ...material, fingerprint: digest('key', k ?? n ?? `${x}.${y}`).slice(0, 16) };
}

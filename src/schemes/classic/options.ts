import {
  type CipherOptions,
  type CipherSpec,
  cipherSpec,
  isStreamMode,
} from '../../ciphers/cipher-options.js';
import type { Key } from '../../ciphers/keys.js';
import { checkChoice, checkOptions, configError } from '../../errors.js';

/** Options of `classic()`, on the server and in the client. */
export interface ClassicOptions {
  /** The key that both sides share. There is no default. */
  key: Key;
  /** For peers that do not use SM4, ECB and PKCS#7. */
  cipher?: Partial<Omit<CipherOptions, 'key'>> & {
    /** Allows CTR, CFB and OFB. Under a fixed IV, one known value reveals the others. */
    unsafeRepeatedKeystream?: boolean;
  };
  /** How ciphertext is written. Default `'hex'`. */
  encoding?: 'hex' | 'base64';
  /** The digest header's name. Default `'md5'`. */
  header?: string;
  /** `'gson'` writes JSON as Gson does, and drops the digest's leading zeros. */
  dialect?: 'json' | 'gson';
}

export interface ClassicSettings {
  cipher: CipherSpec;
  encoding: 'hex' | 'base64';
  header: string;
  gson: boolean;
}

export function classicSettings(options: ClassicOptions): ClassicSettings {
  checkOptions('classic', options, ['key', 'cipher', 'encoding', 'header', 'dialect']);
  const { key, cipher = {}, encoding = 'hex', header = 'md5', dialect = 'json' } = options;
  checkChoice('classic encoding', encoding, ['hex', 'base64']);
  checkChoice('classic dialect', dialect, ['json', 'gson']);
  if (typeof header !== 'string' || !/^[\w-]+$/.test(header)) {
    throw configError("classic header: expected a header name such as 'md5'");
  }
  const known = ['algorithm', 'mode', 'padding', 'iv', 'unsafeRepeatedKeystream'];
  checkOptions('classic cipher', cipher, known);
  const { algorithm = 'sm4', mode = 'ecb', padding = 'pkcs7', iv } = cipher;
  const spec = cipherSpec('classic', { algorithm, mode, padding, key, iv });
  if (isStreamMode(mode) && cipher.unsafeRepeatedKeystream !== true) {
    throw configError(
      `classic cipher: ${mode} repeats its keystream under a fixed IV, so one known value reveals ` +
        'the others. If the peer leaves no choice, set cipher.unsafeRepeatedKeystream to true',
    );
  }
  return { cipher: spec, encoding, header: header.toLowerCase(), gson: dialect === 'gson' };
}

import { decodedLength } from '../../ciphers/bytes.js';
import type { Platform } from '../../ciphers/platforms/platform.js';
import { FieldCryptError } from '../../errors.js';
import {
  type Batch,
  encodeBatch,
  encrypting,
  cutTexts,
  type FieldCipher,
  joinEncoded,
  joinTexts,
} from '../field-cipher.js';
import type { ClassicSettings } from './options.js';

/** Classic fields: each value under the one key, and `""` as it is. */
export function classicFields(platform: Platform, settings: ClassicSettings): FieldCipher {
  const { encoding, charset } = settings;
  const { algorithm, mode, key, iv, blockSize, padding, unit } = settings.cipher;
  const cipher = platform.cipher(algorithm, mode, key);
  const framing = {
    padTo: padding === 'none' ? 0 : blockSize,
    lead: 0,
    zeros: padding === 'zero',
    charset,
  };

  // Java's MIME encoder breaks lines, and an unescaped `+` in a query arrives as a space.
  const tidy = (text: string): string =>
    encoding === 'hex' ? text : text.replace(/[\r\n]/g, '').replace(/ /g, '+');

  function run(direction: 'encrypt' | 'decrypt', { bytes, ends }: Batch): Batch {
    if (mode === 'ecb') return { bytes: bytes.length ? cipher[direction](bytes) : bytes, ends };
    // Other modes start each field from the IV again, which one call cannot do.
    ends.reduce((start, end) => {
      if (end > start) bytes.set(cipher[direction](bytes.subarray(start, end), iv), start);
      return end;
    }, 0);
    return { bytes, ends };
  }

  return {
    form: 'bare',
    isCiphertext(text) {
      const length = decodedLength(tidy(text), encoding);
      return text === '' || (length !== undefined && length > 0 && length % unit === 0);
    },
    ...encrypting((texts) => {
      if (padding === 'zero' && texts.some((text) => text.endsWith('\0'))) {
        const detail = "with padding 'zero', a value cannot end in U+0000, which would be lost";
        throw new FieldCryptError('NOT_SERIALIZABLE', { detail });
      }
      const batch = joinTexts(platform, texts, framing);
      if (padding === 'none' && batch.ends.some((end) => end % unit !== 0)) {
        const detail = `with padding 'none', each value must be whole blocks of ${unit} bytes`;
        throw new FieldCryptError('NOT_SERIALIZABLE', { detail });
      }
      return encodeBatch(platform, run('encrypt', batch), encoding);
    }),
    decrypt(ciphertexts) {
      const batch = joinEncoded(platform, ciphertexts.map(tidy), encoding);
      return cutTexts(platform, run('decrypt', batch), framing);
    },
  };
}

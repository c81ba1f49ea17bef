// Server only: iconv-lite's tables are several times the size of the whole client.
import type Iconv from 'iconv-lite';
import { FieldCryptError } from '../errors.js';
import onDemand from '../on-demand.cjs';
import type { Charset } from './bytes.js';

let loaded: typeof Iconv | undefined;
const iconv = (): typeof Iconv => (loaded ??= (onDemand as { iconv(): typeof Iconv }).iconv());

// iconv-lite writes Windows' byte 80 for the euro sign, which Java cannot read.
const EURO = Buffer.of(0xa2, 0xe3);

export const gbk: Charset = {
  name: 'GBK',
  encode(text) {
    const parts = text.split('€').flatMap((part) => [EURO, iconv().encode(part, 'gbk')]);
    const bytes = Buffer.concat(parts.slice(1));
    // iconv-lite writes `?` for what it cannot encode.
    return iconv().decode(bytes, 'gbk') === text ? bytes : undefined;
  },
  write(text, target, start) {
    const bytes = gbk.encode(text);
    if (!bytes) {
      const detail =
        'an encrypted field holds a character that GBK lacks, such as an emoji or a rare Chinese character. Only UTF-8 can carry it';
      throw new FieldCryptError('NOT_SERIALIZABLE', { detail });
    }
    target.set(bytes, start);
    return bytes.length;
  },
  decode: (bytes) => iconv().decode(bytes, 'gbk'),
};

// RFC 7468.
import { decodeBytes } from '../../bytes.js';
import { CERTIFICATE, type FoundKey, type KeyFiles, type KeyKind, other } from './found-key.js';

function readBlock(block: string, files: KeyFiles): FoundKey {
  const [label = '', body = '', end = ''] = block.split('-----');
  if (label.includes('CERTIFICATE')) return CERTIFICATE;
  const named = files.nameBlock?.(label, body);
  if (named) return named;
  // An environment variable often holds `\n` in place of each line break.
  const bytes = end.startsWith('END') && decodeBytes(body.replace(/\\[rn]|\s/g, ''), 'base64');
  return (bytes && files.readDer(bytes)) || other('PEM that is damaged or cut short');
}

/** The one key of the wanted kind. A file may also hold parameters, certificates and comments. */
export function readPem(text: string, wanted: KeyKind, files: KeyFiles): FoundKey {
  const blocks = text
    .split('-----BEGIN')
    .slice(1)
    .filter((block) => !/^[\w ]*PARAMETERS-/.test(block))
    .map((block) => readBlock(block, files));
  const fitting = blocks.filter((block) => block.kind === wanted);
  if (fitting.length > 1) return other(`PEM with ${fitting.length} keys. Give one of them`);
  const found = fitting[0] ?? blocks.find((block) => block !== CERTIFICATE) ?? blocks[0];
  return found ?? other("PEM with a curve's parameters and no key");
}

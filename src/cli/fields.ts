import { type Key, sm4Key } from '../ciphers/keys.js';
import { nodePlatform } from '../ciphers/node-platform.js';
import { checkChoice, configError, FieldCryptError } from '../errors.js';
import { classicFields } from '../schemes/classic/fields.js';
import { type ClassicOptions, classicSettings } from '../schemes/classic/options.js';
import type { FieldCipher } from '../schemes/field-cipher.js';
import { deriveKeys } from '../schemes/signed/keys.js';
import { type Input, readInput } from './arguments.js';

const CLASSIC_OPTIONS = ['algorithm', 'mode', 'padding', 'encoding', 'iv-format'];
const OPTIONS = ['scheme', 'key-format', ...CLASSIC_OPTIONS];

function spelt(option: string, format: string | undefined, text: string | undefined): unknown {
  if (format === undefined || text === undefined) return text;
  checkChoice(option, format, ['hex', 'utf8', 'base64']);
  return { [format]: text };
}

function fieldCipher({ options, ...given }: Input): FieldCipher {
  const { scheme = 'classic', algorithm, mode = 'ecb', padding, encoding } = options;
  checkChoice('--scheme', scheme, ['classic', 'signed']);
  const key = spelt('--key-format', options['key-format'], given.key) as Key;
  if (scheme === 'signed') {
    const misplaced = ['iv', ...CLASSIC_OPTIONS].find((name) => options[name] !== undefined);
    if (misplaced) throw configError(`--${misplaced} is for the classic scheme only`);
    return deriveKeys(nodePlatform, sm4Key('key', key)).fields;
  }
  if (algorithm && algorithm !== 'sm4' && typeof key === 'string') {
    throw configError('expected --key-format, since only an SM4 key shows it by its length');
  }
  const iv = spelt('--iv-format', options['iv-format'], mode === 'ecb' ? options.iv : given.iv);
  const cipher = { algorithm, mode, padding, iv, unsafeRepeatedKeystream: true };
  return classicFields(nodePlatform, classicSettings({ key, cipher, encoding } as ClassicOptions));
}

export async function encrypt(args: string[]): Promise<string> {
  const input = await readInput(args, OPTIONS);
  const fields = fieldCipher(input);
  return fields.encrypt([fields.form === 'json' ? JSON.stringify(input.value) : input.value])[0]!;
}

export async function decrypt(args: string[]): Promise<string> {
  const input = await readInput(args, OPTIONS);
  const fields = fieldCipher(input);
  const ciphertext = input.value.trim();
  if (!fields.isCiphertext(ciphertext)) {
    const detail = 'the value is not whole blocks in this encoding; try the diagnose command';
    throw new FieldCryptError('NOT_CIPHERTEXT', { detail });
  }
  const { texts, fault } = fields.decrypt([ciphertext]);
  const text = fields.form === 'json' ? unquoted(texts[0]!) : texts[0];
  if (!fault && text !== undefined) return text;
  const detail = 'the ciphertext does not open with this key; try the diagnose command';
  throw new FieldCryptError('DECRYPTION_FAILED', { detail });
}

/** A signed field holds JSON text. A string is shown bare, as `encrypt` takes it. */
function unquoted(json: string): string | undefined {
  try {
    const value: unknown = JSON.parse(json);
    return typeof value === 'string' ? value : json;
  } catch {
    return undefined;
  }
}

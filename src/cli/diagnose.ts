import { isUtf8 } from 'node:buffer';
import { decodeBytes } from '../ciphers/bytes.js';
import { isStreamMode } from '../ciphers/cipher-options.js';
import { createCipher } from '../ciphers/create-cipher.js';
import { FieldCryptError } from '../errors.js';
import { readInput } from './arguments.js';
import { type Guess, guesses } from './guesses.js';

type Padding = 'pkcs7' | 'none';

interface Match {
  guess: Guess;
  padding: Padding;
  encoding: string;
  text: string;
}

function decodings(value: string): [encoding: string, bytes: Uint8Array][] {
  // As classic reads base64: with line breaks, and with a space where a query had `+`.
  const texts = { hex: value, base64: value.replace(/[\r\n]/g, '').replaceAll(' ', '+') };
  return (['hex', 'base64'] as const).flatMap((encoding) => {
    const bytes = decodeBytes(texts[encoding], encoding);
    return bytes?.length ? [[encoding, bytes]] : [];
  });
}

function open(guess: Guess, padding: Padding, bytes: Uint8Array): Buffer | undefined {
  const { algorithm, mode, key, iv } = guess;
  const cipher = createCipher({ algorithm, mode, padding, key: key.bytes, iv: iv?.bytes });
  try {
    return cipher.decrypt(bytes);
  } catch {
    return undefined;
  }
}

/** Nothing authenticates a field, so a wrong guess shows only in giving noise. */
function readable(bytes: Buffer | undefined, expected?: string): string | undefined {
  if (!bytes || !isUtf8(bytes)) return undefined;
  const text = bytes.toString();
  const fits = expected === undefined ? !/[^\P{Cc}\t\r\n]|\p{Cn}/u.test(text) : text === expected;
  return fits ? text : undefined;
}

function describe({ guess, padding, encoding, text }: Match): string {
  const { algorithm, mode, key, iv } = guess;
  const cipher = [
    algorithm !== 'sm4' && `algorithm: '${algorithm}'`,
    mode !== 'ecb' && `mode: '${mode}'`,
    padding !== 'pkcs7' && `padding: '${padding}'`,
    iv && `iv: ${iv.source}`,
    isStreamMode(mode) && 'unsafeRepeatedKeystream: true',
  ].filter(Boolean);
  const options = [
    `key: ${key.source}`,
    cipher.length > 0 && `cipher: { ${cipher.join(', ')} }`,
    encoding !== 'hex' && `encoding: '${encoding}'`,
  ].filter(Boolean);
  return `classic({ ${options.join(', ')} })\n  opens it to ${JSON.stringify(text)}`;
}

/** Names what the peer does where the key is right and yet no options open the ciphertext. */
function nearMiss(guess: Guess, bytes: Uint8Array, expected?: string): string | undefined {
  if (isStreamMode(guess.mode)) return undefined;
  const name = `${guess.algorithm}-${guess.mode} with the key as ${guess.key.source}`;
  const raw = open(guess, 'none', bytes);
  if (raw?.at(-1) === 0 && readable(raw.subarray(0, raw.findLastIndex(Boolean) + 1), expected)) {
    return `${name}, padded with zeros. classic() has no such padding; ask the peer for PKCS#7`;
  }
  // In CBC the IV affects only the first block.
  const rest = guess.iv && open(guess, 'pkcs7', bytes)?.subarray(guess.blockSize);
  // The cut may fall inside a character.
  const start = rest?.findIndex((byte) => (byte & 0xc0) !== 0x80) ?? 0;
  if (rest && bytes.length > guess.blockSize && readable(rest.subarray(start)) !== undefined) {
    return `${name}, under another IV. Give it with --iv; if it is new for each value and stands in front, classic() cannot read it`;
  }
  const inner = decodeBytes(Buffer.from(bytes).toString('latin1'), 'hex');
  if (inner && readable(open(guess, 'pkcs7', inner), expected)) {
    return `${name}, written as hex and then encoded again. Ask the peer for one encoding`;
  }
  return undefined;
}

export async function diagnose(args: string[]): Promise<string> {
  const { options, key, iv, value } = await readInput(args, ['expect']);
  const readings = decodings(value.trim());
  if (readings.length === 0) {
    throw new FieldCryptError('NOT_CIPHERTEXT', { detail: 'the value is neither hex nor base64' });
  }
  let matches: Match[] = [];
  let hint: string | undefined;
  for (const guess of guesses(key, iv)) {
    for (const [encoding, bytes] of readings) {
      for (const padding of ['pkcs7', 'none'] as const) {
        const text = readable(open(guess, padding, bytes), options.expect);
        if (text === undefined) continue;
        matches.push({ guess, padding, encoding, text });
        break;
      }
      hint ??= nearMiss(guess, bytes, options.expect);
    }
  }

  // One block of text, XORed with a wrong IV that is text too, often reads as unpadded text.
  const surer = matches.filter(
    (match) => match.padding !== 'none' || isStreamMode(match.guess.mode),
  );
  if (surer.length > 0 || hint) matches = surer;
  if (matches.length === 0) {
    const advice = hint ? `It looks like ${hint}` : 'Check the key, and give the IV with --iv';
    throw new FieldCryptError('DECRYPTION_FAILED', { detail: `no options open it. ${advice}` });
  }
  const note = `${matches.length} set-ups fit. A longer value, or --expect, tells them apart.`;
  return [...matches.map(describe), ...(matches.length > 1 ? [note] : [])].join('\n\n');
}

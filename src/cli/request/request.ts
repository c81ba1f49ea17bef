import { configError, FieldCryptError } from '../../errors.js';
import {
  type Arguments,
  KEY_OPTIONS,
  type Options,
  parseCommand,
  readSecrets,
  type Secrets,
} from '../arguments.js';
import { standardInput, textOrFile } from '../text-input.js';
import { adviceFor } from './advice.js';
import { absentPaths, callOf } from './call.js';
import { connect, SCHEME_OPTIONS } from './connect.js';
import { curlCommand } from './curl.js';

const OPTIONS = ['data', 'encrypt', 'decrypt', 'header', 'token', 'curl'];

function readUrl(text: string): URL {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw configError('URL: expected http:// or https://, with no user name or password');
}

async function readData(
  { data, 'key-stdin': keyFirst }: Options,
  { rest }: Secrets,
): Promise<string | undefined> {
  if (data === '@-') return keyFirst === undefined ? standardInput() : (rest ?? '');
  return data === undefined ? undefined : textOrFile('--data', data);
}

function shown(data: unknown): string | Uint8Array {
  if (data instanceof Uint8Array || typeof data === 'string') return data;
  return JSON.stringify(data, null, 2) ?? new Uint8Array();
}

/** Says on standard error why the call failed, and gives the error's body if there is one. */
function report(error: FieldCryptError, args: Arguments, secrets: Secrets): string | Uint8Array {
  const isAnswer = error.verified !== undefined;
  // fetch wraps the system's error.
  const systemCode = (error.cause as { cause?: NodeJS.ErrnoException } | undefined)?.cause?.code;
  const line = [
    `${isAnswer ? `${error.status} ` : ''}${error.code}: ${error.message}${systemCode ? ` (${systemCode})` : ''}`,
    adviceFor(systemCode ?? error.code, args, secrets),
  ];
  // The server chose the message, and it must not steer the terminal.
  console.error(
    `koa-field-crypt: ${line
      .filter(Boolean)
      .join('. ')
      .replace(/\p{Cc}/gu, ' ')}`,
  );
  process.exitCode = 1;
  return shown(error.body);
}

export async function request(words: string[]): Promise<string | Uint8Array> {
  const args = parseCommand(words, [...OPTIONS, ...KEY_OPTIONS, ...SCHEME_OPTIONS]);
  const { options, positionals } = args;
  const [method, address] = positionals;
  if (!method || !address || positionals.length > 2) {
    throw configError('expected a method and a URL; quote any value that has spaces');
  }
  const url = readUrl(address);
  const secrets = await readSecrets(options);
  const { client, save } = await connect(url, options, secrets);
  const prepared = client.prepare(
    method,
    ...(await callOf(method, url, await readData(options, secrets), args)),
  );
  save();
  if (options.curl !== undefined) return curlCommand(prepared);
  try {
    const { data } = await client.send(prepared);
    for (const absent of absentPaths('--decrypt', args.lists.decrypt, data ?? null, 'the answer')) {
      console.error(`koa-field-crypt: ${absent}`);
    }
    return shown(data);
  } catch (error) {
    if (error instanceof FieldCryptError) return report(error, args, secrets);
    throw error;
  }
}

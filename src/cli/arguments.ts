// No message here quotes an argument: any of them may be a key in the wrong place.
import { buffer } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { configError } from '../errors.js';

type Options = Record<string, string | undefined>;

/** What a command that works on one value under one key is given. */
export interface Input {
  options: Options;
  key: string;
  iv: string | undefined;
  value: string;
}

const KEY_FROM_STDIN = 'key-stdin';

export function parseCommand(
  args: string[],
  names: readonly string[],
  maxValues: number,
): { values: Record<string, unknown>; positionals: string[] } {
  const options = Object.fromEntries(
    names.map((name) => [name, { type: name === KEY_FROM_STDIN ? 'boolean' : 'string' } as const]),
  );
  let parsed;
  try {
    parsed = parseArgs({ args, options, allowPositionals: true });
  } catch {
    const known = names.map((name) => `--${name}`).join(', ') || 'none';
    throw configError(`an option is unknown or lacks its value; this command takes ${known}`);
  }
  if (parsed.positionals.length > maxValues) {
    throw configError(
      `expected ${maxValues ? 'one value; quote it if it has spaces' : 'no value'}`,
    );
  }
  return parsed;
}

async function standardInput(): Promise<string> {
  if (process.stdin.isTTY) console.error('Reading standard input; end it with Ctrl-D.');
  const bytes = await buffer(process.stdin);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes).replace(/\r?\n$/, '');
  } catch {
    throw configError('standard input: expected UTF-8');
  }
}

export async function readInput(args: string[], names: readonly string[]): Promise<Input> {
  const { values, positionals } = parseCommand(args, ['key', KEY_FROM_STDIN, 'iv', ...names], 1);
  const options = values as Options;
  let [value] = positionals;
  let key = options.key ?? process.env.SM4_KEY;
  if (values[KEY_FROM_STDIN]) {
    if (options.key !== undefined) throw configError('expected --key or --key-stdin, not both');
    const [, firstLine, rest] = /^([^\r\n]*)(?:\r?\n(.*))?/s.exec(await standardInput())!;
    [key, value] = [firstLine, value ?? rest];
    if (value === undefined) throw configError('expected a value, or a second line of input');
  }
  if (!key) throw configError('expected a key in SM4_KEY, or through --key-stdin or --key');
  const iv = options.iv ?? (process.env.SM4_IV || undefined);
  return { options, key, iv, value: value ?? (await standardInput()) };
}

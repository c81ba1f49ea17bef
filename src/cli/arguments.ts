// No message here quotes an argument: any of them may be a key in the wrong place.
import { parseArgs, type ParseArgsConfig } from 'node:util';
import { missingKeyAdvice } from '../advice/server-advice.js';
import { configError } from '../errors.js';
import { standardInput } from './text-input.js';

export type Options = Record<string, string | undefined>;

export interface Arguments {
  /** A switch that is on has the value `''`. */
  options: Options;
  /** The values of each option that may be repeated. */
  lists: Record<string, string[] | undefined>;
  positionals: string[];
}

/** A command's key and IV, as text. */
export interface Secrets {
  key: string | undefined;
  iv: string | undefined;
  /** What follows the key's line on standard input. */
  rest: string | undefined;
}

/** What a command that works on one value under one key is given. */
export interface Input {
  options: Options;
  key: string;
  iv: string | undefined;
  value: string;
}

export const KEY_OPTIONS = ['key', 'key-stdin', 'iv'];
const SWITCHES = ['key-stdin', 'vault', 'audit', 'curl', 'no-digest'];
const REPEATABLE = ['encrypt', 'decrypt', 'header'];

/** Node's own message would quote the argument. */
function usageFault(config: ParseArgsConfig, names: readonly string[]): string {
  for (const token of parseArgs({ ...config, strict: false, tokens: true }).tokens) {
    if (token.kind !== 'option') continue;
    const { name, value, inlineValue } = token;
    if (!names.includes(name)) break;
    if (SWITCHES.includes(name)) {
      if (value !== undefined) return `--${name} takes no value`;
    } else if (value === undefined || (!inlineValue && /^-./.test(value))) {
      return `--${name} lacks its value. Is a shell variable empty? If the value begins with a dash, write --${name}=value`;
    }
  }
  const list = names.map((name) => `--${name}`).join(', ');
  return `an option is unknown; this command takes ${list}. Put -- before a value that begins with a dash`;
}

/** A shell that loads a .env with Windows line ends leaves a carriage return on each value. */
export function withoutLineEnd(text: string | undefined): string | undefined {
  return text?.replace(/\r$/, '');
}

export function parseCommand(args: string[], names: readonly string[]): Arguments {
  const known = names.map((name) => {
    const type = SWITCHES.includes(name) ? 'boolean' : 'string';
    return [name, { type, multiple: REPEATABLE.includes(name) }] as const;
  });
  const config = { args, options: Object.fromEntries(known), allowPositionals: true };
  let parsed;
  try {
    parsed = parseArgs(config);
  } catch {
    throw configError(usageFault(config, names));
  }
  const result: Arguments = { options: {}, lists: {}, positionals: parsed.positionals };
  for (const [name, value] of Object.entries(parsed.values)) {
    if (Array.isArray(value)) result.lists[name] = value as string[];
    else result.options[name] = typeof value === 'string' ? value : '';
  }
  return result;
}

export async function readSecrets(options: Options): Promise<Secrets> {
  const iv = withoutLineEnd(options.iv) ?? (withoutLineEnd(process.env.SM4_IV) || undefined);
  if (options['key-stdin'] === undefined) {
    return { key: withoutLineEnd(options.key ?? process.env.SM4_KEY), iv, rest: undefined };
  }
  if (options.key !== undefined) throw configError('expected --key or --key-stdin, not both');
  const [, key, rest] = /^([^\r\n]*)(?:\r?\n(.*))?/s.exec(await standardInput())!;
  return { key, iv, rest };
}

export function requireKey(key: string | undefined): string {
  if (key) return key;
  throw configError(
    'expected a key in SM4_KEY, or through --key-stdin or --key; this command loads no .env file ' +
      `by itself. ${missingKeyAdvice()}`,
  );
}

export async function readInput(args: string[], names: readonly string[]): Promise<Input> {
  const { options, positionals } = parseCommand(args, [...KEY_OPTIONS, ...names]);
  if (positionals.length > 1) throw configError('expected one value; quote it if it has spaces');
  const { key, iv, rest } = await readSecrets(options);
  const value = positionals[0] ?? rest;
  if (value === undefined && options['key-stdin'] !== undefined) {
    throw configError('expected a value, or a second line of input');
  }
  return { options, key: requireKey(key), iv, value: value ?? (await standardInput()) };
}

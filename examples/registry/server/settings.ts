import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseEnv } from 'node:util';
import { KEY_NAMES, type Keys } from './keys.js';
import { readText } from './text-file.js';
import { parseVaultKeys, type VaultKeys } from './vault/keys.js';

type Variables = Record<string, string | undefined>;

export interface Settings {
  host: string;
  port: number;
  dataDir: string;
  /** The built page. */
  pageDir: string;
  databaseUrl: string | undefined;
  redisUrl: string | undefined;
  /** How many reverse proxies stand in front. */
  proxies: number;
  /** Keys that take the place of those in the data folder. */
  keys: Partial<Keys>;
  vaultKeys: VaultKeys | undefined;
  auditKey: string | undefined;
}

const inProject = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));

export function readEnvFile(path: string): Variables {
  if (!existsSync(path)) return {};
  // After a line of only spaces, parseEnv would lose the next variable.
  return parseEnv(readText(path).replace(/^[ \t]+$/gm, '')) as Variables;
}

/** The first source that has a variable decides. An empty one counts as absent. */
export function readSettings(...sources: Variables[]): Settings {
  const text = (name: string): string | undefined =>
    sources.map((source) => source[name]).find(Boolean);

  function wholeNumber(name: string, usual: number, most: number): number {
    const value = text(name) ?? String(usual);
    if (/^\d+$/.test(value) && Number(value) <= most) return Number(value);
    throw new Error(`${name}: expected a whole number from 0 to ${most}`);
  }

  function url(name: string, schemes: string[]): string | undefined {
    const value = text(name);
    if (value === undefined) return undefined;
    if (URL.canParse(value) && schemes.some((scheme) => value.startsWith(scheme))) return value;
    throw new Error(`${name}: expected a URL that begins with ${schemes.join(' or ')}`);
  }

  return {
    host: text('HOST') ?? '127.0.0.1',
    port: wholeNumber('PORT', 3000, 65_535),
    dataDir: resolve(text('DATA_DIR') ?? inProject('data')),
    pageDir: inProject('web/dist'),
    databaseUrl: url('DATABASE_URL', ['mysql://', 'postgres://', 'postgresql://']),
    redisUrl: url('REDIS_URL', ['redis://', 'rediss://']),
    proxies: wholeNumber('PROXIES', 0, 10),
    keys: Object.fromEntries(KEY_NAMES.filter(text).map((name) => [name, text(name)])),
    vaultKeys: parseVaultKeys(text),
    auditKey: text('AUDIT_KEY'),
  };
}

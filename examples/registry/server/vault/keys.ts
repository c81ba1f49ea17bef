// Where the keys of the stored fields come from. Unlike the other keys, they cannot be replaced.
import { createHash, randomBytes } from 'node:crypto';
import { existsSync, realpathSync } from 'node:fs';
import { keyFileIn, loadKeys, needsKeyFile, readKeyFile, writeKeyFile } from '../keys.js';
import type { Settings } from '../settings.js';

/** As `koa-field-crypt keygen --vault` names them. */
export const VAULT_KEY_NAMES = ['VAULT_KEY', 'VAULT_INDEX_KEY'] as const;

type Name = (typeof VAULT_KEY_NAMES)[number];

/** Each is a list. The first key seals or indexes; the others are those of older rows. */
export type VaultKeys = Record<Name, string[]>;

/** Names a key in the database, and tells nothing about it. */
export function fingerprint(key: string): string {
  return createHash('sha256').update(`registry key id ${key}`).digest('hex').slice(0, 12);
}

/** Reads both variables, each a list joined by commas. Undefined if neither is set. */
export function parseVaultKeys(valueOf: (name: Name) => unknown): VaultKeys | undefined {
  if (!VAULT_KEY_NAMES.some(valueOf)) return undefined;
  function list(name: Name): string[] {
    const keys = String(valueOf(name))
      .toLowerCase()
      .split(',')
      .map((key) => key.trim());
    if (keys.every((key) => /^[0-9a-f]{32}$/.test(key))) return keys;
    throw new Error(
      `${name}: expected 32 hex digits, or several such keys joined by commas; ` +
        '`npx koa-field-crypt keygen --vault` prints both variables',
    );
  }
  return { VAULT_KEY: list('VAULT_KEY'), VAULT_INDEX_KEY: list('VAULT_INDEX_KEY') };
}

export function storedKey(dataDir: string, name: string): string | undefined {
  const path = keyFileIn(dataDir);
  return existsSync(path) ? readKeyFile(path)[name] : undefined;
}

export const storedVaultKeys = (dataDir: string): VaultKeys | undefined =>
  parseVaultKeys((name) => storedKey(dataDir, name));

/** Those of the environment, or else of the key file. */
export function givenVaultKeys({ vaultKeys, keys, dataDir }: Settings): VaultKeys | undefined {
  const given = vaultKeys ?? storedVaultKeys(dataDir);
  // The library refuses this too, but only as the routes are set up: after the rows are sealed.
  const others = Object.values(loadKeys(dataDir, keys)).map((key) => key.toLowerCase());
  const reused = VAULT_KEY_NAMES.find((name) => given?.[name].some((key) => others.includes(key)));
  if (!reused) return given;
  throw new Error(
    `${reused}: expected a key of its own, from \`npx koa-field-crypt keygen --vault\``,
  );
}

/** Puts new keys before those in the key file, and gives its content once that is on the disk. */
export function addKeys(
  dataDir: string,
  names: readonly string[],
): Record<string, string | undefined> {
  const path = realpathSync(keyFileIn(dataDir));
  const stored = readKeyFile(path);
  for (const name of names) {
    stored[name] = [randomBytes(16).toString('hex'), stored[name]].filter(Boolean).join(',');
  }
  writeKeyFile(path, stored);
  return stored;
}

export function addVaultKeys(dataDir: string): VaultKeys {
  addKeys(dataDir, VAULT_KEY_NAMES);
  return storedVaultKeys(dataDir)!;
}

/** Keys are made only beside the other keys, where the operator already has to keep them. */
export function ifKeyFileIsWritable<T>({ keys }: Settings, add: () => T): T | undefined {
  try {
    return needsKeyFile(keys) ? add() : undefined;
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    if (['EROFS', 'EACCES', 'EPERM', 'EBUSY'].includes(code)) return undefined;
    throw error;
  }
}

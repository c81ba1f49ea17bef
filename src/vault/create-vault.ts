import { vaultKeys } from './keys.js';
import { tableSettings } from './settings.js';
import { createTable } from './table.js';
import type { Vault, VaultOptions, VaultTableOptions } from './types.js';

/** Encrypts columns of a database with SM4 and HMAC-SM3, and keeps them searchable by value. */
export function createVault(options: VaultOptions): Vault {
  const keys = vaultKeys(options);
  return {
    table: ((name: string, table: VaultTableOptions) =>
      createTable(tableSettings(name, table, keys))) as Vault['table'],
  };
}

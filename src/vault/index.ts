export { createVault } from './create-vault.js';
export type { Vault, VaultOptions, VaultTable, VaultTableOptions } from './types.js';
export type { ColumnOptions } from '../dto/marks/marks.js';
export { Sealed } from '../dto/marks/sealed.js';

// The entry point koa-field-crypt/vault. Nothing here loads Koa, bcrypt or a token library.
export { FieldCryptError } from '../errors.js';
export { createVault } from './create-vault.js';
export type {
  DtoTable,
  Vault,
  VaultDevice,
  VaultOptions,
  VaultTable,
  VaultTableOptions,
} from './types.js';
export type { ColumnOptions } from '../dto/marks/marks.js';
export { Sealed } from '../dto/marks/sealed.js';

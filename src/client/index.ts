export type { Dto } from '../dto/marks/decorator-sites.js';
export { Mask, type MaskOptions } from '../dto/marks/mask.js';
export { shape } from '../dto/marks/shape.js';
export { Sealed } from '../dto/marks/sealed.js';
export type { Key } from '../ciphers/keys.js';
export { EncryptField, type FieldType, Nested, PlainField } from '../dto/marks/marks.js';
export { type ErrorCode, FieldCryptError } from '../errors.js';
export type { ClassicOptions } from '../schemes/classic/options.js';

export { classic } from './schemes/classic.js';
export { createClient } from './create-client.js';
export type { ClientScheme } from './schemes/scheme.js';
export { signed, type SignedOptions } from './schemes/signed.js';
export type {
  CallOptions,
  Client,
  ClientOptions,
  Exchange,
  Fields,
  PreparedRequest,
  Reply,
  SecondFactorStep,
  Tokens,
} from './types.js';

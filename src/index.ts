export { type ErrorCode, FieldCryptError, type Locale } from './errors.js';

export type { CipherOptions } from './ciphers/cipher-options.js';
export { type Cipher, createCipher } from './ciphers/create-cipher.js';
export type { Key } from './ciphers/keys.js';
export { sm2 } from './ciphers/sm2.js';
export { hmacSm3, sm3 } from './ciphers/sm3.js';

export { memoryStore } from './stores/memory.js';
export type { Store } from './stores/store.js';

export { EncryptField, type FieldType, Nested, PlainField } from './dto/marks/marks.js';
export type { Dto } from './dto/marks/decorator-sites.js';
export { Mask, type MaskKind, type MaskOptions } from './dto/marks/mask.js';
export { shape } from './dto/marks/shape.js';
export { redacted } from './dto/redacted.js';

export type { ClassicOptions } from './schemes/classic/options.js';
export { classic } from './schemes/classic/server.js';
export { envelope, type EnvelopeOptions } from './schemes/envelope/server.js';
export type { Peer, Scheme } from './schemes/scheme.js';
export { signed, type SignedOptions } from './schemes/signed/server.js';

export { acceptPeers, type PeerOptions } from './http/routes/accept-peers.js';
export { controllers } from './http/routes/controllers.js';
export { decrypted, type InputOptions } from './http/routes/decrypted.js';
export { encrypted, plainResponse } from './http/routes/encrypted.js';
export type { RowOptions } from './http/routes/response-layout.js';
export { masked } from './http/masked.js';
export {
  type ErrorBody,
  type ErrorResponseOptions,
  errorResponses,
} from './http/errors/error-responses.js';
export { fieldCrypto, type FieldCryptoOptions } from './http/field-crypto.js';
export {
  AcceptPeers,
  Controller,
  DecryptMethod,
  Delete,
  EncryptMethod,
  Get,
  Patch,
  PlainResponse,
  Post,
  Put,
} from './http/routes/route-decorators.js';

export * from './auth/index.js';
export * from './access/index.js';
export * from './vault/index.js';
export * from './audit/index.js';
export { openApi } from './openapi/document.js';

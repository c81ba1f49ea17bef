// What the two signatures cover. Only the last part, the body, can hold a line break.
import type { SignedKeys } from './keys.js';

export const HEADERS = {
  key: 'x-crypto-key',
  timestamp: 'x-crypto-timestamp',
  nonce: 'x-crypto-nonce',
  signature: 'x-crypto-signature',
  error: 'x-crypto-error',
} as const;

export interface SignedRequest {
  method: string;
  target: string;
  key: string;
  timestamp: string;
  nonce: string;
  authorization: string;
  mediaType: string;
  body: string;
}

export interface SignedResponse {
  status: number;
  /** The request's. */
  nonce: string;
  timestamp: string;
  errorCode: string;
  body: string | Uint8Array;
}

export function requestSignature(keys: SignedKeys, request: SignedRequest): string {
  const { method, target, key, timestamp, nonce, authorization, mediaType, body } = request;
  const head = ['fc1-request', method, target, key, timestamp, nonce, authorization, mediaType];
  return keys.sign(`${head.join('\n')}\n`, body);
}

export function responseSignature(keys: SignedKeys, response: SignedResponse): string {
  const { status, nonce, timestamp, errorCode, body } = response;
  return keys.sign(`fc1-response\n${status}\n${nonce}\n${timestamp}\n${errorCode}\n`, body);
}

/** The media type in a Content-Type header: lower case, without parameters. */
export function mediaTypeOf(contentType: string): string {
  const end = contentType.indexOf(';');
  return (end < 0 ? contentType : contentType.slice(0, end)).trim().toLowerCase();
}

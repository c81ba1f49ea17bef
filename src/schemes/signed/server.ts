import { nodePlatform } from '../../ciphers/node-platform.js';
import type { Sm2Key } from '../../ciphers/sm2.js';
import { checkOptions, checkPositiveInteger, configError, FieldCryptError } from '../../errors.js';
import { memoryStore } from '../../stores/memory.js';
import type { Store } from '../../stores/store.js';
import type { Channel, Peer, Scheme, WireRequest, WireResponse } from '../scheme.js';
import { keyring, type PeerKeys, type SharedKeys } from './keyring.js';
import { HEADERS, mediaTypeOf, requestSignature, responseSignature } from './message.js';

/** Options of `signed()`. It needs `keys`, `sm2Keys` or both. */
export interface SignedOptions {
  /** One 16-byte secret for each partner. */
  keys?: SharedKeys;
  /** SM2 private keys by id, for clients that hold only the public key. */
  sm2Keys?: Record<string, Sm2Key>;
  /** Remembers nonces. Default: this process's memory. Several instances must share one. */
  store?: Store;
  /** How far a timestamp may be from now, in milliseconds. Default 300,000. */
  window?: number;
  /** What a gateway strips from the front of the path, such as `'/api'`. */
  publicPrefix?: string;
  /** Paths that take multipart bodies, which are not protected. `*` stands for one segment. */
  uploads?: readonly string[];
}

const FORMATS = {
  key: /^[\w-]{1,64}(\.[\w-]{1,512})?$/,
  timestamp: /^\d{1,15}$/,
  nonce: /^[\w-]{16,64}$/,
  signature: /^[0-9a-fA-F]{64}$/,
};
const REQUEST_HEADERS = Object.keys(FORMATS) as (keyof typeof FORMATS)[];

/** SM4 fields under an HMAC-SM3 signature of the whole message, with replay protection. */
export function signed(options: SignedOptions): Scheme {
  checkOptions('signed', options, [
    'keys',
    'sm2Keys',
    'store',
    'window',
    'publicPrefix',
    'uploads',
  ]);
  const { store = memoryStore(), window = 300_000, publicPrefix = '', uploads = [] } = options;
  checkPositiveInteger('signed window', window);
  if (typeof store?.swap !== 'function') {
    throw configError('signed store: expected memoryStore() or redisStore(client)');
  }
  if (typeof publicPrefix !== 'string' || !/^(\/[!-.0-~]+)*$/.test(publicPrefix)) {
    throw configError("signed publicPrefix: expected a path such as '/api', with no final slash");
  }
  const isUpload = uploadMatcher(uploads);
  const ring = keyring(options.keys, options.sm2Keys);

  async function claimNonce(
    peer: Peer,
    keys: PeerKeys,
    nonce: string,
    sent: number,
  ): Promise<void> {
    const now = Date.now();
    if (Math.abs(now - sent) > window || sent < (store.startedAt ?? 0)) {
      throw new FieldCryptError('REQUEST_STALE');
    }
    // Anyone can be an SM2 client, so they have a room of their own to fill.
    const room = peer.kind === 'sm2' ? 'sm2-nonce' : 'nonce';
    const name = `${room}:${keys.binding.slice(0, 16)}:${nonce}`;
    // Kept until the timestamp is stale, with a margin for instances whose clocks differ.
    const ttl = sent - now + window + Math.min(window, 30_000);
    if (!(await store.swap(name, undefined, '1', ttl)))
      throw new FieldCryptError('REQUEST_REPLAYED');
  }

  async function verify(request: WireRequest): Promise<Channel> {
    const [key, timestamp, nonce, signature] = REQUEST_HEADERS.map((name) => {
      const value = request.header(HEADERS[name]);
      if (FORMATS[name].test(value)) return value;
      throw new FieldCryptError('SIGNATURE_MALFORMED', { subject: HEADERS[name] });
    }) as [string, string, string, string];
    const { method, target } = request;
    const mediaType = mediaTypeOf(request.header('content-type'));
    const unprotected = mediaType.startsWith('multipart/') && isUpload(target);
    const message = {
      method,
      target: publicPrefix + target,
      key,
      timestamp,
      nonce,
      authorization: request.header('authorization'),
      mediaType,
      body: unprotected ? '' : request.body(),
    };
    const found = await ring.find(key, (keys) =>
      nodePlatform.sameText(requestSignature(keys, message), signature.toLowerCase()),
    );
    if (!found) throw new FieldCryptError('SIGNATURE_INVALID');
    const [peer, keys] = found;
    return {
      peer: Object.freeze(peer),
      fields: keys.fields,
      binding: keys.binding,
      admit: () => claimNonce(peer, keys, nonce, Number(timestamp)),
      expectInput: () => refuseFault,
      stringify: JSON.stringify,
      sealHeaders: (response) => sealHeaders(keys, nonce, response),
    };
  }

  return {
    name: 'signed',
    secrets: () => [],
    forbid: ring.forbid,
    open: (request) =>
      REQUEST_HEADERS.some((name) => request.header(HEADERS[name])) ? verify(request) : undefined,
  };
}

function refuseFault(_: unknown, fault: string | undefined): void {
  if (fault) throw new FieldCryptError('INTEGRITY_FAILED', { cause: new Error(fault) });
}

function sealHeaders(
  keys: PeerKeys,
  nonce: string,
  response: WireResponse,
): Record<string, string> {
  const { status, errorCode = '' } = response;
  const timestamp = String(Date.now());
  const headers: Record<string, string> = {
    'cache-control': 'no-store',
    [HEADERS.timestamp]: timestamp,
  };
  if (errorCode) headers[HEADERS.error] = errorCode;
  const body = response.bodyless ? '' : response.body;
  if (body !== undefined) {
    headers[HEADERS.signature] = responseSignature(keys, {
      status,
      nonce,
      timestamp,
      errorCode,
      body,
    });
  }
  return headers;
}

function uploadMatcher(paths: readonly string[]): (target: string) => boolean {
  if (!Array.isArray(paths) || paths.some((path) => typeof path !== 'string' || path[0] !== '/')) {
    throw configError("signed uploads: expected a list of paths, such as ['/files']");
  }
  const patterns = paths.map((path: string) => path.split('/'));
  return (target) => {
    const segments = target.split('?', 1)[0]!.split('/');
    return patterns.some(
      (pattern) =>
        pattern.length === segments.length &&
        pattern.every((part, at) => part === segments[at] || (part === '*' && segments[at] !== '')),
    );
  };
}

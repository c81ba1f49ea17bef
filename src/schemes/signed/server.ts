import { nodePlatform } from '../../ciphers/platforms/node-platform.js';
import type { Sm2Key } from '../../ciphers/sm2.js';
import { checkOptions, checkPositiveInteger, configError, FieldCryptError } from '../../errors.js';
import { memoryStore } from '../../stores/memory.js';
import type { Store } from '../../stores/store.js';
import type { Channel, Scheme, WireRequest, WireResponse } from '../scheme.js';
import { CAUSES, keyCause } from './causes.js';
import { keyring, type PeerKeys, type SharedKeys } from './keyring.js';
import type { SignedKeys } from './keys.js';
import { HEADERS, mediaTypeOf, requestSignature, responseSignature } from './message.js';
import { earlierSpellings } from './path-spellings.js';
import { replayGuard } from './replay.js';
import { revocationMatcher } from './revocations.js';
import type { Sm2Device } from './sm2-device.js';
import { uploadMatcher } from './uploads.js';
import { usualQuery } from './usual-query.js';

/** Options of `signed()`. It needs `keys`, `sm2Keys` or both. */
export interface SignedOptions {
  /** One 16-byte secret for each partner. */
  keys?: SharedKeys;
  /** SM2 private keys, or devices that hold them, by id: for clients that have the public key. */
  sm2Keys?: Record<string, Sm2Key | Sm2Device>;
  /** Remembers nonces. Default: this process's memory. Several instances must share one. */
  store?: Store;
  /** How far a timestamp may be from now, in milliseconds. Default 300,000. */
  window?: number;
  /** What a gateway strips from the front of the path, such as `'/api'`. */
  publicPrefix?: string;
  /** Paths that take multipart bodies, which are not protected. `*` stands for one segment. */
  uploads?: readonly string[];
  /**
   * Routes that only take access away, such as `'DELETE /sessions/*'`. Like the
   * logout of `auth.routes()`, they run even if the store cannot take their nonce.
   */
  revocations?: readonly string[];
}

const FORMATS = {
  key: /^[\w-]{1,64}(\.[\w-]{1,512})?$/,
  timestamp: /^\d{1,15}$/,
  nonce: /^[\w-]{16,64}$/,
  signature: /^[0-9a-fA-F]{64}$/,
};
const REQUEST_HEADERS = Object.keys(FORMATS) as (keyof typeof FORMATS)[];
// Where there is no body, HTTP libraries add, replace and drop Content-Type after the signing.
const TYPES_OF_NO_BODY = ['', 'application/json', 'application/x-www-form-urlencoded'];

/** SM4 fields under an HMAC-SM3 signature of the whole message, with replay protection. */
export function signed(options: SignedOptions): Scheme {
  checkOptions('signed', options, [
    'keys',
    'sm2Keys',
    'store',
    'window',
    'publicPrefix',
    'uploads',
    'revocations',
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
  const isRevocation = revocationMatcher(options.revocations ?? []);
  const claimNonce = replayGuard(store, window);
  const ring = keyring(options.keys, options.sm2Keys);

  async function verify(request: WireRequest): Promise<Channel> {
    const [key, timestamp, nonce, signature] = REQUEST_HEADERS.map((name) => {
      const value = request.header(HEADERS[name]);
      if (FORMATS[name].test(value)) return value;
      throw new FieldCryptError('SIGNATURE_MALFORMED', { subject: HEADERS[name] });
    }) as [string, string, string, string];
    const path = request.target.split('?', 1)[0]!;
    const query = request.target.slice(path.length);
    const mediaType = mediaTypeOf(request.header('content-type'));
    const unprotected = mediaType.startsWith('multipart/') && isUpload(path);
    const body = unprotected ? '' : request.body();
    const isEmpty = unprotected ? !request.hasBody() : body === '';
    const mediaTypes = new Set(isEmpty ? [mediaType, ...TYPES_OF_NO_BODY] : [mediaType]);
    const authorization = request.header('authorization');
    const message = { method: request.method, key, timestamp, nonce, authorization, body };

    let [signedPath, signedQuery] = [path, query];
    function isSignedWith(keys: SignedKeys): boolean {
      for (signedQuery of querySpellings(query)) {
        for (signedPath of earlierSpellings(path)) {
          const target = publicPrefix + signedPath + signedQuery;
          for (const mediaType of mediaTypes) {
            const expected = requestSignature(keys, { ...message, target, mediaType });
            if (nodePlatform.sameText(expected, signature.toLowerCase())) return true;
          }
        }
      }
      return false;
    }

    const found = await ring.find(key, isSignedWith, body.length);
    if ('kind' in found) throw invalid(keyCause(found, publicPrefix));
    // Routers match the path before they decode it, and a query's lists are read in order. So the
    // app must see both as they were signed.
    const signedTarget = signedPath + signedQuery;
    if (signedTarget !== request.target && !request.respell(signedTarget)) {
      throw invalid(new Error(CAUSES.targetRewritten));
    }
    const { peer, keys } = found;
    // Anyone can be an SM2 client, so they have a namespace of their own to fill.
    const namespace = peer.kind === 'sm2' ? 'sm2-nonce' : 'nonce';
    const nonceKey = `${namespace}:${keys.binding.slice(0, 16)}:${nonce}`;
    return {
      peer: Object.freeze(peer),
      fields: keys.fields,
      binding: keys.binding,
      admit: () =>
        claimNonce({
          nonceKey,
          sent: Number(timestamp),
          isRevocation: () => isRevocation(request.context, signedPath),
        }),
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

function* querySpellings(query: string): Generator<string> {
  yield query;
  const usual = usualQuery(query);
  if (usual !== query && usual !== '') yield usual;
}

function invalid(cause: Error): FieldCryptError {
  return new FieldCryptError('SIGNATURE_INVALID', { cause });
}

function refuseFault(_: unknown, fault: string | undefined): void {
  if (!fault) return;
  throw new FieldCryptError('INTEGRITY_FAILED', { cause: new Error(`${fault}: ${CAUSES.field}`) });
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

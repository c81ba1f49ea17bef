import { checkChoice, checkOptions, configError } from '../../errors.js';
import { mediaTypeOf } from '../../schemes/signed/message.js';
import { usualQuery } from '../../schemes/signed/usual-query.js';
import { openResponse, received } from '../response/open-response.js';
import type { ClientScheme } from '../schemes/scheme.js';
import type { SavedState } from '../session/saved-state.js';
import type { CallOptions, PreparedRequest } from '../types.js';
import { resolvePath, respellForGateways } from './address.js';
import { encodeInput } from './encode-input.js';
import { namedFields } from './named-fields.js';

/** What all calls of one client share. */
export interface Connection {
  base: URL;
  scheme: ClientScheme;
  state: SavedState;
}

const CALL_OPTIONS = [
  ...['query', 'body', 'form', 'headers'],
  ...['encrypt', 'decrypt', 'responseType', 'signal', 'timeout'],
];

export function checkCall(method: unknown, options: CallOptions): void {
  if (typeof method !== 'string' || !/^[a-z-]+$/i.test(method)) {
    throw configError("method: expected an HTTP method such as 'POST'");
  }
  checkOptions('call', options, CALL_OPTIONS);
  const { responseType = 'json' } = options;
  checkChoice('responseType', responseType, ['json', 'text', 'bytes', 'stream']);
  // What a circular import leaves of a DTO class.
  if ('encrypt' in options && options.encrypt === undefined) {
    throw configError('encrypt: expected a DTO class or paths, got undefined; for none, give []');
  }
  if (options.decrypt !== undefined && responseType !== 'json') {
    throw configError(`decrypt: needs a JSON response, not responseType '${responseType}'`);
  }
  if (/^(get|head)$/i.test(method) && (options.body ?? options.form) !== undefined) {
    throw configError('GET and HEAD have no body; give the input as query');
  }
}

/** Encrypts and signs a checked call under `secret`. `given` are its headers, already joined. */
export function prepareRequest(
  { base, scheme, state }: Connection,
  secret: string,
  call: { method: string; path: string; options: CallOptions },
  given: Record<string, string>,
): PreparedRequest {
  const { method, path, options } = call;
  const sealer = scheme.sealer(secret)!;
  const url = resolvePath(base, path);
  if (scheme.name === 'signed') respellForGateways(base, url);
  const plan = namedFields('decrypt', options.decrypt)?.plan;
  const { query, body, mediaType, plainTree } = encodeInput(options, url, sealer);
  url.search = query && `?${query}`;
  if (scheme.name === 'signed') url.search = usualQuery(url.search);

  const { 'content-type': ownType, ...headers } = given;
  // The transport writes a multipart body's type, with its boundary.
  if (typeof body === 'string') headers['content-type'] = ownType ?? mediaType;
  const preparedAt = Date.now();
  const seal = sealer.seal({
    method,
    target: url.pathname + url.search,
    timestamp: String(preparedAt + state.read().clockOffset),
    authorization: headers.authorization ?? '',
    mediaType: mediaTypeOf(headers['content-type'] ?? mediaType),
    body: typeof body === 'string' ? body : '',
    plainTree,
  });

  // The server read its clock between then and now. Moving ours only as far as that demands keeps
  // a slow or held-back response from setting it wrong.
  function onServerTime(time: number): void {
    const known = state.read().clockOffset;
    const clockOffset = Math.max(time - Date.now(), Math.min(known, time - preparedAt));
    if (clockOffset !== known && Number.isSafeInteger(clockOffset)) state.update({ clockOffset });
  }

  const expectation = {
    signs: scheme.name === 'signed',
    needsSeal: sealer.sealsFields && plan !== undefined,
    isHead: method === 'HEAD',
    seal,
    fields: sealer.fields,
    plan,
    responseType: options.responseType,
    onServerTime,
  };
  return {
    method,
    url: url.href,
    headers: { ...headers, ...seal.headers },
    body,
    open: (response) => openResponse(received(response), expectation) as never,
  };
}

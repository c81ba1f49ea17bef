import { buildInstances } from '../../dto/incoming/build-instances.js';
import { PlannedMessage } from '../../dto/incoming/planned-message.js';
import { plainValue } from '../../dto/incoming/json-tree.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import type { Plan } from '../../dto/plans/plan.js';
import { FieldCryptError } from '../../errors.js';
import type { FieldCipher } from '../../schemes/field-cipher.js';
import { HEADERS } from '../../schemes/signed/message.js';
import { headerRecord } from '../headers.js';
import { LIMITS } from '../limits.js';
import { orUndefined } from '../or-undefined.js';
import type { Received, Seal } from '../schemes/scheme.js';
import type { CallOptions, RawResponse } from '../types.js';
import { requireGlobal } from '../web-globals.js';
import { bodyBytes, bodyText } from './body.js';
import { answeredError, isErrorResponse, unverified } from './errors.js';

/** What a request leaves behind for its response. */
export interface Expectation {
  signs: boolean;
  /** Whether a body must have a signature or digest, even under classic. */
  needsSeal: boolean;
  isHead: boolean;
  seal: Seal;
  fields: FieldCipher;
  plan: Plan | undefined;
  responseType: CallOptions['responseType'];
  onServerTime(time: number): void;
}

export function received({ status, headers, body }: RawResponse): Received {
  const record = headerRecord(headers);
  return { status, header: (name) => record[name] ?? '', body: bodyBytes(body ?? '') };
}

/** Verifies a response, and only then reads it. */
export function openResponse(response: Received, expected: Expectation): unknown {
  const { signs, plan, responseType } = expected;
  const { status, body } = response;
  const isError = isErrorResponse(response);
  const isBodyless = expected.isHead || [204, 205, 304].includes(status);
  // A classic digest of HEAD covers a body that is not sent, and that of an error proves nothing.
  const isSealed = (signs || !(isBodyless || isError)) && expected.seal.check(response);
  if (signs && isSealed) expected.onServerTime(Number(response.header(HEADERS.timestamp)));

  if (isError) throw answeredError(response, looseValue(bodyText(body)), signs && isSealed);
  // A browser shows a redirect as status 0.
  if (status < 200 || (status >= 300 && status !== 304)) {
    throw unverified('it is a redirect, and the client follows none');
  }
  if (!isSealed && (signs || (expected.needsSeal && !isBodyless))) {
    throw unverified(
      `it has no ${signs ? 'signature' : 'digest'}. Is the server's scheme the same, and switched on? Across origins, it must expose that header`,
    );
  }
  if (responseType === 'bytes') return body;
  if (responseType === 'stream') {
    requireGlobal('Blob');
    return new Blob([body as Uint8Array<ArrayBuffer>]).stream();
  }
  const text = bodyText(body);
  if (responseType === 'text') return text;
  return plan && text !== '' ? decryptJson(text, plan, expected.fields) : looseValue(text);
}

// Goes by the body alone, since no signature covers Content-Type.
function looseValue(text: string): unknown {
  if (text === '') return undefined;
  // The first keeps the digits of long integers; the second takes any member name.
  for (const parse of [() => plainValue(parseJson(text, LIMITS.depth)), () => JSON.parse(text)]) {
    const value: unknown = orUndefined(parse);
    if (value !== undefined) return value;
  }
  return text;
}

export function decryptJson(text: string, plan: Plan, fields: FieldCipher): unknown {
  try {
    const message = new PlannedMessage(parseJson(text, LIMITS.depth), LIMITS).lay(plan);
    const { texts, fault } = fields.decrypt(message.ciphertexts(fields.isCiphertext));
    if (fault) throw new FieldCryptError('DECRYPTION_FAILED');
    message.fill(texts);
    message.parseSlots(fields.form);
    return buildInstances(message);
  } catch (error) {
    // These codes blame a request, and here the request was fine.
    if (!(error instanceof FieldCryptError) || error.status >= 500) throw error;
    throw new FieldCryptError('RESPONSE_UNVERIFIED', {
      subject: [error.code, ...(error.fields ?? [])].join(' at '),
      fields: error.fields,
    });
  }
}

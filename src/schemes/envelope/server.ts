import type { Context } from 'koa';
import { type JsonNode, JsonNumber, plainValue } from '../../dto/incoming/json-tree.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { MAX_DEPTH } from '../../dto/limits.js';
import { isA } from '../../dto/members.js';
import { checkOptions, configError, FieldCryptError } from '../../errors.js';
import type { EnvelopeChannel, Peer, Scheme } from '../scheme.js';

/** Options of `envelope()`. The two functions share state through `ctx.state`. */
export interface EnvelopeOptions {
  /** Gets the body as received, or `''` if there is none, and gives the plaintext JSON text. */
  open(text: string, ctx: Context): string | Promise<string>;
  /** Gets the response's JSON text and gives the body to send. It may set headers. */
  seal(text: string, ctx: Context): string | object | Promise<string | object>;
}

const PEER: Peer = Object.freeze({ scheme: 'envelope', kind: 'shared', keyId: undefined });

// What our own ciphers and parsers throw inside `open`. A wrong key that came with the request is
// CONFIG_INVALID to `createCipher`. Each would tell the caller how far the decryption got.
const STEP_FAILURES = ['DECRYPTION_FAILED', 'INTEGRITY_FAILED', 'CONFIG_INVALID'];

/** For peers that encrypt the whole body, in a format of their own. */
export function envelope(options: EnvelopeOptions): Scheme {
  checkOptions('envelope', options, ['open', 'seal']);
  const { open, seal } = options;
  if (typeof open !== 'function' || typeof seal !== 'function') {
    throw configError('envelope: expected two functions, open(text, ctx) and seal(text, ctx)');
  }

  const channel: EnvelopeChannel = {
    peer: PEER,
    stringify: JSON.stringify,
    sealHeaders: () => ({}),
    envelope: {
      async open(body, ctx, maxDepth) {
        const received = orRefusal(
          'the body cannot be read; for a type other than JSON, have the parser read it as text',
          body,
        );
        let text: unknown;
        try {
          text = await open(received, ctx);
        } catch (error) {
          const isMeant = error instanceof FieldCryptError && !STEP_FAILURES.includes(error.code);
          throw isMeant ? error : refusal(`open() failed: ${reasonOf(error)}`);
        }
        return orRefusal('open() gave no usable JSON', () => parsed(text, maxDepth));
      },
      async seal(text, ctx) {
        const body: unknown = await seal(text, ctx);
        if (typeof body === 'string' || (typeof body === 'object' && body !== null)) return body;
        throw configError('envelope seal: expected it to give the body, as text or an object');
      },
      markedValue: (text) => plainValue(parseJson(text, MAX_DEPTH)),
    },
  };
  return { name: 'envelope', secrets: () => [], open: () => channel };
}

function parsed(text: unknown, maxDepth: number): JsonNode {
  if (typeof text !== 'string') throw new TypeError(`expected text, got ${typeof text}`);
  // .NET writes a byte-order mark.
  const tree = parseJson(text.replace(/^\ufeff/, ''), maxDepth);
  if (typeof tree === 'object' && tree !== null && !(tree instanceof JsonNumber)) return tree;
  throw new TypeError('expected an object or a list');
}

function orRefusal<T>(step: string, run: () => T): T {
  try {
    return run();
  } catch (error) {
    throw refusal(`${step}: ${reasonOf(error)}`);
  }
}

function reasonOf(error: unknown): string {
  if (!isA(error, Error)) return `a value of type ${typeof error} was thrown`;
  // `JSON.parse` and its kin quote the text.
  if (error.name === 'SyntaxError') return error.name;
  if (!(error instanceof FieldCryptError)) return error.message;
  if (isA(error.cause, Error)) return error.cause.message;
  // These name a member, which is decrypted data.
  return error.code.endsWith('_MEMBER') ? error.code : error.message;
}

function refusal(cause: string): FieldCryptError {
  const mend = "Are the envelope's keys and format the peer's?";
  return new FieldCryptError('INTEGRITY_FAILED', { cause: new Error(`${cause}. ${mend}`) });
}

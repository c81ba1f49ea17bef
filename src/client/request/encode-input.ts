import type { JsonNode } from '../../dto/incoming/json-tree.js';
import { parseForm } from '../../dto/incoming/parse-form.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { isObject, objectFrom } from '../../dto/members.js';
import { blocked } from '../../dto/outgoing/values.js';
import { Copier } from '../../dto/inferred/copier.js';
import { clientPlan } from '../../dto/plans/class-plans.js';
import type { Plan } from '../../dto/plans/plan.js';
import { configError } from '../../errors.js';
import { warnOnce } from '../../warnings.js';
import { LIMITS } from '../limits.js';
import { orUndefined } from '../or-undefined.js';
import type { Sealer } from '../schemes/scheme.js';
import type { CallOptions } from '../types.js';
import { formText, wellFormed } from './form-text.js';
import { checkNoLeak } from './leak-check.js';
import { type NamedFields, namedFields } from './named-fields.js';

/** A call's query and body, ready for the wire. */
export interface EncodedInput {
  query: string;
  body?: string | FormData;
  mediaType: string;
  plainTree(): JsonNode | undefined;
}

/** Encrypts what the server decrypts: the body, or the query where there is none. */
export function encodeInput(options: CallOptions, url: URL, sealer: Sealer): EncodedInput {
  const { body, form, query = {} } = options;
  const named = namedFields('encrypt', options.encrypt);
  const pathQuery = url.search.slice(1);
  const joinQuery = (text: string): string => [pathQuery, text].filter(Boolean).join('&');
  const hasMarks = named !== undefined;
  checkData('query', query, false);
  if (named) checkPathQuery(named, url);

  if (body === undefined && form === undefined) {
    const [plain, wire] = encrypt(query, named, sealer, (data, encrypts) =>
      joinQuery(formText(data, hasMarks || encrypts)),
    );
    return { query: wire, mediaType: '', plainTree: treeOf(parseFormWithLists, plain) };
  }

  if (body !== undefined && form !== undefined) {
    throw configError('expected either body or form, not both');
  }
  const beside = joinQuery(clearQuery(query, named, sealer));
  if (typeof FormData === 'function' && body instanceof FormData) {
    if (named)
      throw blocked('a multipart body cannot be encrypted; send the fields in another call');
    return { query: beside, body, mediaType: 'multipart/form-data', plainTree: () => undefined };
  }
  const isForm = form !== undefined;
  checkData(isForm ? 'form' : 'body', form ?? body, !isForm);
  const [plain, wire] = encrypt(form ?? body, named, sealer, (data, encrypts) =>
    isForm ? formText(data, hasMarks || encrypts) : sealer.stringify(data),
  );
  return {
    query: beside,
    body: wire,
    mediaType: isForm ? 'application/x-www-form-urlencoded' : 'application/json',
    // An empty form is no body, so the server reads the query.
    plainTree: treeOf(isForm ? parseFormWithLists : parseJson, plain || beside),
  };
}

// A Blob, URLSearchParams or a stream would be sent as `{}`, and text may be JSON with marks in it.
function checkData(setting: string, value: unknown, allowsList: boolean): void {
  const kinds = allowsList ? /Object|Map|Array|Set/ : /Object|Map/;
  const kind = Object.prototype.toString.call(value).slice('[object '.length, -1);
  if (isObject(value) && kind.replace(kinds, '') === '') return;
  const expected = allowsList ? 'an object, a list or FormData' : 'an object';
  throw configError(`${setting}: expected ${expected}, got ${kind}`);
}

function copyOf(value: unknown, plan: Plan | undefined, sealer: Sealer): Copier {
  return new Copier({
    planOf: clientPlan,
    marked: sealer.fields.form,
    limits: LIMITS,
    onUndeclared,
  }).take(value, plan);
}

function onUndeclared(label: string): void {
  warnOnce(
    'NESTED_MISSING',
    `${label} holds encrypted fields but has no @Nested, so the server will not decrypt them. ` +
      'Add @Nested(() => TheClass) to it on both ends',
  );
}

/** The input's text before and after encryption. */
function encrypt(
  value: unknown,
  named: NamedFields | undefined,
  sealer: Sealer,
  write: (data: unknown, encrypts: boolean) => string,
): [plain: string, wire: string] {
  const outgoing = copyOf(value, named?.plan, sealer);
  // The classic digest covers what the server decrypts, which went through UTF-8.
  const texts = outgoing.texts.map(wellFormed);
  outgoing.fill(texts);
  const plain = write(outgoing.body, texts.length > 0);
  const ciphertexts = sealer.fields.encrypt(texts);
  outgoing.fill(ciphertexts);
  if (named) checkNoLeak(named, outgoing, new Set(ciphertexts));
  return [plain, texts.length > 0 ? write(outgoing.body, true) : plain];
}

/** Beside a body the server does not decrypt the query, so no marked value may stand in it. */
function clearQuery(query: unknown, named: NamedFields | undefined, sealer: Sealer): string {
  const outgoing = copyOf(query, undefined, sealer);
  if (outgoing.foundMarked) {
    throw blocked(
      'beside a body, the query is never encrypted; move its marked fields to the body',
    );
  }
  if (named) checkNoLeak(named, outgoing);
  return formText(outgoing.body, named !== undefined);
}

function checkPathQuery(named: NamedFields, url: URL): void {
  const names = [...url.searchParams.keys()].flatMap((name) => name.split(/[.[\]]/));
  const body = objectFrom(names.map((name) => [name, true]));
  checkNoLeak(named, { body });
}

// The path's own query may repeat a key, as in `?status=1&status=2`.
const parseFormWithLists = (text: string, depth: number): JsonNode =>
  parseForm(text, depth, new Map());

// Input that the server's parsers refuse needs no digest, and is fine on a route with no mark.
function treeOf(parse: typeof parseJson, text: string): () => JsonNode | undefined {
  return () => orUndefined(() => parse(text, LIMITS.depth));
}

// Under `exact`, JSON leaves only as a route's result, with scalars around it, or as an error.
import { randomUUID } from 'node:crypto';
import type { Context } from 'koa';
import { isA, isObject, type Members, objectFrom } from '../../dto/members.js';
import { blocked } from '../../dto/outgoing/values.js';
import { markedClassOf } from '../../dto/outgoing/row-kinds.js';
import { bodyKind } from '../body-kind.js';
import { exchangeOf } from '../exchange.js';
import { isJsonOf, serializedEarly, undoSerializing } from '../replaced-body.js';
import type { Json, Result } from './result.js';

const ERROR_MEMBERS = ['code', 'error', 'message', 'msg', 'fields'];
const DEEPEST_WRAPPER = 8;
// Holds the result's place while its wrapper is written. It never leaves the process.
const PLACE = randomUUID();

function isScalar(value: unknown): boolean {
  return isObject(value) ? isA(value, Date) : typeof value !== 'function';
}

function asJson(scalar: unknown): unknown {
  return typeof scalar === 'bigint' ? String(scalar) : scalar;
}

/** The own members of a plain object, or of an instance whose class protects none. */
function unprotectedEntries(value: unknown): [string, unknown][] | undefined {
  if (!isObject(value) || Symbol.iterator in value || isScalar(value)) return undefined;
  const plan = markedClassOf(value);
  const protects =
    plan?.closed || plan?.fields.some((one) => one.encrypt || one.mask || one.sealed || !one.sent);
  return protects ? undefined : Object.entries(value);
}

/** A copy of the body if it is an error, which needs no DTO. */
export function errorBody(status: number, body: unknown): Members | undefined {
  const entries = status >= 400 ? unprotectedEntries(body) : undefined;
  const isError = entries?.every(
    ([name, value]) =>
      value === undefined ||
      (name === 'data' && value === null) ||
      (ERROR_MEMBERS.includes(name) &&
        (Array.isArray(value) ? value.every(isScalar) : isScalar(value))),
  );
  return isError ? objectFrom(entries!.map(([name, value]) => [name, asJson(value)])) : undefined;
}

/** A copy with `PLACE` for the result; undefined if `value` is not scalars around the result. */
function around(value: unknown, view: object | undefined, depth = 0): unknown {
  if (value === view) return PLACE;
  const entries = depth < DEEPEST_WRAPPER ? unprotectedEntries(value) : undefined;
  const inner = entries?.filter(([, member]) => !isScalar(member));
  // A handler that gave nothing has only the scalars.
  if (inner?.length !== (view ? 1 : 0)) return undefined;
  const wrapped = view && around(inner[0]![1], view, depth + 1);
  if (view && wrapped === undefined) return undefined;
  return objectFrom(
    entries!.map(([name, member]) => [name, isScalar(member) ? asJson(member) : wrapped]),
  );
}

function unmarkedJson(): Error {
  return blocked(
    'under exact, JSON needs a response mark that names its DTO: encrypted(Dto), or ' +
      "plainResponse(shape({ ok: 'boolean' })). Until the route has one, give it " +
      'plainResponse({ exact: false })',
  );
}

/** The JSON to send for the body that reaches `fieldCrypto`; undefined if that is not JSON. */
export function finalJson(ctx: Context): Json | undefined {
  const { result, replaced, responseMark } = exchangeOf(ctx);
  if (result && ctx.body === result.view) return result.json;
  if (replaced?.serialized) {
    const { value, text } = replaced.serialized;
    const json = checkedJson(ctx, value, result);
    if (text === undefined || !isJsonOf(text, value)) throw serializedEarly();
    undoSerializing(ctx);
    return json;
  }
  if (bodyKind(ctx.body) === 'json') return checkedJson(ctx, ctx.body, result);
  const isJsonText = typeof ctx.body === 'string' && /[/+]json$/.test(ctx.type);
  if (isJsonText && responseMark !== 'applied' && !['', 'null'].includes(ctx.body as string)) {
    throw unmarkedJson();
  }
  return undefined;
}

function checkedJson(ctx: Context, body: unknown, result: Result | undefined): Json {
  if (result && body === result.view) return result.json;
  const { channel, sealed, responseMark } = exchangeOf(ctx);
  const stringify = channel && sealed ? channel.stringify : JSON.stringify;
  const error = errorBody(ctx.status, body);
  if (error) return stringify(error);
  if (responseMark === 'failed' || (ctx.status >= 400 && responseMark !== 'applied')) {
    throw blocked(
      `an error needs a status of 400 or more, and may have scalars under only ${ERROR_MEMBERS.join(', ')}. ` +
        'For another form, use errorResponses({ format }), or declare it, as in plainResponse(shape({ … }))',
    );
  }
  if (responseMark !== 'applied') throw unmarkedJson();
  const wrapper = around(body, result?.view);
  if (wrapper === undefined) {
    throw blocked(
      "a middleware has put more than scalars around the route's result, or has copied it. Keep " +
        "it whole, as in { code: 0, data: ctx.body }, or declare the wrapper on the route: encrypted(shape({ code: 'number', data: Dto }))",
    );
  }
  const [head, tail] = stringify(wrapper).split(`"${PLACE}"`) as [string, string];
  if (!result) return head;
  const { json } = result;
  return typeof json === 'string'
    ? head + json + tail
    : Buffer.concat([Buffer.from(head), json, Buffer.from(tail)]);
}

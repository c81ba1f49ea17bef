import { plainValue } from '../../dto/incoming/json-tree.js';
import { parseJson } from '../../dto/incoming/parse-json.js';
import { MAX_DEPTH } from '../../dto/limits.js';
import { isObject, type Members, setMember } from '../../dto/members.js';
import { blocked } from '../../dto/outgoing/values.js';

export type Json = Buffer | string;

/** What an exact route has written. Nothing can be added to it. */
export interface Result {
  json: Json;
  /** Stands in `ctx.body` until `fieldCrypto` sends the bytes. */
  view: object;
}

/** The data in what the exact writer wrote. An integer beyond 2^53 is the text of its digits. */
export function dataOf(json: Json): unknown {
  const text = json.toString();
  try {
    if (/[:,[]-?\d{16}/.test(text)) return plainValue(parseJson(text, MAX_DEPTH));
  } catch {
    // That parser is made for requests, and refuses some names.
  }
  return JSON.parse(text);
}

// Koa reads these of every body, to tell a stream.
const STREAM_PROBES = new Set<PropertyKey>([
  'readable',
  'pipe',
  'readableObjectMode',
  Symbol.toStringTag,
]);

/** Middleware may read the result as an object, which is parsed only then. */
export function resultOf(json: Json): Result {
  const copy = (json[0] === 0x5b || json[0] === '[' ? [] : {}) as Members;
  let isFilled = false;
  function filled(): object {
    if (isFilled) return copy;
    isFilled = true;
    for (const [name, value] of Object.entries(dataOf(json) as object)) {
      setMember(copy, name, frozen(value));
    }
    return copy;
  }
  const view = new Proxy(copy, {
    get: (_, name) => Reflect.get(STREAM_PROBES.has(name) ? copy : filled(), name),
    has: (_, name) => name in filled(),
    ownKeys: () => Reflect.ownKeys(filled()),
    getOwnPropertyDescriptor: (_, name) => Reflect.getOwnPropertyDescriptor(filled(), name),
    defineProperty: refuseChange,
    deleteProperty: refuseChange,
  });
  return { json, view };
}

function frozen(value: unknown): unknown {
  if (isObject(value)) Object.values(Object.freeze(value)).forEach(frozen);
  return value;
}

function refuseChange(): never {
  throw blocked(
    'a middleware changes the result of an exact route. Put scalars around it, as in ' +
      "{ code: 0, data: ctx.body }, or declare the member in the route's DTO with @PlainField()",
  );
}

import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import Router from '@koa/router';
import Koa from 'koa';
import Koa2 from 'koa2';
import { describe, expect, test } from 'vitest';
import {
  classic,
  decrypted,
  encrypted,
  EncryptField,
  errorResponses,
  fieldCrypto,
  Nested,
  plainResponse,
} from '../../src/index.js';
import { Address, Contact, Info, make, Person, Typed } from '../support/dtos.js';
import { enc, KEY, md5, send } from '../support/peers.js';
import { serveRoute } from '../support/route.js';
import { serve } from '../support/serve.js';

const SECRET = 'Sample Secret';
const row = Object.freeze({ name: SECRET, sex: 'F' });
const info = Object.freeze(make(Info, row));
const wire = { name: enc(SECRET), sex: 'F' };

class Staff extends Info {
  @EncryptField() phone!: string;
}
class Tree {
  @EncryptField() label!: string;
  @Nested(() => Tree) children!: Tree[];
}
class Guarded {
  #pin = SECRET;
  _phone = SECRET;
  @EncryptField() get pin() {
    return this.#pin;
  }
  @EncryptField() get phone() {
    return this._phone;
  }
}
class Shaped extends Info {
  toJSON() {
    return { name: this.name, kind: 'shaped' };
  }
}
class Entity {
  constructor(private values: object) {}
  toJSON() {
    return this.values;
  }
}
class Page {
  records!: unknown[];
}
class Envelope {
  @Nested(() => Page) data!: Page;
}

test.each<[string, any[], unknown, unknown]>([
  ['an instance', [], info, wire],
  ['one object used twice', [], { a: info, b: [info, [info]] }, { a: wire, b: [wire, [wire]] }],
  ['a subclass', [Info], make(Staff, { ...row, phone: '1' }), { ...wire, phone: enc('1') }],
  [
    "a base class, without its subclass's marks",
    [],
    make(Info, { phone: '1', name: '' }),
    { phone: '1', name: '' },
  ],
  ['a plain row', [Info], row, wire],
  [
    'rows without a prototype',
    [Info],
    [Object.assign(Object.create(null), row), null],
    [wire, null],
  ],
  [
    'rows in a page',
    [Info, { at: 'data.records' }],
    { name: 'list', data: { records: [row] } },
    { name: 'list', data: { records: [wire] } },
  ],
  [
    'rows in lists along the path',
    [Info, { at: 'groups[].rows' }],
    { groups: [{ rows: [row] }] },
    { groups: [{ rows: [wire] }] },
  ],
  [
    'rows in a marked envelope',
    [Info, { at: 'data.records' }],
    make(Envelope, { data: { records: [row] } }),
    { data: { records: [wire] } },
  ],
  [
    'an empty page',
    [Info, { at: 'records' }],
    { name: 'filter', records: [] },
    { name: 'filter', records: [] },
  ],
  [
    'a row with nothing to hide',
    [Info, { at: 'data' }],
    { data: { name: null, unit: { name: 'u' } } },
    { data: { name: null, unit: { name: 'u' } } },
  ],
  [
    'nested rows',
    [Person],
    { address: { street: 's' }, contacts: [{ phone: 'p' }] },
    { address: { street: enc('s') }, contacts: [{ phone: enc('p') }] },
  ],
  [
    'a recursive type',
    [Tree],
    { label: 'a', children: [{ children: [{ label: 'c' }] }] },
    { label: enc('a'), children: [{ children: [{ label: enc('c') }] }] },
  ],
  [
    'another class, with the marks of both',
    [Info],
    make(Contact, { ...row, phone: 'p' }),
    { ...wire, phone: enc('p') },
  ],
  ['getters', [], new Guarded(), { pin: wire.name, phone: wire.name }],
  ['toJSON', [], make(Shaped, row), { name: wire.name, kind: 'shaped' }],
  ["an ORM entity's toJSON", [Info], [new Entity(row)], [wire]],
  ['a toJSON that gives instances', [], { page: new Entity([info]) }, { page: [wire] }],
  [
    'a Map and a Set',
    [],
    { map: new Map([[1, info]]), set: new Set([info]) },
    { map: { 1: wire }, set: [wire] },
  ],
  ['a Map of rows', [Info], new Map([['a', row]]), { a: wire }],
  ['a Map as a row', [Info], new Map(Object.entries(row)), wire],
  [
    'null and absent values',
    [Person],
    { name: null, idCard: undefined, address: null },
    { name: null, address: null },
  ],
  [
    'digits and dates in text fields',
    [Typed],
    { tags: [138, 2n ** 64n, new Date(0), undefined] },
    { tags: [enc('138'), enc('18446744073709551616'), enc('1970-01-01T00:00:00.000Z'), null] },
  ],
  [
    'typed fields',
    [Typed],
    { amount: 0, flag: false, extra: [info, 1n] },
    { amount: enc('0'), flag: enc('false'), extra: enc(JSON.stringify([row, '1'])) },
  ],
  [
    'a bigint, a date and a function',
    [],
    { id: 2n ** 63n, at: new Date(0), run() {} },
    { id: '9223372036854775808', at: '1970-01-01T00:00:00.000Z' },
  ],
  [
    'a member named __proto__',
    [Info],
    JSON.parse('{"name":"","__proto__":{"a":1}}'),
    JSON.parse('{"name":"","__proto__":{"a":1}}'),
  ],
])('encrypts %s, and leaves the original alone', async (_, args, body, expected) => {
  const before = inspect(body, { depth: null });
  const { url } = await serveRoute([encrypted(...args)], () => body);
  for (let round = 0; round < 2; round++) {
    const { json, text, headers } = await send(url);
    expect(json).toEqual(expected);
    expect(headers.get('md5')).toBe(md5(text));
  }
  expect(inspect(body, { depth: null })).toBe(before);
});

describe.each([
  ['Koa 3', Koa],
  ['Koa 2', Koa2],
])('plaintext never leaves by accident on %s', (_, App) => {
  class Renaming extends Info {
    toJSON() {
      return { profile: { fullName: this.name } };
    }
  }
  class Flattening extends Info {
    toJSON() {
      return `${this.name} (${this.sex})`;
    }
  }
  const cycle = make(Tree, { label: SECRET });
  cycle.children = [cycle, cycle];

  test.each<[string, any[], () => unknown, RegExp]>([
    ['an instance on an unmarked route', [], () => info, /Info\.name would go out in clear/],
    [
      'an instance deep in an unmarked response',
      [],
      () => ({ a: [new Map([[SECRET, new Set([info])]])] }),
      /Info\.name/,
    ],
    ['an instance behind toJSON', [], () => ({ toJSON: () => info }), /Info\.name/],
    [
      'a nested row of an instance',
      [],
      () => make(Person, { address: { street: SECRET } }),
      /Address\.street/,
    ],
    ['a forgotten at', [encrypted(Info)], () => ({ code: 200, data: row }), /"name" holds a value/],
    ...[encrypted(), encrypted(Person)].map((mark): any => [
      'a spread instance that keeps a nested one',
      [mark],
      () => ({
        data: { ...make(Person, { idCard: SECRET, address: make(Address, { street: 'a' }) }) },
      }),
      /"idCard" would go out in clear from a plain copy/,
    ]),
    [
      'rows below a DTO with no marks',
      [encrypted(class Page {})],
      () => ({ records: [row] }),
      /"name"/,
    ],
    ...['id_card', 'IDCARD'].flatMap((column): any => [
      [
        `a column ${column}`,
        [encrypted(Person)],
        () => [{ name: 'a', [column]: SECRET }],
        /in place of Person\.idCard/,
      ],
      [
        `a column ${column} and a forgotten at`,
        [encrypted(Person)],
        () => ({ data: [{ [column]: SECRET }] }),
        /holds a value/,
      ],
    ]),
    ['a misspelt at', [encrypted(Info, { at: 'date' })], () => ({ data: [row] }), /"name"/],
    [
      'an at that stops short',
      [encrypted(Info, { at: 'data' })],
      () => ({ data: { records: [row] } }),
      /"name"/,
    ],
    [
      "a nested DTO's name",
      [encrypted(Person)],
      () => ({ data: { contacts: [{ phone: SECRET }] } }),
      /"phone"/,
    ],
    ['a spread instance', [encrypted()], () => ({ ...info }), /"name"/],
    ['text', [encrypted()], () => JSON.stringify(row), /text or a stream/],
    ['bytes', [encrypted()], () => Buffer.from(SECRET), /text or a stream/],
    ['a stream', [encrypted()], () => Readable.from([SECRET]), /text or a stream/],
    ['a web stream', [encrypted()], () => new Blob([SECRET]).stream(), /text or a stream/],
    [
      'an unparsed JSON column',
      [encrypted(Person)],
      () => ({ name: '', address: `{"street":"${SECRET}"}` }),
      /Person\.address/,
    ],
    [
      'an object in a text field',
      [encrypted(Info)],
      () => ({ name: { first: SECRET } }),
      /Info\.name does not fit/,
    ],
    [
      'a boolean in a text field',
      [encrypted(Info)],
      () => ({ name: true }),
      /Info\.name does not fit/,
    ],
    [
      'text in a number field',
      [encrypted(Typed)],
      () => ({ amount: SECRET }),
      /Typed\.amount does not fit/,
    ],
    [
      'NaN in a number field',
      [encrypted(Typed)],
      () => ({ amount: NaN }),
      /Typed\.amount does not fit/,
    ],
    [
      'a number in a boolean field',
      [encrypted(Typed)],
      () => ({ flag: 1 }),
      /Typed\.flag does not fit/,
    ],
    [
      'a toJSON that renames',
      [encrypted()],
      () => make(Renaming, row),
      /Renaming\.name under another name/,
    ],
    ['a toJSON that gives text', [], () => [make(Flattening, row)], /Flattening\.name/],
    ['a cycle', [encrypted()], () => cycle, /holds a cycle near Tree\.children/],
    ['a cycle in clear', [plainResponse()], () => cycle, /holds a cycle/],
    [
      'too many values',
      [encrypted(Typed)],
      () => ({ tags: Array(100_001).fill(SECRET) }),
      /limits\.values/,
    ],
  ])('%s', async (_, marks, respond, message) => {
    const { url, errors } = await serveRoute(marks, respond, { App });
    const { status, json } = await send(url);
    expect([status, Object.keys(json)]).toEqual([500, ['code', 'error', 'message']]);
    expect(json.message).toBe('The server could not answer this request');
    expect(errors).toHaveLength(1);
    expect(errors[0].message).toMatch(/^GET \/it: /);
    expect(errors[0].message).toMatch(message);
    expect(inspect(errors[0])).not.toContain(SECRET);
  });

  test.each([
    ['encrypted', encrypted()],
    ['decrypted', decrypted(Info)],
  ])('%s without fieldCrypto', async (_, mark) => {
    let ran = false;
    const router = new Router().get('/people/:id', mark, () => void (ran = true));
    const { url, errors } = await serve([router.routes()], App);
    expect([(await send(`${url}/people/1`)).status, ran]).toEqual([500, false]);
    expect(errors[0].message).toMatch(/^GET \/people\/:id: .*fieldCrypto/);
  });

  test('errorResponses alone also refuses an instance', async () => {
    const { url } = await serve([errorResponses(), (ctx) => void (ctx.body = info)], App);
    expect((await send(url)).json.error).toBe('PLAINTEXT_BLOCKED');
  });

  test("a host's error handler that only sets a status finds no body left", async () => {
    const careless = (ctx, next) => next().catch(() => (ctx.status = 500));
    const crypto = fieldCrypto({ scheme: classic({ key: KEY }) });
    const failLate = (ctx) => {
      ctx.body = row;
      throw new Error('late');
    };
    for (const layers of [[encrypted(Info), failLate], [(ctx) => void (ctx.body = info)]]) {
      const { status, text } = await send((await serve([careless, crypto, ...layers], App)).url);
      expect([status, text.includes(SECRET)]).toEqual([500, false]);
    }
  });

  test('an instance added after encryption is refused', async () => {
    const addLate = async (ctx, next) => {
      await next();
      ctx.body.extra = info;
    };
    const { url } = await serveRoute([addLate, encrypted()], () => info, { App });
    expect((await send(url)).json.error).toBe('PLAINTEXT_BLOCKED');
  });

  test.each<[string, any[], any, number, string]>([
    ['plainResponse', [plainResponse()], () => info, 200, JSON.stringify(row)],
    [
      'an instance with no marked value',
      [],
      () => make(Info, { name: null }),
      200,
      '{"name":null}',
    ],
    [
      'a plain object on an unmarked route',
      [],
      () => ({ ...row, id: 1n }),
      200,
      JSON.stringify({ ...row, id: '1' }),
    ],
    ['no content', [encrypted()], () => null, 204, ''],
    [
      'a redirect',
      [encrypted()],
      (_, ctx) => ctx.redirect('/a'),
      302,
      expect.stringContaining('/a'),
    ],
    [
      'the inner of two marks',
      [encrypted(Info), encrypted(Info)],
      () => row,
      200,
      JSON.stringify(wire),
    ],
    [
      'plainResponse inside a router-wide mark',
      [encrypted(), plainResponse()],
      () => info,
      200,
      JSON.stringify(row),
    ],
  ])('%s passes', async (_, marks, respond, status, text) => {
    const { url } = await serveRoute(marks, respond, { App });
    expect(await send(url)).toMatchObject({ status, text });
  });

  test("the handler's status and media type stay, and an envelope may be added", async () => {
    const envelope = async (ctx, next) => {
      await next();
      ctx.body.ok = true;
    };
    const { url } = await serveRoute(
      [envelope, encrypted()],
      (_, ctx) => {
        Object.assign(ctx, { body: info, status: 201, type: 'application/vnd.api+json' });
      },
      { App },
    );
    const { status, headers, json, text } = await send(url);
    expect([status, headers.get('content-type')]).toEqual([201, 'application/vnd.api+json']);
    expect([json, headers.get('md5')]).toEqual([{ ...wire, ok: true }, md5(text)]);
  });
});

test('a marked name passes in an envelope that is no copy of a DTO, or in a DTO with no marks', async () => {
  const envelope = await serveRoute([encrypted()], () => ({ name: 'Report', data: info }));
  expect((await send(envelope.url)).json).toMatchObject({
    name: 'Report',
    data: { name: enc(SECRET) },
  });
  const unit = await serveRoute([encrypted(class Unit {})], () => [{ name: 'Office' }]);
  expect((await send(unit.url)).json).toEqual([{ name: 'Office' }]);
});

test('a 201 with no body is empty', async () => {
  const { url } = await serveRoute([encrypted()], (_, ctx) => void (ctx.status = 201));
  expect(await send(url)).toMatchObject({ status: 201, text: '' });
});

test("the Gson dialect writes a subclass's members before its base's", async () => {
  class Employee extends Info {
    grade!: number;
  }
  const employee = make(Employee, { name: 'a', sex: 'F', grade: 3 });
  const scheme = classic({ key: KEY, dialect: 'gson' });
  const { url } = await serveRoute([encrypted()], () => employee, { scheme });
  expect((await send(url)).text).toBe(`{"grade":3,"name":"${enc('a')}","sex":"F"}`);
});

test.each([
  ['Koa 3', Koa],
  ['Koa 2', Koa2],
])('a long response keeps its type, order and digest on %s', async (_, App) => {
  const rows = Array.from({ length: 2000 }, (_, at) => ({ name: `示例${at}`, sex: '女' }));
  const { url } = await serveRoute([encrypted(Info)], () => rows, { App });
  const { headers, text, json } = await send(url);
  expect(text.length).toBeGreaterThan(64 * 1024);
  expect(json).toEqual(rows.map(({ name, sex }) => ({ name: enc(name), sex })));
  expect(headers.get('content-type')).toBe('application/json; charset=utf-8');
  expect(headers.get('md5')).toBe(md5(text));
});

test('a DTO with a method named pipe is no stream', async () => {
  class Piped extends Info {
    pipe() {}
  }
  const unmarked = await serveRoute([], () => make(Piped, row));
  expect((await send(unmarked.url)).json.error).toBe('PLAINTEXT_BLOCKED');
  const marked = await serveRoute([encrypted()], () => make(Piped, row));
  expect((await send(marked.url)).json).toEqual(wire);
});

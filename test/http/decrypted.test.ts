import { randomBytes } from 'node:crypto';
import { Agent, request } from 'node:http';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { bodyParser as newBodyParser } from '@koa/bodyparser';
import { IsIn, Length, Matches, validate, ValidateNested, validateOrReject } from 'class-validator';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import Koa2 from 'koa2';
import { describe, expect, test, vi } from 'vitest';
import {
  classic,
  decrypted,
  encrypted,
  EncryptField,
  fieldCrypto,
  Nested,
} from '../../src/index.js';
import { Address, Contact, Info, Person, Typed } from '../support/dtos.js';
import { enc, KEY, md5, send, sendClassic } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

const plain = { name: '示例', sex: 'F' };
const wire = { name: enc('示例'), sex: 'F' };
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const METHODS = ['POST', 'PUT', 'PATCH', 'DELETE'];

test.each([bodyParser, newBodyParser])(
  'the documented extendTypes reads any JSON',
  async (make) => {
    const parser = make({ extendTypes: { json: ['application/json', 'application/*+json'] } });
    const { url } = await serveRoute([decrypted(Person), encrypted()], undefined, { parser });
    for (const type of ['application/json', 'application/problem+json']) {
      const headers = { 'content-type': type };
      expect((await sendClassic(url, wire, plain, { headers })).json).toEqual(wire);
    }
  },
);

describe.each([
  ['Koa 3, koa-bodyparser', Koa, bodyParser()],
  ['Koa 2, koa-bodyparser', Koa2, bodyParser()],
  ['Koa 3, @koa/bodyparser', Koa, newBodyParser({ parsedMethods: METHODS })],
  ['Koa 2, @koa/bodyparser', Koa2, newBodyParser({ parsedMethods: METHODS })],
])('%s', (_, App, parser) => {
  const echo = (dto = Person) =>
    serveRoute([decrypted(dto), encrypted()], undefined, { App, parser });

  test('JSON, forms and queries work for every method', async () => {
    const { url, seen } = await echo();
    const query = new URLSearchParams(wire).toString();
    const headers = { md5: md5(JSON.stringify(plain)) };
    const answers = await Promise.all([
      ...METHODS.map((method) => sendClassic(url, wire, plain, { method })),
      ...METHODS.map((method) => sendClassic(url, query, plain, { method, headers: FORM })),
      ...[...METHODS, 'GET', 'OPTIONS'].map((method) =>
        send(`${url}?${query}`, { method, headers }),
      ),
    ]);
    expect(answers.map(({ json }) => json)).toEqual(answers.map(() => wire));
    expect(seen).toEqual(answers.map(() => plain));
  });

  test.each<[string, any, object?]>([
    ['a byte-order mark', `\ufeff${JSON.stringify(wire)}`],
    ['CRLF and indentation', JSON.stringify(wire, null, '\t').replaceAll('\n', '\r\n')],
    ['\\u escapes', `{"n\\u0061me":"${wire.name}","sex":"\\u0046"}`],
    ['upper-case hex', { ...wire, name: wire.name.toUpperCase() }],
    ['gzip', gzipSync(JSON.stringify(wire)), { 'content-encoding': 'gzip' }],
    ['deflate', deflateSync(JSON.stringify(wire)), { 'content-encoding': 'deflate' }],
    ['brotli', brotliCompressSync(JSON.stringify(wire)), { 'content-encoding': 'br' }],
    ['a charset in any case', wire, { 'content-type': 'APPLICATION/json;CHARSET="Utf-8"' }],
    ['a +json type', wire, { 'content-type': 'application/vnd.api+json' }],
  ])('%s changes nothing', async (_, body, headers) => {
    const { url } = await echo();
    expect((await sendClassic(url, body, plain, { headers })).json).toEqual(wire);
  });

  test('a chunked body may split a character', async () => {
    const { url, seen } = await echo();
    const body = Buffer.from(JSON.stringify({ sex: '女' }));
    const headers = { 'content-type': 'application/json', md5: md5(body) };
    await new Promise((resolve) => {
      const call = request(url, { method: 'POST', headers }, (response) =>
        response.resume().on('end', resolve),
      );
      call.write(body.subarray(0, 9), () => call.end(body.subarray(9)));
    });
    expect(seen).toEqual([{ sex: '女' }]);
  });

  const deep = (depth) => `${'{"a":'.repeat(depth)}1${'}'.repeat(depth)}`;
  const type = (value) => ({ 'content-type': value });
  test.each<[string, any, string, string, object?]>([
    ['plaintext in a field', { name: 'Sample' }, 'NOT_CIPHERTEXT', 'name'],
    ['a partial block', { idCard: wire.name.slice(2) }, 'NOT_CIPHERTEXT', 'idCard'],
    ['a number in a field', { name: 1 }, 'NOT_CIPHERTEXT', 'name'],
    ['an object in a field', { name: { $ne: 1 } }, 'NOT_CIPHERTEXT', 'name'],
    [
      'plaintext deep down',
      { contacts: [{}, { phone: '1' }] },
      'NOT_CIPHERTEXT',
      'contacts[1].phone',
    ],
    ['a list for the DTO', [wire], 'WRONG_SHAPE', ''],
    ['a list for a nested DTO', { address: [{}] }, 'WRONG_SHAPE', 'address'],
    ['a scalar for a nested DTO', { address: 'x' }, 'WRONG_SHAPE', 'address'],
    ['a DTO for a list', { contacts: {} }, 'WRONG_SHAPE', 'contacts'],
    ['a list in a list', { contacts: [[]] }, 'WRONG_SHAPE', 'contacts[0]'],
    ['a duplicate member', '{"sex":"F","s\\u0065x":"M"}', 'DUPLICATE_MEMBER', 'sex'],
    ['a repeated form key', 'sex=F&sex=M', 'DUPLICATE_MEMBER', 'sex', FORM],
    ['__proto__', '{"a":{"__proto__":{"polluted":1}}}', 'FORBIDDEN_MEMBER', '__proto__'],
    [
      'constructor',
      '{"constructor":{"prototype":{"polluted":1}}}',
      'FORBIDDEN_MEMBER',
      'constructor',
    ],
    ['__proto__ in a form', 'a[__proto__][polluted]=1', 'FORBIDDEN_MEMBER', '__proto__', FORM],
    ['a marked field in another spelling', { id_card: '1' }, 'FORBIDDEN_MEMBER', 'id_card'],
    ['no digest', wire, 'DIGEST_MISSING', 'md5', { md5: '' }],
    ['a digest that is none', wire, 'INTEGRITY_FAILED', '', { md5: 'z'.repeat(99) }],
    ['malformed JSON', '{"name":Sample', 'MALFORMED_BODY', 'JSON'],
    ['a scalar body', '"Sample"', 'MALFORMED_BODY', 'JSON'],
    ['GBK bytes', Buffer.from('7b2261223a22d5c5227d', 'hex'), 'MALFORMED_BODY', 'UTF-8'],
    [
      'GBK as identity',
      Buffer.from('7b2261223a22d5c5227d', 'hex'),
      'MALFORMED_BODY',
      'UTF-8',
      { 'content-encoding': 'identity' },
    ],
    ['GBK in a form', 'sex=%C4%D0', 'MALFORMED_BODY', 'UTF-8', FORM],
    ['broken gzip', wire, 'MALFORMED_BODY', 'gzip', { 'content-encoding': 'gzip' }],
    ['broken brotli', wire, 'MALFORMED_BODY', 'br', { 'content-encoding': 'br' }],
    ['an unknown encoding', wire, 'UNSUPPORTED_MEDIA_TYPE', 'lzma', { 'content-encoding': 'lzma' }],
    ['charset=GBK', wire, 'UNSUPPORTED_CHARSET', 'GBK', type('application/json; charset=GBK')],
    ['text/plain', wire, 'UNSUPPORTED_MEDIA_TYPE', 'text/plain', type('text/plain')],
    ['an unread +json type', wire, 'UNSUPPORTED_MEDIA_TYPE', 'x+json', type('application/x+json')],
    ['depth 33', deep(33), 'TOO_DEEP', ''],
    ['depth 100,000', deep(100_000), 'TOO_DEEP', ''],
    ["more than the parser's limit", { sex: 'x'.repeat(1_100_000) }, 'PAYLOAD_TOO_LARGE', ''],
  ])('%s is refused', async (_, body, error, subject, headers) => {
    const { url, seen } = await echo();
    const { status, json, text } = await sendClassic(url, body, body, { headers });
    expect(json).toMatchObject({ code: status, error, message: expect.stringContaining(subject) });
    expect(Math.floor(status / 100)).toBe(4);
    expect(text).not.toContain('Sample');
    expect(seen).toEqual([]);
    expect({}).not.toHaveProperty('polluted');
  });

  test.each([
    ['too large', 413, gzipSync(randomBytes(2_000_000))],
    ['broken', 400, randomBytes(2_000_000).fill(0, 0, 2)],
  ])('a compressed body that is %s leaves its connection usable', async (_, status, body) => {
    const { url } = await echo();
    const agent = new Agent({ keepAlive: true, maxSockets: 1 });
    const post = (data, more) =>
      new Promise((resolve, reject) => {
        const headers = { 'content-type': 'application/json', ...more };
        const call = request(url, { method: 'POST', agent, headers }, (response) =>
          resolve([response.resume().statusCode, call.reusedSocket]),
        );
        call.on('error', reject).end(data);
      });
    expect(await post(body, { 'content-encoding': 'gzip' })).toEqual([status, false]);
    await vi.waitFor(() => expect(Object.values(agent.freeSockets)).toHaveLength(1), 20_000);
    expect(await post('{}', { md5: md5('{}') })).toEqual([200, true]);
  });

  test('depth 32 passes', async () => {
    const { url } = await echo();
    expect((await sendClassic(url, deep(32), deep(32))).text).toBe(deep(32));
  });
});

test('a body that the parser skips for its method is refused, not replaced by the query', async () => {
  const { url, seen } = await serveRoute([decrypted(Info)], undefined, { parser: newBodyParser() });
  const { json } = await sendClassic(url, wire, {}, { method: 'DELETE' });
  expect([json.code, json.message, seen]).toEqual([415, expect.stringContaining('DELETE'), []]);
});

test('a repeated query key is refused', async () => {
  const { url, seen } = await serveRoute([decrypted(Info)]);
  const { json } = await send(`${url}?name=${wire.name}&name=${wire.name}`, {
    headers: { md5: '0' },
  });
  expect([json.error, seen]).toEqual(['DUPLICATE_MEMBER', []]);
});

test('a form nests as Spring binds it', async () => {
  const { url, seen } = await serveRoute([decrypted(Person)], () => 'ok');
  const form = `address.street=${enc('s')}&address[city]=a+b&contacts[0].phone=${enc('1')}&contacts[1][phone]=${enc('2')}&tags[]=x&tags[]=y&id=7`;
  const expected = {
    address: { street: 's', city: 'a b' },
    contacts: [{ phone: '1' }, { phone: '2' }],
    tags: ['x', 'y'],
    id: '7',
  };
  await sendClassic(url, form, expected, { headers: FORM });
  expect(seen).toEqual([expected]);
  expect(seen[0].contacts[1]).toBeInstanceOf(Contact);
});

test('the DTO is ctx.request.body, and a long integer keeps its digits', async () => {
  const { url, seen } = await serveRoute(
    [decrypted(Typed), encrypted()],
    (_, ctx) => ctx.request.body,
  );
  const rest = '"id":-9007199254740993,"safe":9007199254740991';
  const long = '1234567890123456789';
  const { json } = await sendClassic(
    url,
    `{"amount":"${enc(long)}",${rest}}`,
    `{"amount":"${long}",${rest}}`,
  );
  expect(seen).toEqual([{ amount: long, id: '-9007199254740993', safe: 9007199254740991 }]);
  expect(json.amount).toBe(enc(long));
});

test('[Dto] takes a list, and only a list', async () => {
  const { url, seen } = await serveRoute([decrypted([Info]), encrypted()]);
  expect((await sendClassic(url, wire, plain)).json.error).toBe('WRONG_SHAPE');
  expect((await sendClassic(url, [wire, wire], [plain, plain])).json).toEqual([wire, wire]);
  expect(seen[0][1]).toBeInstanceOf(Info);
});

test('an initial value tells a list, a Set and a Map, and a method is not replaced', async () => {
  class Book {
    @Nested(() => Address) byName = new Map<string, Address>();
    @EncryptField() phones = new Set<string>();
    @EncryptField() note = '';
    describe() {}
  }
  const { url, seen } = await serveRoute([decrypted(Book), encrypted()]);
  const body = { byName: { home: { street: enc('s') } }, phones: [enc('1')], note: '' };
  const text = { byName: { home: { street: 's' } }, phones: ['1'], note: '' };
  const extra = { describe: 1, toString: 2 };
  expect((await sendClassic(url, { ...body, ...extra }, { ...text, ...extra })).json).toEqual(body);
  expect(seen[0].byName.get('home')).toBeInstanceOf(Address);
  expect(seen[0].phones).toEqual(new Set(['1']));
  for (const wrong of [{ phones: enc('1') }, { note: [enc('1')] }, { byName: [] }]) {
    expect((await sendClassic(url, wrong, {})).json.error).toBe('WRONG_SHAPE');
  }
});

test('limits bound the encrypted values of a message', async () => {
  const { url, seen } = await serveRoute([decrypted(Typed)], () => 'ok');
  const tags = (length) => ({ tags: Array(length).fill('') });
  expect((await sendClassic(url, tags(100_001), tags(100_001))).json).toMatchObject({
    code: 413,
    error: 'TOO_MANY_VALUES',
  });
  expect(seen).toEqual([]);
  expect((await sendClassic(url, tags(100_000), tags(100_000))).text).toBe('ok');
  const tight = await serveRoute([decrypted(Typed)], () => 'ok', {
    limits: { values: 2, depth: 2 },
  });
  expect((await sendClassic(tight.url, tags(3), tags(3))).json.error).toBe('TOO_MANY_VALUES');
  const nested = await sendClassic(tight.url, { extra: enc('[[[1]]]') }, { extra: '[[[1]]]' });
  expect(nested.json.error).toBe('TOO_DEEP');
});

describe('validate', () => {
  class Line {
    @EncryptField() @Matches(/^\d+$/, { message: '$value is no phone' }) phone!: string;
  }
  class Form {
    @EncryptField() @Length(2, 4) name!: string;
    @IsIn(['F', 'M']) sex!: string;
    @Nested(() => Line) @ValidateNested() lines!: Line[];
  }

  test.each([validate, validateOrReject])(
    'sees plaintext, and lists fields but no values',
    async (check) => {
      const { url, seen, errors } = await serveRoute([decrypted(Form)], () => 'ok', {
        validate: check,
      });
      const post = (name, sex, phone) =>
        sendClassic(
          url,
          { name: enc(name), sex, lines: [{ phone: enc(phone) }] },
          { name, sex, lines: [{ phone }] },
        );
      const { json, text } = await post('SecretName', 'F', 'SecretPhone');
      expect(json).toMatchObject({
        code: 400,
        error: 'VALIDATION_FAILED',
        fields: ['name', 'lines[0].phone'],
      });
      expect([text.includes('Secret'), seen, errors]).toEqual([false, [], []]);
      expect((await post('示例', 'F', '100')).text).toBe('ok');
    },
  );

  test('passes a DTO that has no rules', async () => {
    const { url } = await serveRoute([decrypted(Info)], () => 'ok', { validate });
    expect((await sendClassic(url, wire, plain)).text).toBe('ok');
  });

  test('an answer that is no list lets nothing through', async () => {
    const { url, seen } = await serveRoute([decrypted(Info)], () => 'ok', {
      validate: () => false,
    });
    expect([(await sendClassic(url, wire, plain)).status, seen]).toEqual([500, []]);
  });
});

test('enabled: false passes plaintext as DTO instances, and warns once', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  const { url, seen } = await serveRoute([decrypted(Typed), encrypted()], undefined, {
    enabled: false,
  });
  const body = { amount: 1, extra: '1', tags: ['示例'] };
  const posted = await sendClassic(url, body, '', { headers: { md5: '' } });
  expect([posted.json, posted.headers.has('md5')]).toEqual([body, false]);
  expect((await send(`${url}?amount=2&flag=true`)).json).toEqual({ amount: 2, flag: true });
  expect((await sendClassic(url, { tags: [{ $ne: 1 }] }, '')).json.error).toBe('WRONG_TYPE');
  expect(seen[0]).toBeInstanceOf(Typed);
  expect(warn).toHaveBeenCalledTimes(1);
  warn.mockRestore();
});

const scheme = classic({ key: KEY });
test.each<[() => unknown, RegExp]>([
  [() => fieldCrypto(undefined as any), /expected an options object/],
  [() => fieldCrypto({} as any), /scheme: expected classic/],
  [() => fieldCrypto({ scheme: classic as any }), /scheme: expected classic/],
  [() => fieldCrypto({ scheme, enabled: 'false' as any }), /enabled: expected one of/],
  [() => fieldCrypto({ scheme, validate: true as any }), /validate: expected a function/],
  [() => fieldCrypto({ scheme, limits: { depth: 1e6 } }), /at most 500/],
  [() => classic({ key: KEY, header: 'a b' }), /header name/],
  [() => classic({ key: KEY, encoding: 'utf8' as any }), /encoding/],
  [() => decrypted(undefined as any), /expected a DTO class/],
  [() => encrypted(undefined, { at: 'data' }), /needs the DTO/],
  [() => encrypted(Info, { at: 'data..rows' }), /expected a path/],
])('wrong set-up %# fails at start-up', (setUp, message) => expect(setUp).toThrow(message));

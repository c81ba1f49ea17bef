// An exact response among the app's other middleware, and under each scheme.
import { Readable } from 'node:stream';
import Router from '@koa/router';
import bodyParser from 'koa-bodyparser';
import compress from 'koa-compress';
import json from 'koa-json';
import { describe, expect, test } from 'vitest';
import * as library from '../../../src/index.js';
import { make } from '../../support/dtos.js';
import { enc, KEY, md5, SECRET, send, sendClassic, signedPeer } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';
import { serve } from '../../support/serve.js';
import { answer, HASH, ID_CARD, opened, refusal, Resident, row, sent } from './app.js';

const { classic, encrypted, EncryptField, fieldCrypto, PlainField, plainResponse, shape } = library;
const SENT = { id: 1, idCard: `<${ID_CARD}>` };
const after = (change) => async (ctx, next) => {
  await next();
  change(ctx);
};
const wrapping = (wrap) => after((ctx) => (ctx.body = wrap(ctx.body)));
const withStatus = (status, body) => (ctx) => ((ctx.status = status), body);

describe('a route with no response mark', () => {
  test.each([
    ['a plain row', row()],
    ['an instance', make(Resident, row())],
    ['an empty list', []],
    ['JSON text', (ctx) => ((ctx.type = 'json'), JSON.stringify(row()))],
    ['a row with an error status', withStatus(409, { message: 'Taken', ...row() })],
    ['an object in an error', withStatus(409, { message: row() })],
    ["an error's names with 200", { code: 0, message: HASH }],
  ])('may not send %s', async (_, body) => {
    expect(await refusal([], body)).toContain('plainResponse(');
  });

  test('may not send JSON that a layer has serialized', async () => {
    expect(await refusal([json()], row())).toContain('needs a response mark');
  });

  test.each(['text', Buffer.from('text'), () => Readable.from(['text'])])(
    'sends text and streams',
    async (body) => {
      expect(await answer([], body)).toMatchObject({ status: 200, text: 'text' });
    },
  );
});

test('a result leaves as JSON, whatever has become of its type or of where Koa keeps it', async () => {
  function keptElsewhere(ctx, next) {
    let body;
    const { set } = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(ctx.response), 'body')!;
    Object.defineProperty(ctx.response, 'body', {
      get: () => body,
      set: (value) => (set!.call(ctx.response, value), (body = value)),
    });
    return next();
  }
  for (const layers of [
    [keptElsewhere, encrypted(Resident)],
    [encrypted(Resident), after((ctx) => ctx.remove('Content-Type'))],
  ]) {
    const reply = await answer(layers, row());
    expect(reply.headers.get('content-type')).toContain('application/json');
    expect(opened(reply.text)).toEqual(SENT);
  }
});

describe('an error', () => {
  const error = {
    code: 7,
    error: 'TAKEN',
    message: 'Taken',
    msg: null,
    fields: ['id'],
    data: null,
  };

  test.each([[[]], [[encrypted(Resident)]], [[plainResponse()]]])('needs no DTO', async (marks) => {
    expect(await answer(marks, withStatus(409, error))).toMatchObject({ status: 409, json: error });
  });

  test('goes by the DTO if it has more, or if the DTO encrypts one of its names', async () => {
    class Sms {
      @EncryptField() code;
    }
    const more = await answer(encrypted(Resident), withStatus(409, { ...error, ...row() }));
    const coded = await answer(encrypted(Sms), withStatus(409, { code: '1234' }));
    expect([opened(more.text), opened(coded.text)]).toEqual([SENT, { code: '<1234>' }]);
  });
});

describe('a middleware between the route and fieldCrypto', () => {
  class Reply {
    code = 0;
    constructor(public data) {}
    toJSON = undefined;
  }

  test.each([
    [
      (data) => ({ code: 0, at: new Date(0), data }),
      { code: 0, at: '1970-01-01T00:00:00.000Z', data: SENT },
    ],
    [(data) => ({ result: { ok: true, data } }), { result: { ok: true, data: SENT } }],
    [(data) => new Reply(data), { code: 0, data: SENT }],
    [(data) => ({ id: data.id, has: 'code' in data, data }), { id: 1, has: false, data: SENT }],
  ])('may put scalars around the result', async (wrap, expected) => {
    expect(await sent(Resident, row(), wrapping(wrap))).toEqual(expected);
  });

  test('reads a list as a list, and wraps a handler that gives nothing', async () => {
    const wrap = wrapping((data) => ({ count: Array.isArray(data) && data.length, data }));
    expect(await sent([Resident], [row()], wrap)).toEqual({ count: 1, data: [SENT] });
    expect(await sent(Resident, undefined, wrap)).toEqual({ count: false });
  });

  test.each([
    ['add a row', wrapping((data) => ({ data, user: row() }))],
    ['add a list', wrapping((data) => ({ data, hashes: [HASH] }))],
    ['add a toJSON', wrapping((data) => ({ data, toJSON: row }))],
    ['spread the result', wrapping((data) => ({ ...data, ...row() }))],
    ['replace the result', wrapping(() => row())],
    ['put it in a marked instance', wrapping((data) => make(Resident, row({ data })))],
    ['make other text of it', wrapping((data) => JSON.stringify({ data, ...row() }))],
  ])('may not %s', async (_, layer) => {
    expect(await refusal([layer, encrypted(Resident)], row())).toMatch(/middleware/);
  });

  test.each([(body) => (body.passwordHash = HASH), (body) => body.contacts.push(row())])(
    'may not change the result',
    async (change) => {
      const layer = after((ctx) => change(ctx.body));
      const { status, text } = await answer([layer, encrypted(Resident)], row({ contacts: [] }));
      expect([status, text.includes(HASH)]).toEqual([500, false]);
    },
  );

  test.each([json(), compress({ threshold: 0 })])('has its serializing undone', async (layer) => {
    const { text, headers } = await answer([layer, encrypted(Resident)], row());
    expect([opened(text), headers.get('md5')]).toEqual([SENT, md5(text)]);
  });
});

describe('one route at a time', () => {
  test('an exact route in an app that is not, and the other way round', async () => {
    const exact = await answer(encrypted(Resident, { exact: true }), row(), { exact: false });
    const loose = await answer(plainResponse({ exact: false }), { any: { thing: 1 } });
    expect([opened(exact.text), loose.json]).toEqual([SENT, { any: { thing: 1 } }]);
  });

  test('exact implies strict', async () => {
    await refusal(encrypted(Resident, { exact: false }), row({ 'spouse.idCard': ID_CARD }));
    expect(() =>
      fieldCrypto({ scheme: classic({ key: KEY }), exact: true, strict: false }),
    ).toThrow('implies strict');
  });

  test('plainResponse needs no fieldCrypto', async () => {
    const { url } = await serve([
      plainResponse(Resident, { exact: true }),
      (ctx) => (ctx.body = row()),
    ]);
    expect((await send(url)).json).toEqual({ id: 1, idCard: ID_CARD });
  });

  test('through a controller', async () => {
    const { Controller, DecryptMethod, EncryptMethod, Get, PlainResponse, Post } = library;
    @Controller()
    class Residents {
      @Post('/echo') @DecryptMethod(Resident) @EncryptMethod([Resident]) echo(one) {
        return [{ ...one, id: Number(one.passwordHash === undefined) }];
      }
      @Get('/loose') @PlainResponse({ exact: false }) loose() {
        return { any: 1 };
      }
      @Get('/unmarked') unmarked() {
        return row();
      }
    }
    const { url } = await serve([
      library.errorResponses(),
      bodyParser(),
      fieldCrypto({ scheme: classic({ key: KEY }), exact: true }),
      library.controllers([new Residents()]).routes(),
    ]);
    const echo = await sendClassic(`${url}/echo`, row({ idCard: enc(ID_CARD) }), row());
    expect(opened(echo.text)).toEqual([SENT]);
    expect((await send(`${url}/loose`)).json).toEqual({ any: 1 });
    expect((await send(`${url}/unmarked`)).json.error).toBe('PLAINTEXT_BLOCKED');
  });

  test("the library's own routes are exempt", async () => {
    const user = {
      id: 1,
      username: 'sample',
      passwordHash: await library.passwordEncoder().hash('sample password'),
    };
    const users = { byLogin: async () => user, byId: async () => user };
    const auth = library.createAuth({ secret: SECRET + SECRET, users });
    const crypto = fieldCrypto({ scheme: classic({ key: KEY }), exact: true });
    const { url } = await serve([
      bodyParser(),
      crypto,
      auth.authenticate(),
      new Router().use(auth.routes().routes()).routes(),
    ]);
    const login = { username: 'sample', password: 'sample password' };
    const { text } = await sendClassic(
      `${url}/auth/login`,
      { ...login, password: enc(login.password) },
      login,
    );
    const authorization = `Bearer ${opened(text).data.token.slice(1, -1)}`;
    expect((await send(`${url}/auth/me`, { headers: { authorization } })).json.data.username).toBe(
      'sample',
    );
  });
});

describe('schemes', () => {
  class Base {
    @PlainField() note;
    @PlainField() missing;
  }
  class Typed extends Base {
    @EncryptField() name;
    @EncryptField({ type: 'number' }) income;
    @EncryptField({ type: 'date' }) born;
    @EncryptField({ type: 'json' }) extra;
  }
  const typed = {
    note: 'a<b',
    missing: null,
    name: '示例',
    income: '1.50',
    born: new Date(0),
    extra: { a: null },
    passwordHash: HASH,
  };
  const clear = {
    note: 'a<b',
    missing: null,
    name: '示例',
    income: 1.5,
    born: '1970-01-01T00:00:00.000Z',
    extra: { a: null },
  };
  const marks = [wrapping((data) => ({ code: 0, msg: null, data })), encrypted(Typed)];
  const ciphertexts = `"name":"${enc('示例')}","income":"${enc('1.5')}","born":"${enc(clear.born)}","extra":"${enc('{"a":null}')}"`;

  test.each([
    ['json', `{"code":0,"msg":null,"data":{"note":"a<b","missing":null,${ciphertexts}}}`],
    ['fastjson', `{"code":0,"msg":null,"data":{"note":"a<b","missing":null,${ciphertexts}}}`],
    ['gson', `{"code":0,"data":{${ciphertexts},"note":"a\\u003cb"}}`],
  ])('classic, as %s', async (dialect: any, expected) => {
    const { text, headers } = await answer(marks, typed, {
      scheme: classic({ key: KEY, dialect }),
    });
    expect([text, headers.get('md5')!.padStart(32, '0')]).toEqual([expected, md5(expected)]);
    expect(headers.get('content-type')).toBe('application/json; charset=utf-8');
  });

  test('signed', async () => {
    const scheme = library.signed({ keys: { 'partner-1': SECRET } });
    const { url } = await serveRoute(marks, () => typed, { scheme, exact: true });
    const peer = signedPeer();
    const request = peer.sign('GET', '/it');
    const response = await send(url, request);
    const { data } = response.json;
    for (const name of ['name', 'income', 'born', 'extra']) data[name] = peer.dec(data[name]);
    expect([data, peer.verifies(request, response)]).toEqual([clear, true]);
  });

  test('envelope', async () => {
    const scheme = library.envelope({
      open: (text) => text,
      seal: (text) => ({ sealed: enc(text) }),
    });
    const { json } = await answer(marks, typed, { scheme });
    expect(json).toEqual({ sealed: enc(JSON.stringify({ code: 0, msg: null, data: clear })) });
  });

  test('enabled: false', async () => {
    expect((await answer(marks, typed, { enabled: false })).json.data).toEqual(clear);
  });

  test('a shape of a shape', async () => {
    const Page = shape({ total: 'number', records: [Resident] });
    expect(
      await sent(shape({ data: Page }), { data: { total: '1', records: [row()], sql: HASH } }),
    ).toEqual({
      data: { total: 1, records: [SENT] },
    });
  });
});

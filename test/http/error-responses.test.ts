import { once } from 'node:events';
import { get } from 'node:http';
import { expect, test } from 'vitest';
import { classic, createClient } from '../../src/client/index.js';
import { errorResponses, FieldCryptError } from '../../src/index.js';
import { KEY, send } from '../support/peers.js';
import { serveRoute } from '../support/route.js';
import { serve } from '../support/serve.js';

const thrower = (value) => () => Promise.reject(value);
const SERVER_FAULT = 'The server could not answer this request';

test.each<[string, any, number, string, string, number]>([
  ['no route', () => {}, 404, 'NOT_FOUND', 'Not Found', 0],
  [
    'a bare status',
    (ctx) => void (ctx.status = 429),
    429,
    'TOO_MANY_REQUESTS',
    'Too Many Requests',
    0,
  ],
  ['ctx.throw', (ctx) => ctx.throw(409, 'Taken'), 409, 'CONFLICT', 'Taken', 0],
  [
    'ctx.throw with a code',
    (ctx) => ctx.throw(409, 'Taken', { code: 'NAME_TAKEN' }),
    409,
    'NAME_TAKEN',
    'Taken',
    0,
  ],
  [
    "a host's own code",
    thrower(new FieldCryptError('NO_ROOM', { status: 422, message: 'Full' })),
    422,
    'NO_ROOM',
    'Full',
    0,
  ],
  [
    'a 4xx that is not exposed',
    thrower(Object.assign(new Error('inner'), { status: 400 })),
    400,
    'BAD_REQUEST',
    'Bad Request',
    0,
  ],
  ['a crash', thrower(new Error('inner')), 500, 'INTERNAL_ERROR', SERVER_FAULT, 1],
  ['a 5xx', (ctx) => ctx.throw(503, 'inner'), 503, 'SERVICE_UNAVAILABLE', 'Service Unavailable', 1],
  [
    'a status that is no error',
    thrower(Object.assign(new Error('inner'), { status: 200 })),
    500,
    'INTERNAL_ERROR',
    SERVER_FAULT,
    1,
  ],
  ['a thrown string', thrower('inner'), 500, 'INTERNAL_ERROR', SERVER_FAULT, 1],
  ['a thrown null', thrower(null), 500, 'INTERNAL_ERROR', SERVER_FAULT, 1],
])('%s', async (_, handler, code, error, message, events) => {
  const { url, errors } = await serve([errorResponses(), handler]);
  const { status, json, headers } = await send(url);
  expect([status, json]).toEqual([code, { code, error, message }]);
  expect([headers.get('x-crypto-error'), errors.length]).toEqual([error, events]);
});

test('messages can be Chinese, for all requests or for each', async () => {
  const fail = thrower(new FieldCryptError('NOT_CIPHERTEXT', { fields: ['name'] }));
  const fixed = await serve([errorResponses({ locale: 'zh-CN' }), fail]);
  expect((await send(fixed.url)).json.message).toBe('加密字段的内容不是密文：name');
  const locale = (ctx) => (ctx.query.zh ? 'zh-CN' : 'en');
  const { url } = await serve([errorResponses({ locale })]);
  expect((await send(`${url}?zh=1`)).json.message).toBe('资源不存在');
  expect((await send(url)).json.message).toBe('Not Found');
});

test('format gives any envelope, also with HTTP 200', async () => {
  const format = ({ code, message }, ctx) => {
    ctx.status = 200;
    return { code, msg: message, data: null };
  };
  const { url } = await serve([errorResponses({ format }), (ctx) => ctx.throw(403, 'No')]);
  const { status, json } = await send(url);
  expect([status, json]).toEqual([200, { code: 403, msg: 'No', data: null }]);
});

test("keeps the error's and CORS headers, and drops those of the replaced body", async () => {
  const { url } = await serve([
    errorResponses(),
    (ctx) => {
      ctx.set('Access-Control-Allow-Origin', '*');
      ctx.attachment('report.csv');
      ctx.throw(429, { headers: { 'Retry-After': '3' } });
    },
  ]);
  const headers = Object.fromEntries((await send(url)).headers);
  expect(headers).toMatchObject({
    'access-control-allow-origin': '*',
    'retry-after': '3',
    'content-type': 'application/json; charset=utf-8',
  });
  expect(headers).not.toHaveProperty('content-disposition');
});

test("a caller's text cannot add a line to a log", () => {
  const { message } = new FieldCryptError('DUPLICATE_MEMBER', {
    subject: `a\nb${'c'.repeat(999)}`,
  });
  expect(message).toMatch(/: a\?bc{197}$/);
});

test('a wrong option fails at start-up', () => {
  expect(() => errorResponses({ locale: 'zh' as any })).toThrow(/"zh-CN"/);
  expect(() => errorResponses({ format: {} as any })).toThrow(/expected a function/);
});

test("another service's refusal is a 502, not our own", async () => {
  const upstream = await serve([errorResponses(), thrower(new FieldCryptError('TOKEN_EXPIRED'))]);
  const client = createClient({ baseUrl: upstream.url, scheme: classic({ key: KEY }) });
  const { url, errors } = await serve([errorResponses(), () => client.get('/')]);
  expect((await send(url)).json).toMatchObject({ code: 502, error: 'BAD_GATEWAY' });
  expect(errors).toMatchObject([{ code: 'TOKEN_EXPIRED' }]);
});

test.each(['http://[x/it', 'http://%zz@sample.test/it', 'http://'])(
  'the request target %s is a 4xx',
  async (path) => {
    const { origin, seen, errors } = await serveRoute([], () => ({}));
    const [response] = await once(get(origin, { path }), 'response');
    expect([400, 404]).toContain(response.resume().statusCode);
    expect([seen, errors]).toEqual([[], []]);
  },
);

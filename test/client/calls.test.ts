import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Address, PAIRS, Person, plain, SAMPLE, start } from './app.js';

const both = { encrypt: Person, decrypt: Person };

describe.each(Object.keys(PAIRS))('under %s', (pair) => {
  it.each(['POST', 'PUT', 'PATCH', 'DELETE'])('sends a JSON body with %s', async (method) => {
    const { connect, inputs } = await start(pair);
    const onExchange = vi.fn();
    const body = structuredClone(SAMPLE);
    const reply = await connect({ onExchange }).request<any>(method, '/people', { body, ...both });
    expect(inputs).toEqual([SAMPLE]);
    expect(reply.status).toBe(200);
    expect(reply.data).toEqual(SAMPLE);
    expect(reply.data).toBeInstanceOf(Person);
    expect(reply.data.address).toBeInstanceOf(Address);
    expect(body).toEqual(SAMPLE);

    const [[exchange]] = onExchange.mock.calls;
    expect(exchange).toMatchObject({ input: SAMPLE, data: SAMPLE, response: { status: 200 } });
    for (const wire of [exchange.request.body, exchange.response.body]) {
      expect(wire).toContain('样例市');
      expect(wire).not.toMatch(/Sample Street|13800000000|𠮷|1234\.5/u);
    }
  });

  it('sends a query and a form, whose plain values arrive as strings', async () => {
    const { api, inputs, requests } = await start(pair);
    const input = { ...SAMPLE, remark: null, contacts: [null, {}, ...SAMPLE.contacts] };
    await api.get('/people', { query: input, ...both });
    await api.delete('/people', { query: input, ...both });
    await api.post('/people', undefined, { form: input, ...both });
    await api.get('/people?id=7', { query: { ...input, id: undefined }, ...both });
    expect(inputs).toEqual(Array(4).fill({ ...SAMPLE, id: '7' }));
    expect(requests[0].url).not.toContain('13800000000');
    expect(await api.request('HEAD', '/people', { query: input, ...both })).toMatchObject({
      status: 200,
      data: undefined,
    });
  });

  it('carries any text, a lone surrogate as U+FFFD where it goes through UTF-8', async () => {
    const { api, inputs } = await start(pair);
    const unit = fc.oneof(
      fc.string({ unit: 'binary', maxLength: 2 }),
      fc.constantFrom(...'+&=%\'"\\ \n\u2028\ufeff<', '\ud800', '\udc00'),
    );
    const text = fc.string({ unit, maxLength: 6 });
    const utf8 = (value) => Buffer.from(value).toString();
    const property = fc.asyncProperty(text, text, async (name, sex) => {
      const secret = ['classic', 'gson'].includes(pair) ? utf8(name) : name;
      expect(await api.post('/people', { name, sex }, both)).toEqual({ name: secret, sex });
      await api.get('/people', { query: { name, sex }, ...both });
      expect(inputs.at(-1)).toEqual({ name: secret, sex: utf8(sex) });
    });
    await fc.assert(property, { seed: 3, numRuns: 30 });
  });

  it('encrypts DTO instances unasked, and lists', async () => {
    const { api, inputs } = await start(pair);
    const address = Object.assign(new Address(), { street: 'Nested' });
    await api.post('/people', { address });
    expect(inputs).toEqual([{ address: { street: 'Nested' } }]);
    const list = [{ name: 'A' }, { name: 'B' }];
    expect(await api.post('/batch', list, { encrypt: [Person], decrypt: Person })).toEqual(list);
  });

  it('names fields by path, with types and DTOs', async () => {
    const { api, inputs } = await start(pair);
    const body = { name: 'A', salary: 5, contacts: [{ phone: '1' }] };
    const fields = { name: 'string', salary: 'number', 'contacts[].phone': 'string' } as const;
    expect(await api.post('/people', body, { encrypt: fields, decrypt: fields })).toEqual(body);
    expect(inputs).toEqual([body]);

    const byPath: any = await api.get('/page', { decrypt: ['data.records[].name'] });
    expect(byPath.data.records.map((row) => row.name)).toEqual([SAMPLE.name, 'Second']);
    const byDto: any = await api.get('/page', { decrypt: { 'data.records': Person } });
    expect(plain(byDto)).toEqual({ data: { total: 2, records: [SAMPLE, { name: 'Second' }] } });
    expect(byDto.data.records[1]).toBeInstanceOf(Person);
  });

  it('calls routes with no marks', async () => {
    const { api } = await start(pair);
    const raw = (text, options = {}) => api.get('/raw', { query: { text }, ...options });
    expect(await api.post('/echo?a=1&a=2', { b: 1 }, { query: { 'page.size': 5 } })).toEqual({
      query: 'a=1&a=2&page.size=5',
      body: { b: 1 },
    });
    expect(await api.get('/echo?a=1&a=2')).toMatchObject({ query: 'a=1&a=2' });
    expect(await api.put('/echo?')).toMatchObject({ query: '' });
    expect(await api.get('/empty', { decrypt: Person })).toBeUndefined();
    expect(await raw('hello')).toBe('hello');
    expect(await raw('{"id":1234567890123456789}')).toEqual({ id: '1234567890123456789' });
    expect(await raw('{"constructor":1}')).toEqual({ constructor: 1 });
    expect(await raw('[1]', { responseType: 'text' })).toBe('[1]');
    expect(await api.get('/bytes', { responseType: 'bytes' })).toEqual(
      Uint8Array.of(0xef, 0xbb, 0xbf, 0, 0xff),
    );
  });

  it('throws the code, status and message of the server', async () => {
    const { api } = await start(pair);
    await expect(api.get('/refuse')).rejects.toMatchObject({
      name: 'FieldCryptError',
      code: 'OUT_OF_STOCK',
      status: 422,
      message: 'Out of stock',
      headers: { 'Retry-After': '3' },
      verified: ['shared', 'sm2'].includes(pair),
    });
    await expect(api.post('/people', { name: 'clear' })).rejects.toMatchObject({
      code: 'NOT_CIPHERTEXT',
      fields: ['name'],
    });
  });

  it('throws an error that comes as HTTP 200', async () => {
    const format = ({ code, message }, ctx) => ((ctx.status = 200), { code, msg: message });
    const { api } = await start(pair, { errors: { format } });
    await expect(api.get('/refuse')).rejects.toMatchObject({
      code: 'OUT_OF_STOCK',
      status: 422,
      body: { code: 422, msg: 'Out of stock' },
    });
  });

  it('follows no redirect', async () => {
    const { api, requests } = await start(pair);
    await expect(api.get('/redirect')).rejects.toMatchObject({ code: 'RESPONSE_UNVERIFIED' });
    expect(requests).toHaveLength(1);
  });
});

it('uploads multipart bodies where the server allows them', async () => {
  const { api } = await start('shared', { scheme: { uploads: ['/upload'] } });
  const body = new FormData();
  body.set('file', new Blob(['contents']), 'sample.txt');
  const headers = { 'Content-Type': 'application/json' };
  expect(await api.post('/upload', body, { headers })).toEqual({ text: 'contents' });
  await expect(api.post('/echo', body)).rejects.toMatchObject({ code: 'UNSUPPORTED_MEDIA_TYPE' });
});

it('reads an unsigned stream only when asked to', async () => {
  const { api } = await start();
  const read = async (path) =>
    new Response(await api.get<any>(path, { responseType: 'stream' })).text();
  await expect(api.get('/stream')).rejects.toMatchObject({ code: 'RESPONSE_UNVERIFIED' });
  expect(await read('/stream')).toBe('onetwo');
  expect(await read('/raw?text=signed')).toBe('signed');
  await expect(read('/refuse')).rejects.toMatchObject({ code: 'OUT_OF_STOCK', verified: true });
});

it('signs the whole path behind a gateway that strips a prefix', async () => {
  const gateway = (ctx, next) => {
    ctx.originalUrl = ctx.url = ctx.url.replace(/^\/api\/v1/, '');
    return next();
  };
  const scheme = { publicPrefix: '/api/v1' };
  const { url, connect, requests } = await start('shared', { scheme, before: [gateway] });
  await connect({ baseUrl: `${url}/api/v1` }).get('/echo');
  await connect({ baseUrl: `${url}/api/v1/` }).get("echo?q=杭 州'");
  expect(requests.map((request) => request.url)).toEqual([
    '/api/v1/echo',
    '/api/v1/echo?q=%E6%9D%AD%20%E5%B7%9E%27',
  ]);
});

it("signs the caller's own Authorization and media type", async () => {
  const { connect, requests } = await start();
  const api = connect({ headers: { Authorization: ' Basic abc ', 'X-App': 'one' } });
  const headers = { 'Content-Type': 'application/vnd.api+json; charset=UTF-8', 'x-app': 'two' };
  expect(await api.post('/people', { name: 'A' }, { headers, ...both })).toEqual({ name: 'A' });
  expect(requests[0].headers).toMatchObject({ authorization: 'Basic abc', 'x-app': 'two' });
});

it('keeps the outcome of a call whose hook throws', async () => {
  const { connect } = await start();
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
  const fault = new Error('hook');
  const onExchange = () => {
    throw fault;
  };
  expect(await connect({ onExchange }).get('/raw?text=ok')).toBe('ok');
  expect(logged).toHaveBeenCalledWith(fault);
  logged.mockRestore();
});

import fc from 'fast-check';
import Koa from 'koa';
import mount from 'koa-mount';
import { describe, expect, test } from 'vitest';
import * as client from '../../src/client/index.js';
import { errorResponses, fieldCrypto, signed } from '../../src/index.js';
import { usualQuery } from '../../src/schemes/signed/usual-query.js';
import { PAIRS, Person, SAMPLE, start } from '../client/app.js';
import { SECRET, send, signedPeer } from '../support/peers.js';
import { QUERY_REWRITES, queryGateway } from '../support/query-gateways.js';
import { serve } from '../support/serve.js';

const peer = signedPeer();
const layers = () => [
  errorResponses(),
  fieldCrypto({ scheme: signed({ keys: { 'partner-1': SECRET } }) }),
  (ctx) => void (ctx.body = { seen: ctx.url }),
];

test.each([
  ["?q=o'k&a=1", '?a=1&q=o%27k'],
  ['?q=a+b%2bc&p=%7e*(!)', '?p=~%2A%28%21%29&q=a%20b%2Bc'],
  ['?s=2&flag&&s=1&a==', '?a=%3D&flag=&s=2&s=1'],
  ['?t[10]=x&t[2]=y&t.1=z', '?t.1=z&t%5B2%5D=y&t%5B10%5D=x'],
  ['?t[0]=x&t[]=y&a=1', '?a=1&t%5B0%5D=x&t%5B%5D=y'],
  ['?r[].b=1&r[].a=2', '?r%5B%5D.b=1&r%5B%5D.a=2'],
  ['?gbk=%d6%d0&q=100%&名=😀', '?%E5%90%8D=%F0%9F%98%80&gbk=%D6%D0&q=100%25'],
  ['?&', ''],
])('the usual spelling of %s is %s', (query, usual) => {
  expect([usualQuery(query), usualQuery(usual)]).toEqual([usual, usual]);
});

describe.each(Object.entries(QUERY_REWRITES))('behind a gateway that uses %s', (_, rewrite) => {
  test('the client is understood, with long lists and encrypted members', async () => {
    const { url, connect, inputs } = await start();
    const api = connect({ baseUrl: await queryGateway(url, rewrite) });
    const aliases = Array.from({ length: 12 }, (_, at) => `alias ${at}`);
    const query = { sex: "o'k *~+", name: SAMPLE.name, aliases, contacts: SAMPLE.contacts };
    await api.get('/people', { query, encrypt: Person });
    expect(inputs).toEqual([query]);
    expect(await api.post('/echo?s=2&flag&s=1', { b: 2 }, { query: { a: 1 } })).toEqual({
      query: 'a=1&flag=&s=2&s=1',
      body: { b: 2 },
    });
  });

  test('any query comes back to its usual spelling, with the same values', () => {
    const name = fc.constantFrom('a', 'B', 'a-b', 'a_b', 'a.b', 't[2]', 't[10]', 'u[]', '名', '7');
    const pairs = fc.array(fc.tuple(name, fc.string({ unit: 'binary', maxLength: 5 })));
    const property = fc.property(pairs, (given) => {
      const before = new URLSearchParams(given);
      const usual = usualQuery(`?${before}`);
      expect(usualQuery(`?${rewrite(usual.slice(1))}`)).toBe(usual);
      const after = new URLSearchParams(usual);
      for (const [key] of given) expect(after.getAll(key)).toEqual(before.getAll(key));
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });
});

test.each([
  ['/?s=1&s=2', '/?s=2&s=1'],
  ['/?s=1&s=2', '/?s=1,2'],
  ['/?s=1&s=1', '/?s=1'],
  ['/?s%5B%5D=1&s%5B%5D=2', '/?s[]=2&s[]=1'],
  ['/?r%5B%5D.b=1&r%5B%5D.a=2', '/?r[].a=2&r[].b=1'],
  ['/?a=1', '/?a=1&b='],
  ['/?a=1%26b%3D2', '/?a=1&b=2'],
  ['/?a%3D1=2', '/?a=1=2'],
  ['/?a=%2B', '/?a=+'],
  ['/?a=%2520', '/?a=%20'],
  ['/?a=%D6%D0', '/?a=%EF%BF%BD%EF%BF%BD'],
  ['/?a=1', '/?A=1'],
])('%s, arriving as %s, is refused', async (sent, arrived) => {
  const { url } = await serve(layers());
  expect((await send(url + arrived, peer.sign('GET', sent))).json.error).toBe('SIGNATURE_INVALID');
});

test('a caller that signs its own spelling is served as it sent it', async () => {
  const { url } = await serve(layers());
  const target = '/?q=a+b&flag&a=%7e';
  expect((await send(url + target, peer.sign('GET', target))).json).toEqual({ seen: target });
});

test('the client signs exactly what it sends, as a server with no second try needs', () => {
  const scheme = client.signed({ keyId: 'partner-1', secret: SECRET });
  const baseUrl = 'http://127.0.0.1:1';
  const { url, headers } = client.createClient({ baseUrl, scheme }).prepare('GET', "/?q=o'k&a");
  const { 'x-crypto-timestamp': timestamp, 'x-crypto-nonce': nonce } = headers;
  expect(url).toBe(`${baseUrl}/?a=&q=o%27k`);
  expect(headers).toMatchObject(peer.sign('GET', '/?a=&q=o%27k', '', { timestamp, nonce }).headers);
});

test("classic keeps the caller's order, which its digest covers", () => {
  const api = client.createClient({
    baseUrl: 'http://127.0.0.1:1',
    scheme: PAIRS.classic.client(),
  });
  expect(api.prepare('GET', '/', { query: { b: 1, a: 2 } }).url).toMatch(/\?b=1&a=2$/);
});

test('path and query are both put back, under koa-mount too', async () => {
  const inner = new Koa();
  for (const layer of layers()) inner.use(layer);
  const { url } = await serve([mount('/v1', inner)]);
  const init = peer.sign('GET', '/v1/u/a%40b?a=%20&b=1');
  expect((await send(`${url}/v1/u/a@b?b=1&a=+`, init)).json.seen).toBe('/u/a%40b?a=%20&b=1');
});

test('a query that middleware above has rewritten is not put back over it', async () => {
  const narrow = (ctx, next) => ((ctx.query = { ...ctx.query, tenant: 'own' }), next());
  const { url, errors } = await serve([narrow, ...layers()]);
  expect((await send(`${url}/?b=1&a=2`, peer.sign('GET', '/?a=2&b=1'))).status).toBe(401);
  expect(errors[0].cause.message).toMatch(/put that middleware below/);
});

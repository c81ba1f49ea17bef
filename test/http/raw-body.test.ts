import { buffer } from 'node:stream/consumers';
import { describe, expect, test } from 'vitest';
import { decrypted, EncryptField, signed } from '../../src/index.js';
import { enc, md5, SECRET, send, signedPeer } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

class Row {
  @EncryptField() name;
}

describe.each([
  ['a Buffer', (bytes) => bytes],
  ['a Uint8Array', (bytes) => new Uint8Array(bytes)],
])('a rawBody that is %s', (_, keep) => {
  const parser = async (ctx, next) => {
    ctx.request.rawBody = keep(await buffer(ctx.req));
    await next();
  };
  const route = (options = {}) => serveRoute([decrypted(Row)], () => 'ok', { parser, ...options });
  const plain = { name: '示例', note: '\ufffd' };
  const json = JSON.stringify({ ...plain, name: enc(plain.name) });

  test.each<[string, any, unknown]>([
    ['application/json', json, plain],
    ['application/json', `\ufeff${json}`, plain],
    ['application/x-www-form-urlencoded', `name=${enc(plain.name)}&note=%EF%BF%BD`, plain],
    ['application/json', Buffer.from('{"note":"\xd5\xc5"}', 'latin1'), 'MALFORMED_BODY'],
    ['application/json; charset=gbk', json, 'UNSUPPORTED_CHARSET'],
  ])('is read as text is: %s %#', async (type, body, expected) => {
    const { url, seen } = await route();
    const headers = { 'content-type': type, md5: md5(JSON.stringify(plain)) };
    const answer = await send(url, { method: 'POST', headers, body });
    expect(seen[0] ?? answer.json.error).toEqual(expected);
  });

  test('is what a signature covers', async () => {
    const { url, seen } = await route({ scheme: signed({ keys: { partner: SECRET } }) });
    const request = () => signedPeer('partner', SECRET).sign('POST', '/it', '{"note":"示例"}');
    expect((await send(url, { ...request(), body: '{"note":"示"}' })).status).toBe(401);
    await send(url, request());
    expect(seen).toEqual([{ note: '示例' }]);
  });
});

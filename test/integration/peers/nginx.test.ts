import Router from '@koa/router';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import * as client from '../../../src/client/index.js';
import { decrypted, encrypted, errorResponses, fieldCrypto, signed } from '../../../src/index.js';
import { Person } from '../../client/app.js';
import { SECRET, signedPeer } from '../../support/peers.js';
import { freePort, scratchFolder, start } from '../../support/processes.js';

const folder = scratchFolder();
let upstream, nginx, port, api;

beforeAll(async () => {
  const router = new Router()
    .post('/people/:id', decrypted(Person), encrypted(Person), (ctx) => {
      ctx.body = { ...ctx.state.input, id: ctx.params.id };
    })
    .get('/u/*rest', (ctx) => void (ctx.body = { rest: ctx.params.rest, q: ctx.query.q }));
  const scheme = signed({ keys: { 'partner-1': SECRET }, publicPrefix: '/api' });
  const app = new Koa().on('error', () => {});
  app.use(errorResponses()).use(bodyParser()).use(fieldCrypto({ scheme })).use(router.routes());
  upstream = app.listen(0, '127.0.0.1');
  await once(upstream, 'listening');

  port = await freePort();
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];
  writeFileSync(
    join(folder.path, 'nginx.conf'),
    `daemon off; pid nginx.pid; error_log stderr notice; events {}
    http {
      access_log off;
      ${temporary.map((name) => `${name}_temp_path ${name};`).join(' ')}
      upstream up { server 127.0.0.1:${upstream.address().port}; }
      server { listen 127.0.0.1:${port}; location /api/ { proxy_pass http://up/; } }
    }`,
  );
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const settings = ['-p', folder.path, '-c', 'nginx.conf'];
  nginx = await start('nginx', settings, /start worker process/, { env });
  api = client.createClient({
    baseUrl: `http://127.0.0.1:${port}/api`,
    scheme: client.signed({ keyId: 'partner-1', secret: SECRET }),
  });
});

afterAll(async () => {
  await nginx?.stop();
  upstream?.close();
  folder.remove();
});

/** A peer that signs and sends the target as it is given, as 0.1.0 and the Java client do. */
async function verbatim(target) {
  const path = `/api${target}`;
  const { headers } = signedPeer().sign('GET', path);
  const [response] = await once(get({ host: '127.0.0.1', port, path, headers }), 'response');
  return JSON.parse(await text(response));
}

const ASCII = Array.from({ length: 127 }, (_, at) => String.fromCharCode(at + 1));
const VALUES = [...ASCII.filter((one) => one !== '/'), '示例𠮷', '%40', '%2F'].map(
  (one) => `a${one}b@c`,
);
const hex = (value) => Buffer.from(value).toString('hex').replace(/../g, '%$&');
const escaping = (pattern) => (value) =>
  encodeURIComponent(value).replace(pattern, (found) => hex(found).toUpperCase());
const lowerCase = (value) => encodeURIComponent(value).replace(/%../g, (one) => one.toLowerCase());

const MIXED = [
  'ann%40example.com:disable',
  'a%40x,b%40y',
  'a%40x,b%2Bc%40y,d%40z,e%40z',
  '12:00:00/a%40x%2Cb%40y%2Cc%40z/@me',
  'a@b/c:d/e,f/g+h/i=j',
  'a%40b/c%3Ad/e%2Cf/g%2Bh/i%3Dj',
];

describe('a peer that sends the path as it signed it', () => {
  it.each([
    ['encodeURIComponent', encodeURIComponent],
    ['a strict RFC 3986 encoder', escaping(/[!'()*]/g)],
    ["the escapes of Java's URLEncoder", escaping(/[!'()~]/g)],
    ['lower-case escapes', lowerCase],
  ])('gets every character through, in path and query, with %s', async (_, encode) => {
    for (const value of VALUES) {
      const answer = await verbatim(`/u/${encode(value)}?q=${encode(value)}`);
      expect(answer).toEqual({ rest: value, q: value });
    }
  });

  it.each(MIXED)('gets %s through', async (path) => {
    expect(await verbatim(`/u/${path}`)).toEqual({ rest: decodeURIComponent(path) });
  });

  it.each(['/u/a%2Fb', '/u/a%2fb', '/u/a//b', '/u/a/%2E%2E/b'])(
    'is refused for %s',
    async (path) => {
      expect((await verbatim(path)).error).toBe('SIGNATURE_INVALID');
    },
  );
});

describe('the client', () => {
  it.each([
    ['encodeURIComponent', encodeURIComponent],
    ['an escape for every byte', hex],
  ])('gets every character through, in path and query, with %s', async (_, encode) => {
    for (const value of VALUES) {
      const answer = await api.get(`/u/${encode(value)}`, { query: { q: value } });
      expect(answer).toEqual({ rest: value, q: value });
    }
  });

  it.each([...MIXED, '示例|a^b[c]', 'a%40b@c%2cde%7E/%41/%e4%B8%aD'])(
    'gets %s through',
    async (path) => {
      expect(await api.get(`/u/${path}`)).toEqual({ rest: decodeURIComponent(path) });
    },
  );

  it('encrypts and decrypts', async () => {
    const fields = { encrypt: Person, decrypt: Person };
    const person = await api.post('/people/ann%40example.com', { name: '示例' }, fields);
    expect(person).toMatchObject({ id: 'ann@example.com', name: '示例' });
  });

  it.each([
    ['changes the segments', '/u/a%2Fb%40c'],
    ['hides which commas were escaped', '/u/a%2Cb%2Cc,d%2Ce'],
  ])('is refused where nginx %s', async (_, path) => {
    await expect(api.get(path)).rejects.toMatchObject({ code: 'SIGNATURE_INVALID' });
  });

  it('signs exactly what it sends, which is all that a 0.1.0 server accepts', () => {
    for (const path of [...MIXED, hex('a@b|示')]) {
      const { url, headers } = api.prepare('GET', `/u/${path}`);
      const extra = { timestamp: headers['x-crypto-timestamp'], nonce: headers['x-crypto-nonce'] };
      expect(headers).toEqual(signedPeer().sign('GET', new URL(url).pathname, '', extra).headers);
    }
  });

  it.each(MIXED)('leaves %s as it is given', (path) => {
    expect(api.prepare('GET', `/u/${path}`).url).toBe(`http://127.0.0.1:${port}/api/u/${path}`);
  });
});

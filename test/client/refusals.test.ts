import { inspect } from 'node:util';
import { describe, expect, it, vi } from 'vitest';
import { classic, createClient, signed } from '../../src/client/index.js';
import * as server from '../../src/index.js';
import { Address, key, Person, secret, sm2 } from './app.js';

function offline(options = {}) {
  const fetch = vi.fn();
  const baseUrl = 'http://api.invalid/api';
  return { fetch, api: createClient({ baseUrl, scheme: classic({ key }), fetch, ...options }) };
}

async function refusal(method, path, options) {
  const { api, fetch } = offline();
  const error = await api.request(method, path, options).catch((thrown) => thrown);
  expect(fetch).not.toHaveBeenCalled();
  expect(inspect(error)).not.toContain('SECRET');
  return error.code;
}

const address = Object.assign(new Address(), { street: 'SECRET' });

describe('a marked value does not go out in clear', () => {
  it.each<[string, object, string?]>([
    ['a row in a wrapper', { body: { data: { name: 'SECRET' } }, encrypt: Person }],
    ['a wrong place', { body: { name: 'SECRET' }, encrypt: { data: Person } }],
    ['a wrong path', { body: { user: { name: 'SECRET' } }, encrypt: ['name'] }],
    ['one wrong path of two', { body: { a: 'x', c: { b: 'SECRET' } }, encrypt: ['a', 'b'] }],
    ['a slip in spelling', { body: { id_card: 'SECRET' }, encrypt: ['idCard'] }],
    ['a wrapper beside an instance', { body: { address, x: { id: 'SECRET' } }, encrypt: ['id'] }],
    ['a value of another type', { body: { name: { a: 'SECRET' } }, encrypt: Person }],
    ['JSON text for a DTO', { body: { address: '{"street":"SECRET"}' }, encrypt: Person }],
    ['an instance in the query beside a body', { body: {}, query: address }],
    ['a name in the query beside a body', { body: {}, query: { name: 'SECRET' }, encrypt: Person }],
    ['a name in the path', { encrypt: Person }, '/people?address.street=SECRET'],
    ['multipart', { body: new FormData(), encrypt: ['name'] }],
  ])('%s', async (_, options, path = '/people') => {
    expect(await refusal('POST', path, options)).toBe('PLAINTEXT_BLOCKED');
  });

  it('lets through a message whose marked fields are absent or null', () => {
    const body = { sex: 'F', name: null, address: { city: 'A' } };
    expect(offline().api.prepare('POST', '/', { body, encrypt: Person }).body).toBe(
      JSON.stringify(body),
    );
  });
});

describe('a path stays below baseUrl', () => {
  it.each([
    'http://other.invalid/x',
    '//other.invalid/x',
    '\\\\other.invalid/x',
    '/\\other.invalid',
    ' https://other.invalid',
    '/../admin',
    '/%2e%2e/admin',
    '/a/../../api-admin',
    '/people#part',
    undefined,
  ])('refuses %j', async (path) => {
    expect(await refusal('GET', path, {})).toBe('CONFIG_INVALID');
  });

  it.each(['@other.invalid', '.other.invalid', ':81/x', '/\t/other.invalid', 'http:other', ''])(
    'keeps %j on the origin',
    (path) => {
      const { api } = offline({ baseUrl: 'http://api.invalid' });
      expect(new URL(api.prepare('GET', path).url).origin).toBe('http://api.invalid');
    },
  );

  it('sends a prepared request nowhere else', async () => {
    const { api, fetch } = offline();
    const moved = { ...api.prepare('GET', '/x'), url: 'http://other.invalid/api/x' };
    await expect(api.send(moved)).rejects.toMatchObject({ code: 'CONFIG_INVALID' });
    expect(fetch).not.toHaveBeenCalled();
  });
});

it.each<[string, string, any]>([
  ['an unknown option', 'POST', { encrypted: Person }],
  ['a DTO that is undefined', 'POST', { body: { name: 'SECRET' }, encrypt: undefined }],
  ['one path without a list', 'POST', { body: { name: 'SECRET' }, encrypt: 'name' }],
  ['an instance for a class', 'POST', { body: {}, encrypt: address }],
  ['an unknown type', 'POST', { body: {}, encrypt: { name: 'text' } }],
  ['a dotted name', 'GET', { query: { 'address.street': 'SECRET' }, encrypt: Person }],
  ['text as the body', 'POST', { body: '{"name":"SECRET"}' }],
  ['a Blob as the body', 'POST', { body: new Blob(['x']) }],
  ['URLSearchParams', 'GET', { query: new URLSearchParams('name=SECRET') }],
  ['a body and a form', 'POST', { body: {}, form: {} }],
  ['a body with GET', 'GET', { body: {} }],
  ['a line break in a header', 'GET', { headers: { authorization: 'SECRET\nx: y' } }],
  ['fields in a stream', 'GET', { decrypt: Person, responseType: 'stream' }],
  ['a timeout that no timer holds', 'GET', { timeout: 2 ** 31 }],
  ['a method with a line break', 'GET\n', {}],
])('refuses a call with %s', async (_, method, options) => {
  expect(await refusal(method, '/people', options)).toBe('CONFIG_INVALID');
});

it('refuses a DTO class in place of the options', async () => {
  const { api, fetch } = offline();
  await expect(api.post('/', { name: 'A' }, Person as any)).rejects.toThrow(/options object/);
  expect(fetch).not.toHaveBeenCalled();
});

it.each<[() => unknown, RegExp]>([
  [() => offline({ baseUrl: '/api' }), /baseUrl/],
  [() => offline({ baseUrl: 'ftp://api.invalid' }), /baseUrl/],
  [() => offline({ baseUrl: 'http://api.invalid/?a=1' }), /no query/],
  [() => offline({ baseUrl: 'http://user:pass@api.invalid' }), /no user name/],
  [() => offline({ baseURL: 'x' }), /unknown option "baseURL"/],
  [() => offline({ scheme: server.classic({ key }) }), /koa-field-crypt\/client/],
  [() => offline({ timeout: 0 }), /timeout/],
  [() => offline({ storage: {} }), /storage/],
  [() => offline({ onSessionEnd: 'x' }), /onSessionEnd/],
  [() => offline({ auth: { prefix: 'auth' } }), /auth\.prefix/],
  [() => offline({ auth: { header: 'a b' } }), /auth\.header/],
  [() => offline().api.setTokens({} as any), /setTokens/],
  [() => classic({ key: { hex: key }, cipher: { algorithm: 'aes' } }), /SM4 only/],
  [() => signed({ keyId: 'a' } as any), /either secret or serverPublicKey/],
  [() => signed({ keyId: 'a', secret, serverPublicKey: sm2.publicKey } as any), /either/],
  [() => signed({ keyId: 'a.b', secret }), /key id/],
  [() => signed({ keyId: 'a', serverPublicKey: sm2.privateKey }), /SM2 public key/],
])('refuses a wrong set-up (%#)', (setUp, message) => {
  expect(setUp).toThrow(message);
});

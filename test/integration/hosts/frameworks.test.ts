// Real Midway, Egg and routing-controllers apps under `exact`, from test/fixtures/hosts/frameworks.
import { gzipSync } from 'node:zlib';
import { passwordEncoder } from 'koa-field-crypt';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { enc, KEY, md5, SECRET, send, signedPeer } from '../../support/peers.js';
import { caller, hidden, SCHEMES } from './callers.js';
import { installFixture } from './fixture.js';

const HOSTS = {
  Midway: 'midway.js',
  Egg: 'egg/start.js',
  'routing-controllers': 'routing-controllers.js',
};

const ID_CARD = '000000199001010011';
const PASSWORD = 'sample-password';
const resident = { idCard: hidden(ID_CARD), phone: '13800000001' };
const shown = { ...resident, phone: '138****0001' };

let fixture: Awaited<ReturnType<typeof installFixture>>;
beforeAll(async () => void (fixture = await installFixture('frameworks')), 600_000);
afterAll(() => fixture?.close());

async function startHost(host: string, scheme: (typeof SCHEMES)[number], variables = {}) {
  const app = await fixture.start(HOSTS[host], {
    SCHEME: scheme,
    COOKIE_KEY: 'sample cookie key',
    SM4_KEY: KEY,
    PARTNER_SECRET: SECRET,
    JWT_SECRET: 'a secret for these tests alone, long enough',
    PASSWORD_HASH: await passwordEncoder().hash(PASSWORD),
    ...variables,
  });
  return { ...app, url: app.urls[0], call: caller(scheme, app.urls[0]) };
}

describe.each(Object.keys(HOSTS))('%s', (host) => {
  describe.each(SCHEMES)('under %s', (scheme) => {
    const isSigned = scheme === 'signed';
    let app: Awaited<ReturnType<typeof startHost>>;
    beforeAll(async () => void (app = await startHost(host, scheme)));
    afterAll(() => app?.stop());

    async function logIn(username: string) {
      const answer = await app.call('POST', '/auth/login', {
        username,
        password: hidden(PASSWORD),
      });
      expect(answer.status).toBe(200);
      return answer.data.data.token.$hidden;
    }

    // First, while no handler has printed anything.
    test.each([
      ['GET', '/ours-below'],
      ['GET', '/ours-above'],
      ['POST', '/ours-with-parameter', {}],
      ['GET', '/ours-on-class'],
    ])('our decorators throw, and name the middleware: %s %s', async (method, path, body?) => {
      const before = app.output().length;
      const { status, json } = await app.call(method, path, body);
      expect([status, json.error]).toEqual([500, 'CONFIG_INVALID']);
      await expect
        .poll(() => app.output().slice(before), { timeout: 10_000 })
        .toMatch(/requireRole/);
      expect(app.output()).not.toContain('saved');
    });

    test('a guarded route decrypts, masks and encrypts', async () => {
      const post = (token?) =>
        app.call('POST', '/residents', { ...resident, role: 'admin' }, token);
      expect(await post()).toMatchObject({ status: 401, json: { error: 'TOKEN_MISSING' } });
      expect(await post(await logIn('guest'))).toMatchObject({ status: 403 });
      expect(app.output()).not.toContain('saved');

      const { status, data, sealed } = await post(await logIn('admin'));
      expect({ status, data, sealed }).toEqual({ status: 200, data: shown, sealed: true });
      await expect.poll(app.output).toContain('saved Resident ending in 0011');
    });

    test('a query is decrypted', async () => {
      const idCard = '000000199001010022';
      const peer = signedPeer();
      const path = `/search?idCard=${isSigned ? peer.enc(idCard) : enc(idCard)}`;
      const headers = { md5: md5(JSON.stringify({ idCard })) };
      const { json } = await send(app.url + path, isSigned ? peer.sign('GET', path) : { headers });
      expect(isSigned ? peer.dec(json.idCard) : json.idCard).toBe(isSigned ? idCard : enc(idCard));
      await expect.poll(app.output).toContain('saved Resident ending in 0022');
    });

    test.each(['/page', '/inferred'])('%s encrypts an instance and a row', async (path) => {
      const { data, sealed } = await app.call('GET', path);
      expect({ data, sealed }).toEqual({ data: { code: 0, data: [shown, shown] }, sealed: true });
    });

    test('no body is a sealed 204', async () => {
      expect(await app.call('DELETE', '/nothing')).toMatchObject({ status: 204, sealed: true });
    });

    test.each([
      [500, 'PLAINTEXT_BLOCKED', 'GET', '/unmarked'],
      [404, 'NOT_FOUND', 'GET', '/missing'],
      [400, 'NOT_CIPHERTEXT', 'POST', '/failing', { idCard: ID_CARD }],
      [500, 'INTERNAL_ERROR', 'POST', '/failing', resident],
    ])('%i %s quotes no value', async (status, error, method, path, body?) => {
      const answer = await app.call(method, path, body);
      expect(answer).toMatchObject({ status, json: { error }, ...(isSigned && { sealed: true }) });
      expect(answer.text).not.toContain(ID_CARD);
    });

    test("the host's own parser fails under errorResponses", async () => {
      const { status, json, text } = await app.call('POST', '/failing', `{"a":x${ID_CARD}}`);
      expect([status, json.error]).toEqual([400, 'MALFORMED_BODY']);
      expect(text).not.toContain('000000');
    });

    test('the process outlives damaged gzip past the limit', async () => {
      const type = 'application/x-www-form-urlencoded';
      const headers = { 'content-type': type, 'content-encoding': 'gzip' };
      // One byte past koa-bodyparser's limit for a form, and past Midway's and Egg's.
      for (const length of [56 * 1024 + 1, 2 ** 20 + 1]) {
        const body = gzipSync(' '.repeat(length)).subarray(0, -8);
        const { status } = await send(`${app.url}/failing`, { method: 'POST', headers, body });
        expect([400, 413]).toContain(status);
      }
      expect((await app.call('GET', '/page')).status).toBe(200);
    });

    if (host !== 'routing-controllers') return;

    test('validation lists the field, not its value', async () => {
      const { status, json, text } = await app.call('POST', '/checked', {
        idCard: hidden(ID_CARD),
      });
      expect([status, json.error, json.fields]).toEqual([400, 'VALIDATION_FAILED', ['idCard']]);
      expect(text).not.toContain(ID_CARD);
    });

    test("the host's HttpError keeps its status", async () => {
      expect(await app.call('GET', '/gone')).toMatchObject({ json: { code: 404 }, status: 404 });
    });
  });
});

test('routing-controllers can keep its own validation', async () => {
  const { call, stop } = await startHost('routing-controllers', 'classic', { HOST_VALIDATES: '1' });
  const { status, text } = await call('POST', '/not-encrypted', { idCard: ID_CARD });
  expect([status, text.includes(ID_CARD)]).toEqual([400, false]);
  expect((await call('GET', '/unmarked')).json.error).toBe('PLAINTEXT_BLOCKED');
  await stop();
});

test("exact stops routing-controllers' own error answers", async () => {
  const variables = { HOST_DEFAULTS: 'exact' };
  const { call, stop } = await startHost('routing-controllers', 'classic', variables);
  const stopped = { status: 500, text: 'Internal Server Error' };
  expect(await call('POST', '/checked', { idCard: hidden(ID_CARD) })).toMatchObject(stopped);
  expect(await call('POST', '/failing', resident)).toMatchObject(stopped);
  expect(await call('GET', '/unmarked')).toMatchObject(stopped);
  await stop();
});

// The docs warn of each of these.
describe("without the documented settings, the host's own answer has the plaintext", () => {
  const defaults = { HOST_DEFAULTS: '1' };

  test('routing-controllers, not exact: validation, a thrown error and an unmarked route', async () => {
    const { call, stop } = await startHost('routing-controllers', 'classic', defaults);
    const quoting = (status) => ({ status, text: expect.stringContaining(ID_CARD) });
    expect(await call('POST', '/checked', { idCard: hidden(ID_CARD) })).toMatchObject(quoting(400));
    expect(await call('POST', '/failing', resident)).toMatchObject(quoting(500));
    expect(await call('GET', '/unmarked')).toMatchObject(quoting(200));
    await stop();
  });

  test.each(['Midway', 'Egg'])('%s: a thrown error, in development', async (host) => {
    const { call, stop } = await startHost(host, 'classic', {
      ...defaults,
      NODE_ENV: 'unittest',
      EGG_SERVER_ENV: 'unittest',
    });
    const { status, text } = await call('POST', '/failing', resident);
    expect({ status, text }).toEqual({ status: 500, text: expect.stringContaining(ID_CARD) });
    await stop();
  });
});

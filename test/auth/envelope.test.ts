import { expect, it, vi } from 'vitest';
import { envelope, fieldCrypto } from '../../src/index.js';
import { dec, enc } from '../support/peers.js';
import { bearer, PASSWORD } from './app.js';
import { factorApp } from './factor-contract.js';

const credentials = { username: 'ann', password: PASSWORD };

async function envelopeApp(options = {}, setUp = {}) {
  const scheme = envelope({
    open: async (text) => dec(JSON.parse(text).sealed),
    seal: async (text) => ({ sealed: enc(text) }),
  });
  const app = await factorApp(options, {
    before: [fieldCrypto({ scheme, strict: true })],
    ...setUp,
  });
  async function post(path, body, headers = {}) {
    const answer = await app.call(`/auth${path}`, {
      json: { sealed: enc(JSON.stringify(body)) },
      headers,
    });
    return { ...answer, opened: answer.body.sealed && JSON.parse(dec(answer.body.sealed)) };
  }
  return { ...app, post };
}

it('seals the ticket and the tokens of a login in two steps', async () => {
  const { post, pin, visit } = await envelopeApp();
  const first = await post('/login', credentials);
  expect([first.status, Object.keys(first.body)]).toEqual([401, ['sealed']]);
  const { ticket, error } = first.opened;
  expect(error).toBe('SECOND_FACTOR_REQUIRED');
  pin.challenge.mockReturnValue({ hint: 'five letters' });
  const step = { ticket, factor: 'pin' };
  expect((await post('/second-factor/challenge', step)).data).toEqual({ hint: 'five letters' });
  expect((await post('/second-factor', { ...step, code: 'no' })).outcome).toBe('401 CODE_INVALID');
  const { data } = (await post('/second-factor', { ...step, code: 'right' })).opened;
  const renewed = (await post('/refresh', { refreshToken: data.refreshToken })).opened.data;
  expect((await visit(renewed.token, '/auth/me')).data.username).toBe('ann');
});

it('opens a confirmation and a change of password, and takes neither in clear', async () => {
  const routes = { paths: { confirm: '/confirm', password: '/password' } };
  const { post, call, events } = await envelopeApp({}, { routes });
  const proof = { factor: 'pin', code: 'right' };
  const { ticket } = (await post('/login', credentials)).opened;
  const headers = bearer((await post('/second-factor', { ticket, ...proof })).opened.data.token);
  const json = { ...proof, password: PASSWORD, newPassword: 'a-new-password' };
  expect((await post('/password', { ...json, newPassword: 'tiny' }, headers)).body.rules).toEqual([
    'minLength',
  ]);
  for (const path of ['/confirm', '/password']) {
    expect((await call(`/auth${path}`, { json, headers })).outcome).toBe('400 INTEGRITY_FAILED');
    expect((await post(path, json, headers)).status).toBe(200);
  }
  expect(events.slice(-2)).toMatchObject([{ name: 'confirmation' }, { name: 'passwordChange' }]);
});

it('seals what a format makes of them', async () => {
  const routes = { format: (data) => ({ jwt: data.token }) };
  const errors = { format: ({ ticket }, ctx) => ((ctx.status = 200), { next: ticket }) };
  const { post, visit } = await envelopeApp({}, { routes, errors });
  const ticket = (await post('/login', credentials)).opened.next;
  const { jwt } = (await post('/second-factor', { ticket, factor: 'pin', code: 'right' })).opened;
  expect((await visit(jwt)).status).toBe(200);
});

it("sets a cookie with encrypt: 'request'", async () => {
  const routes = { encrypt: 'request' };
  const { post } = await envelopeApp({ transport: { cookie: true } }, { routes });
  const { ticket } = (await post('/login', credentials)).body;
  const { headers } = await post('/second-factor', { ticket, factor: 'pin', code: 'right' });
  expect(headers.get('set-cookie')).toMatch(/^token=ey/);
});

it('lets no body past `open`, not even an empty one', async () => {
  const badge = { secretFields: [], verify: vi.fn() };
  const { login, call, users } = await envelopeApp({ providers: { badge } });
  expect((await login()).outcome).toBe('400 INTEGRITY_FAILED');
  expect((await call('/auth/login/badge', { method: 'POST' })).outcome).toBe(
    '400 INTEGRITY_FAILED',
  );
  expect([users.byLogin.mock.calls, badge.verify.mock.calls]).toEqual([[], []]);
});

// Slips in a host's set-up, which must not pass for a wrong password or a bad token.
import { bodyParser } from '@koa/bodyparser';
import { expect, it, onTestFinished, vi } from 'vitest';
import { createClient, signed as signedClient } from '../../src/client/index.js';
import * as ours from '../../src/index.js';
import { KEY, md5 } from '../support/peers.js';
import { serve } from '../support/serve.js';
import { authApp, caller, PASSWORD, SECRET, userTable } from './app.js';

it.each([
  ['a list of rows', (row) => [row], 'gives one row'],
  ['another column', ({ passwordHash, ...row }) => ({ ...row, password: passwordHash }), 'name it'],
])('byLogin giving %s is a 500 that says so', async (_, change, advice) => {
  const { users, login, errors } = await authApp();
  users.byLogin.mockResolvedValue(change(users.rows[0]));
  expect((await login()).outcome).toBe('500 CONFIG_INVALID');
  expect(errors[0].message).toContain(advice);
});

it('a byLogin that fails is a 503', async () => {
  const { users, login } = await authApp();
  users.byLogin.mockRejectedValue(new Error('down'));
  expect((await login()).outcome).toBe('503 STORE_UNAVAILABLE');
});

it("a byId that gives another user's row makes nobody that user", async () => {
  const { users, login, tokens, visit, handled } = await authApp();
  const { token } = await tokens('bob');
  users.byId.mockResolvedValue(users.rows[0]);
  expect((await visit(token)).outcome).toBe('500 CONFIG_INVALID');
  expect((await login('bob')).outcome).toBe('500 CONFIG_INVALID');
  expect(handled).toEqual([]);
});

it('hex hashes without `legacy` warn once', async () => {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  const { users, login } = await authApp();
  users.rows[0].passwordHash = md5(PASSWORD);
  expect([(await login()).status, (await login()).status]).toEqual([401, 401]);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('legacy'), expect.anything()]]);
});

async function inOrder(order: string[]) {
  const auth = ours.createAuth({ secret: SECRET, users: userTable(), passwords: { cost: 4 } });
  const layers = {
    crypto: ours.fieldCrypto({ scheme: ours.signed({ keys: { a: KEY } }) }),
    authenticate: auth.authenticate(),
    uncalled: auth.authenticate,
    routes: auth.routes().routes(),
  };
  return serve([ours.errorResponses(), bodyParser(), ...order.map((name) => layers[name])]);
}

it.each([
  [['routes', 'crypto'], 'must come before auth.routes()'],
  [['uncalled', 'routes'], 'app.use(auth.authenticate())'],
])('%j logs nobody in', async (order, advice) => {
  const { url, errors } = await inOrder(order);
  const json = { username: 'ann', password: PASSWORD };
  expect((await caller(url)('/auth/login', { json })).outcome).toBe('500 CONFIG_INVALID');
  expect(errors[0].message).toContain(advice);
});

it('authenticate above a signed fieldCrypto is named as the cause', async () => {
  const { url, errors } = await inOrder(['authenticate', 'crypto', 'routes']);
  const api = createClient({ baseUrl: url, scheme: signedClient({ keyId: 'a', secret: KEY }) });
  await api.login({ username: 'ann', password: PASSWORD });
  await expect(api.get('/auth/me')).rejects.toMatchObject({ code: 'CONFIG_INVALID' });
  expect(errors[0].message).toContain('must come before auth.authenticate()');
});

import bodyParser from 'koa-bodyparser';
import { expect, it, vi } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { errorResponses, fieldCrypto, signed, sm2 } from '../../src/index.js';
import { serve } from '../support/serve.js';
import { ANN, loginLayers, memoryStorage, PAIRS } from './app.js';

async function loggedIn(pair, options = {}) {
  let crypto = fieldCrypto({ scheme: PAIRS[pair].server({}) });
  const layers = [errorResponses(), bodyParser(), (ctx, next) => crypto(ctx, next)];
  const { url } = await serve([...layers, ...loginLayers()]);
  const [onSessionEnd, storage] = [vi.fn(), memoryStorage()];
  const scheme = PAIRS[pair].client();
  const api = createClient({ baseUrl: url, scheme, onSessionEnd, storage, ...options });
  const { token } = await api.login(ANN);
  function replaceKeys(id) {
    const { privateKey } = sm2.generateKeyPair();
    crypto = fieldCrypto({ scheme: signed({ sm2Keys: { [id]: privateKey } }) });
  }
  return {
    api,
    onSessionEnd,
    replaceKeys,
    isKept: () => [...storage.items].join().includes(token),
  };
}

it.each([
  ['sm2', 'server-2', (api) => api.get('/auth/me')],
  ['sm2', 'server-1', (api) => api.refresh()],
  ['shared', 'server-2', (api) => api.send(api.prepare('POST', '/other'))],
])('a login under %s ends once the server has only a new key, %s', async (pair, id, call) => {
  const { api, onSessionEnd, replaceKeys, isKept } = await loggedIn(pair);
  expect(isKept()).toBe(true);
  replaceKeys(id);
  const refusal = { code: 'SIGNATURE_INVALID' };
  await Promise.all([1, 2, 3].map(() => expect(call(api)).rejects.toMatchObject(refusal)));
  expect([api.loggedIn, isKept()]).toEqual([false, false]);
  expect(onSessionEnd.mock.calls).toMatchObject([[refusal]]);
});

it('a logout after the key has gone leaves the client logged out', async () => {
  const { api, replaceKeys } = await loggedIn('sm2');
  replaceKeys('server-2');
  await api.logout();
  expect(api.loggedIn).toBe(false);
});

it('a call that a proxy has changed ends no login', async () => {
  const changing = (url, init) => fetch(String(url).replace('q=a', 'q=b'), init);
  const { api } = await loggedIn('sm2', { fetch: changing });
  await expect(api.get('/auth/me?q=a')).rejects.toMatchObject({ code: 'SIGNATURE_INVALID' });
  expect(api.loggedIn).toBe(true);
  expect(await api.get('/auth/me')).toMatchObject({ data: { username: 'ann' } });
});

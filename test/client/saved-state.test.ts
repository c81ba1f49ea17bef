import { expect, it } from 'vitest';
import { signed } from '../../src/client/index.js';
import { sm2 } from '../../src/index.js';
import { memoryStorage, secret, start } from './app.js';

const keyOf = (api) => api.prepare('GET', '/').headers['x-crypto-key'];

it('keeps its secret across a reload only if given a storage', async () => {
  const { connect } = await start('sm2');
  const storage = memoryStorage();
  const before = keyOf(connect({ storage }));
  const reloaded = connect({ storage });
  expect(keyOf(reloaded)).toBe(before);
  expect(await reloaded.get('/raw?text=ok')).toBe('ok');
  expect(keyOf(connect())).not.toBe(keyOf(connect()));
});

it('never stores a shared secret', async () => {
  const storage = memoryStorage();
  (await start('shared')).connect({ storage }).setTokens({ token: 'sample' });
  expect([...storage.items.values()].join()).toContain('sample');
  expect([...storage.items.values()].join()).not.toContain(secret);
});

it('drops secret and tokens together when the key of the server changes', async () => {
  const { connect } = await start('sm2');
  const storage = memoryStorage();
  const old = connect({ storage });
  old.setTokens({ token: 'sample' });
  const oldKey = keyOf(old);
  const scheme = signed({ keyId: 'server-1', serverPublicKey: sm2.generateKeyPair().publicKey });
  const api = connect({ storage, scheme });
  expect(api.loggedIn).toBe(false);
  expect(keyOf(api)).not.toBe(oldKey);
});

it.each<[string, (saved: any) => string]>([
  ['no JSON', () => '{'],
  ['null', () => 'null'],
  ['a damaged secret', (saved) => JSON.stringify({ ...saved, secret: 'zz' })],
  ['a damaged login', (saved) => JSON.stringify({ ...saved, login: 1, clockOffset: 'x' })],
])('starts afresh from %s', async (_, damage) => {
  const { connect } = await start('sm2');
  const storage = memoryStorage();
  connect({ storage }).setTokens({ token: 'sample' });
  for (const [name, text] of storage.items) storage.setItem(name, damage(JSON.parse(text)));
  const api = connect({ storage });
  expect(api.loggedIn).toBe(false);
  expect(await api.get('/raw?text=ok')).toBe('ok');
});

it.each(['getItem', 'setItem'])('carries on from memory when %s throws', async (method) => {
  const { connect } = await start('sm2');
  const broken = () => {
    throw new Error('denied');
  };
  const api = connect({ storage: { ...memoryStorage(), [method]: broken } });
  api.setTokens({ token: 'sample' });
  expect(api.loggedIn).toBe(true);
  expect(keyOf(api)).toBe(keyOf(api));
});

import bodyParser from 'koa-bodyparser';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  classic,
  createVault,
  decrypted,
  errorResponses,
  fieldCrypto,
  signed,
} from '../../src/index.js';
import { Info } from '../support/dtos.js';
import { enc, KEY, SECRET, send, sendClassic, signedPeer } from '../support/peers.js';
import { serve } from '../support/serve.js';

/** An app with no `error` listener of its own, and the lines that it logs. */
async function start(above: any[], scheme = classic({ key: KEY }), below: any[] = []) {
  const lines: string[] = [];
  const spy = vi.spyOn(console, 'error').mockImplementation((line) => void lines.push(line));
  onTestFinished(() => spy.mockRestore());
  const server = await serve([
    ...above,
    bodyParser(),
    fieldCrypto({ scheme }),
    ...below,
    decrypted(Info),
  ]);
  server.app.removeAllListeners('error').on('error', server.app.onerror);
  return { ...server, lines };
}

const wrongKey = (url) => sendClassic(url, { name: enc('Sample', SECRET) }, { name: 'Sample' });
const wrongDigest = (url) => sendClassic(url, { name: enc('Sample') }, {});
const swallow = (ctx, next) => next().catch(() => (ctx.status = 400));

test.each([
  ['errorResponses', [errorResponses()], []],
  ["Koa's own handler", [], []],
  ["the host's handler above", [swallow], []],
  ["the host's handler below", [errorResponses()], [swallow]],
])('under %s, a hidden cause is one line in the log', async (_, above, below) => {
  const { url, lines } = await start(above, undefined, below);
  await wrongKey(url);
  await wrongDigest(url);
  await sendClassic(url, { name: 'in clear' }, {});
  expect(lines).toEqual([
    expect.stringMatching(/POST \/: 400 INTEGRITY_FAILED: .*key/),
    expect.stringMatching(/INTEGRITY_FAILED: .*digest/),
  ]);
  expect(lines.join()).not.toMatch(new RegExp(`Sample|${KEY}`));
});

test('a refusal by the vault is one line, which says its cause once', async () => {
  const vault = createVault({ keys: [{ id: 'k1', secret: '0123456789abcdef0123456789abcde0' }] });
  const table = vault.table('rows', { columns: { amount: {} } });
  const { url, lines } = await start([errorResponses()], undefined, [
    () => table.seal({ amount: Infinity }),
  ]);
  await send(url);
  expect(lines.join().match(/rows\.amount/g)).toHaveLength(1);
});

test('so is an unknown key id', async () => {
  const { url, lines } = await start([errorResponses()], signed({ keys: { web: SECRET } }));
  await send(url, signedPeer('other').sign('GET', '/'));
  expect(lines).toEqual([expect.stringMatching(/401 SIGNATURE_INVALID: .*key/)]);
});

test('a flood neither fills the log nor hides another cause, and is counted', async () => {
  const { url, lines } = await start([errorResponses()]);
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  for (let count = 0; count < 60; count++) await wrongKey(url);
  expect(lines).toHaveLength(10);
  await wrongDigest(url);
  expect(lines[10]).toMatch(/digest.*50 more/);
  vi.advanceTimersByTime(60_000);
  await wrongKey(url);
  expect(lines).toHaveLength(12);
});

test("an app's own listener gets the events in place of the lines, and a silent app none", async () => {
  const { url, app, lines } = await start([errorResponses()]);
  app.silent = true;
  await wrongKey(url);
  app.silent = false;
  const events: any[] = [];
  app.on('error', (error) => events.push(error));
  for (let count = 0; count < 30; count++) await wrongDigest(url);
  expect([lines, events.length]).toEqual([[], 10]);
});

test("a 503's cause is in the log too", async () => {
  const keys = () => Promise.reject(new Error('the database is down'));
  const { url, lines } = await start([errorResponses()], signed({ keys }));
  await send(url, signedPeer().sign('GET', '/'));
  expect(lines).toEqual([
    expect.stringMatching(/503 STORE_UNAVAILABLE: .*look-up.*database is down/),
  ]);
});

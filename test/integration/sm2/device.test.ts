// The code of docs/schemes.md, against a Java process that alone holds the key.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import * as client from '../../../src/client/index.js';
import { errorResponses, fieldCrypto, signed, sm2 } from '../../../src/index.js';
import { examples } from '../../support/doc-examples.js';
import { freePort, ROOT, scratchFolder, start } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';
const SOURCE = join(ROOT, 'test/fixtures/sm2-device/Sm2Device.java');
const folder = scratchFolder();
const unavailable = { code: 'DEVICE_UNAVAILABLE', status: 503 };
let port: number, device: Awaited<ReturnType<typeof start>>;

async function switchOn() {
  const args = ['-cp', BCPROV, SOURCE, String(port), join(folder.path, 'key')];
  device = await start('java', args, /04[\da-f]{128}/);
}

beforeAll(async () => {
  port = await freePort();
  await switchOn();
});
afterAll(async () => {
  await device.stop();
  folder.remove();
});

async function server(delay = 0) {
  const code = examples('schemes.md', 'js').find((block) => block.includes('decrypt('));
  const env = { DEVICE_URL: `http://127.0.0.1:${port}/?${delay}` };
  const scheme = new Function('signed', 'process', `${code}; return scheme`)(signed, { env });
  const answer = (ctx) => void (ctx.body = ctx.state.crypto);
  const { url, errors } = await serve([errorResponses(), fieldCrypto({ scheme }), answer]);
  const visitor = (serverPublicKey = device.match[0]) =>
    client.createClient({ baseUrl: url, scheme: client.signed({ keyId: 'web', serverPublicKey }) });
  return { visitor, errors };
}

const ADMITTED = { scheme: 'signed', kind: 'sm2', keyId: 'web' };

it('admits clients, more of them at once than a slow device is sent', async () => {
  const { visitor } = await server(300);
  const answers = await Promise.all(Array.from({ length: 20 }, () => visitor().get('/')));
  expect(answers).toEqual(Array(20).fill(ADMITTED));
});

it('refuses a wrap for another key as a wrong signature, and says why in the log', async () => {
  const { visitor, errors } = await server();
  const refused = visitor(sm2.generateKeyPair().publicKey).get('/');
  await expect(refused).rejects.toMatchObject({ code: 'SIGNATURE_INVALID', status: 401 });
  expect(errors[0].cause.message).toContain('does not open');
});

it.each([
  ['hangs', () => device.child.kill('SIGSTOP'), () => device.child.kill('SIGCONT'), 'no answer'],
  ['is down', () => device.stop(), switchOn, 'the call failed'],
])('serves known clients while it %s, and new ones once it is back', async (_, end, mend, why) => {
  const { visitor, errors } = await server();
  const [known, newcomer] = [visitor(), visitor()];
  await known.get('/');
  await end();
  await expect(newcomer.get('/')).rejects.toMatchObject(unavailable);
  expect(errors[0].message).toContain(`signed sm2Keys "web": ${why}`);
  expect(await known.get('/')).toEqual(ADMITTED);
  await mend();
  expect(await newcomer.get('/')).toEqual(ADMITTED);
});

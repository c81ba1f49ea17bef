import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { encrypted } from '../../../src/index.js';
import { Contact } from '../../support/dtos.js';
import { dec, send } from '../../support/peers.js';
import { freePort, ROOT, run, scratchFolder, start } from '../../support/processes.js';
import { serveRoute } from '../../support/route.js';
import { ADDRESS, INDEX_1, K1, PHONE, residents } from '../../vault/samples.js';

const BCPROV = process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar';
const FIXTURES = join(ROOT, 'test/fixtures/vault');
const { tables } = JSON.parse(readFileSync(join(FIXTURES, 'stored-fv1.json'), 'utf8'));
const folder = scratchFolder();
let port, java;
let [delay, calls] = [0, 0];

async function switchOn() {
  const secrets = [
    { keys: [K1], indexKeys: [INDEX_1] },
    ...tables.map(({ options }) => options),
  ].flatMap(({ keys, indexKeys }) => [
    ...keys.map(({ secret }) => `value=${secret}`),
    ...indexKeys.map((secret) => `index=${secret}`),
  ]);
  const classPath = [BCPROV, folder.path].join(delimiter);
  java = await start('java', ['-cp', classPath, 'KeyDevice', String(port), ...secrets], /ready/);
}

beforeAll(async () => {
  await run('javac', ['-cp', BCPROV, '-d', folder.path, join(FIXTURES, 'KeyDevice.java')]);
  port = await freePort();
  await switchOn();
});
afterAll(async () => {
  await java?.stop();
  folder.remove();
});

function device(key: string) {
  const call = (method) => async (inputs) => {
    calls++;
    const lines = inputs.map((input) =>
      (input.iv ? Buffer.concat([input.iv, input.data]) : input).toString('hex'),
    );
    const url = `http://127.0.0.1:${port}/${key}/${method}?delay=${delay}`;
    const response = await fetch(url, { method: 'POST', body: lines.join('\n') });
    return (await response.text()).split('\n').map((line) => Buffer.from(line, 'hex'));
  };
  return { encrypt: call('encrypt'), decrypt: call('decrypt'), mac: call('mac') };
}

const inDevice = ({ keys = [K1], indexKeys = [INDEX_1], ...options }: any = {}) =>
  residents({
    keys: keys.map(({ id, secret }) => ({ id, device: device(`value=${secret}`) })),
    indexKeys: indexKeys.map((secret) => ({ device: device(`index=${secret}`) })),
    ...options,
  });

const ROWS = Array.from({ length: 200 }, (_, id) => ({
  id,
  address: ADDRESS.repeat(id % 5),
  phone: `${PHONE}${id}`,
}));

test('the device opens and finds the frozen sample, and a local key opens what it seals', async () => {
  for (const { options, stored, opened } of tables) {
    const [table, local] = [inDevice(options), residents(options)];
    expect(await table.open(stored)).toEqual(opened);
    const sealed = await table.seal(opened);
    expect(await local.open(sealed)).toEqual(opened);
    expect(await local.reseal(sealed)).toEqual(opened.map(() => ({})));
    const phones = opened.map(({ phone }) => phone).filter((phone) => phone !== null);
    const digests = stored.map(({ phoneIndex }) => phoneIndex).filter(Boolean);
    expect(await table.lookup('phoneIndex', phones)).toEqual(expect.arrayContaining(digests));
  }
});

test('rows move from a local key to one that only the device has, in six calls', async () => {
  const [key, indexKey] = [{ id: 'd1', device: device('own') }, { device: device('own-index') }];
  const stored = await residents({ rowId: 'id' }).seal(ROWS);
  const moving = residents({ keys: [key, K1], indexKeys: [indexKey, INDEX_1], rowId: 'id' });
  calls = 0;
  const results = await moving.reseal(stored);
  expect(calls).toBe(6);
  const moved = stored.map((row, at) => ({ ...row, ...results[at].changes }));
  const alone = residents({ keys: [key], indexKeys: [indexKey], rowId: 'id' });
  expect(await alone.open(moved)).toEqual(ROWS);
  expect(await alone.lookup('phoneIndex', ROWS[7].phone)).toEqual([moved[7].phoneIndex]);
  expect(await alone.reseal(moved)).toEqual(ROWS.map(() => ({})));
});

test('a route waits for a slow device, answers 503 while it hangs or is down, and recovers', async () => {
  const [table, unreadable] = [inDevice(), vi.fn()];
  const stored = await table.seal({ phone: PHONE });
  const { url } = await serveRoute([encrypted(Contact)], () => table.open(stored, { unreadable }));
  const expectPhone = async () => expect(dec((await send(url)).json.phone)).toBe(PHONE);
  async function expectRefusals() {
    const sealing = expect(table.seal({ phone: PHONE })).rejects.toMatchObject({ status: 503 });
    for (const { status, json, headers } of await Promise.all(
      ROWS.slice(0, 40).map(() => send(url)),
    )) {
      expect([status, json.error, headers.get('retry-after')]).toEqual([
        503,
        'DEVICE_UNAVAILABLE',
        '1',
      ]);
    }
    await sealing;
  }

  delay = 300;
  await expectPhone();
  delay = 0;

  java.child.kill('SIGSTOP');
  calls = 0;
  await expectRefusals();
  // Sixteen for the key, and one for the index key.
  expect(calls).toBeLessThanOrEqual(17);
  java.child.kill('SIGCONT');
  await expectPhone();

  await java.stop();
  await expectRefusals();
  await switchOn();
  await expectPhone();
  expect(unreadable).not.toHaveBeenCalled();
});

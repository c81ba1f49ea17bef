import { randomBytes } from 'node:crypto';
import { inspect } from 'node:util';
import bodyParser from 'koa-bodyparser';
import { expect, it, vi } from 'vitest';
import { errorResponses, fieldCrypto, signed, sm2 } from '../../src/index.js';
import { wrappedSecrets } from '../../src/schemes/signed/wrapped-secrets.js';
import { SECRET, send, signedPeer } from '../support/peers.js';
import { serve } from '../support/serve.js';

const { publicKey, privateKey } = sm2.generateKeyPair();
const wrapOf = (secret = Buffer.from(SECRET, 'hex')) => Buffer.from(sm2.encrypt(secret, publicKey));
const WRAP = wrapOf();
const open = async (bytes) => sm2.decrypt(bytes, privateKey);
const flipped = (at) => WRAP.map((byte, index) => (index === at ? byte ^ 1 : byte));

async function server() {
  const decrypt = vi.fn<any>(open);
  const scheme = signed({ sm2Keys: { web: { decrypt }, local: privateKey } });
  const answer = (ctx) => void (ctx.body = 'ran');
  const { url, errors } = await serve([errorResponses(), fieldCrypto({ scheme }), answer]);
  function visit(wrap: Uint8Array = WRAP, secret = SECRET, id = 'web') {
    const peer = signedPeer(`${id}.${Buffer.from(wrap).toString('base64url')}`, secret);
    return send(url, peer.sign('GET', '/'));
  }
  return { decrypt, visit, errors };
}

it('asks once for a client, with the 04 and in memory of its own', async () => {
  const { decrypt, visit } = await server();
  for (const wrap of [WRAP.subarray(1), WRAP]) expect((await visit(wrap)).text).toBe('ran');
  expect(decrypt.mock.calls).toEqual([[WRAP]]);
  expect((decrypt.mock.calls[0]![0] as Buffer).buffer.byteLength).toBe(113);
});

it('calls decrypt as a method', async () => {
  class Driver {
    #key = privateKey;
    async decrypt(bytes) {
      return sm2.decrypt(bytes, this.#key);
    }
  }
  const secrets = wrappedSecrets(new Map([['web', new Driver()]]), Buffer.from);
  const secret = await secrets.open('web', WRAP.toString('base64url'), () => true);
  expect(secret).toEqual(Buffer.from(SECRET, 'hex'));
});

it.each([
  ['DECRYPTION_FAILED', open],
  ['undefined', (bytes) => open(bytes).catch(() => undefined)],
  ['null', (bytes) => open(bytes).catch(() => null)],
])('answers a bad wrap like any bad signature, where decrypt says %s', async (_, says) => {
  const { decrypt, visit } = await server();
  decrypt.mockImplementation(says);
  const seen = async (...request) => {
    const { status, headers, text } = await visit(...request);
    return { status, text, headers: [...headers].filter(([name]) => name !== 'date') };
  };
  const expected = await seen(WRAP, '00'.repeat(16), 'local');
  expect(expected.status).toBe(401);
  for (const at of [70, 112]) expect(await seen(flipped(at))).toEqual(expected);
  expect(await seen(WRAP, '00'.repeat(16))).toEqual(expected);
  expect(decrypt).toHaveBeenCalledTimes(3);
  // A point off the curve, a wrong length and an unknown id never reach the device.
  expect(await seen(flipped(5))).toEqual(expected);
  expect(await seen(wrapOf(randomBytes(32)))).toEqual(expected);
  expect(await seen(WRAP, SECRET, 'other')).toEqual(expected);
  expect(decrypt).toHaveBeenCalledTimes(3);
});

it.each([
  ['rejects', () => Promise.reject(new Error(`lost after ${SECRET}`))],
  ['throws', () => JSON.parse(SECRET)],
  ['gives text', async () => SECRET],
  ['gives too little', async () => Buffer.from(SECRET, 'hex').subarray(1)],
  ['gives no bytes', async () => new Uint8Array()],
  ['gives false', async () => false],
])('answers 503 if the device %s, and remembers nothing of it', async (_, fault) => {
  const { decrypt, visit, errors } = await server();
  decrypt.mockImplementationOnce(fault);
  const { status, json, headers } = await visit();
  expect([status, json.error]).toEqual([503, 'DEVICE_UNAVAILABLE']);
  expect(headers.get('retry-after')).toBe('1');
  expect(inspect(errors, { depth: null })).not.toContain(SECRET.slice(0, 8));
  expect((await visit()).text).toBe('ran');
});

it('does not remember a wrong secret from the device', async () => {
  const { decrypt, visit } = await server();
  decrypt.mockResolvedValueOnce(randomBytes(16));
  expect([(await visit()).status, (await visit()).status]).toEqual([401, 200]);
});

it('lets few requests wait for a silent device, and serves the other keys meanwhile', async () => {
  let answer;
  const decrypt = () => new Promise<any>((resolve) => (answer = resolve));
  const keys = new Map(Object.entries({ web: { decrypt }, local: privateKey }));
  const secrets = wrappedSecrets(keys, Buffer.from, { cached: 10, queued: 2 });
  const visit = (id) => secrets.open(id, WRAP.toString('base64url'), () => true);
  const waiting = [visit('web'), visit('web')];
  await expect(visit('web')).rejects.toMatchObject({ code: 'DEVICE_UNAVAILABLE' });
  const secret = await visit('local');
  answer(secret);
  expect(await Promise.all(waiting)).toEqual(Array(2).fill(Buffer.from(SECRET, 'hex')));
});

it('lets few large bodies wait, and small ones beside them', async () => {
  let answer;
  const silence = new Promise((resolve) => (answer = resolve));
  const decrypt = vi.fn((bytes) => silence.then(() => open(bytes)));
  const scheme = signed({ sm2Keys: { web: { decrypt } } });
  const parser = bodyParser({ jsonLimit: '5mb' });
  const { url } = await serve([errorResponses(), parser, fieldCrypto({ scheme })]);
  const post = (length) => {
    const init = signedPeer(`web.${wrapOf().toString('base64url')}`).sign('POST', '/', '{}');
    return send(url, { ...init, body: `["${'x'.repeat(length)}"]` });
  };
  const waiting = [post(3_990_000), post(20_000)];
  await vi.waitFor(() => expect(decrypt).toHaveBeenCalledTimes(2), { timeout: 30_000 });
  expect((await post(40_000)).json.error).toBe('BUSY');
  answer();
  const answers = [...(await Promise.all(waiting)), await post(4_500_000)];
  expect(answers.map(({ status }) => status)).toEqual([401, 401, 401]);
});

it('refuses at start-up a decrypt that is no function', () => {
  const sm2Keys: any = { web: { decrypt: undefined } };
  expect(() => signed({ sm2Keys })).toThrow('signed sm2Keys "web": expected decrypt');
});

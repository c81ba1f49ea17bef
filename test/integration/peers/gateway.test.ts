import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { FieldCryptError, memoryStore, sm2 } from 'koa-field-crypt';
import { expect, onTestFinished, test } from 'vitest';
import { insuranceGateway } from '../../../examples/peers/insurance-gateway.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

// Debian's libbcprov-java and libgoogle-gson-java.
const CLASS_PATH = [
  process.env.BCPROV_JAR ?? '/usr/share/java/bcprov.jar',
  process.env.GSON_JAR ?? '/usr/share/java/gson.jar',
].join(':');
const CALLER = join(ROOT, 'test/fixtures/peers/GatewayCaller.java');

const [ours, theirs] = [sm2.generateKeyPair(), sm2.generateKeyPair()];
const app = {
  appId: 'MADEUP00000000000000000000APPID1',
  appSecret: 'MADEUP0000000000000000000SECRET1',
};
const settings = { ...app, privateKey: ours.privateKey, callerPublicKey: theirs.publicKey };
const order = (orderId) => ({ orderId, userName: '示例', idNo: '000000190001010000' });
const data = (orderId) => JSON.stringify(order(orderId));

async function instance(store) {
  const { url } = await serve(insuranceGateway({ ...settings, store }).middleware);
  return `${url}/orders/settle`;
}

async function callFromJava(calls) {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const defaults = { ...app, privateKey: theirs.privateKey, serverPublicKey: ours.publicKey };
  const file = join(folder.path, 'calls.json');
  writeFileSync(file, JSON.stringify(calls.map((call) => ({ ...defaults, skew: 0, ...call }))));
  const output = await run('java', ['-cp', CLASS_PATH, CALLER, file]);
  return JSON.parse(`[${output.trim().replaceAll('\n', ',')}]`);
}

test('Java calls the gateway, and verifies its answers', async () => {
  const url = await instance(memoryStore());
  const awkward = String.raw`{"orderId":"a&b=\"c\" <\\>", "amount":1.10, "big":9007199254740993,
    "Zone":true, "note":"", "gone":null, "none":[], "10":"n", "9":-2e3,
    "items":[{"z":0,"a":{"y":false,"x":""}},"null"]}`;
  const [plain, odd] = await callFromJava([data('1'), awkward].map((data) => ({ url, data })));
  const success = { code: 0, success: true, verified: true };
  expect(plain).toMatchObject({ ...success, data: { ...order('1'), settled: true } });
  expect(odd).toMatchObject({ ...success, data: { orderId: 'a&b="c" <\\>', amount: 1.1 } });
  expect(Object.keys(odd.data).sort()).toEqual(['amount', 'orderId', 'settled']);
});

test('what is changed, foreign, stale or repeated is refused', async () => {
  const store = memoryStore();
  const [url, twin] = [await instance(store), await instance(store)];
  const restarted = await instance(memoryStore());
  const [forged, stale, replayed] = [400, 401, 409];
  const cases: [string, object, number][] = [
    ['a first call', { data: data('1') }, 0],
    ['its bytes again', { repeat: true }, replayed],
    ['its bytes at another instance', { repeat: true, url: twin }, replayed],
    ['with another unsigned member', { repeat: true, changed: { extra: 'x' } }, replayed],
    ['signed anew', { data: data('1') }, replayed],
    ['other data than was signed', { data: data('2'), sentData: data('3') }, forged],
    ['what the forgery claimed to be', { data: data('2') }, 0],
    ['another signer', { data: data('4'), privateKey: ours.privateKey }, forged],
    ['another secret', { data: data('4'), appSecret: 'X'.repeat(32) }, forged],
    ['another app', { data: data('4'), appId: `${app.appId}2` }, forged],
    ['a changed version', { data: data('4'), changed: { version: '9' } }, forged],
    ['no signature', { data: data('4'), changed: { signData: null } }, forged],
    ['no ciphertext', { data: data('4'), changed: { encData: {} } }, forged],
    ['ten minutes old', { data: data('5'), skew: -600 }, stale],
    ['ten minutes ahead', { data: data('5'), skew: 600 }, stale],
    ['two minutes ahead', { data: data('5'), skew: 120 }, 0],
    ["from before a memory store's start", { data: data('6'), skew: -200, url: restarted }, stale],
  ];
  const answers = await callFromJava(cases.map(([, call]) => ({ url, ...call })));
  const codes = cases.map(([name], index) => [name, answers[index].code]);
  expect(codes).toEqual(cases.map(([name, , code]) => [name, code]));
  const forgeries = answers.filter(({ code }) => code === forged);
  expect(new Set(forgeries.map((answer) => JSON.stringify(answer))).size).toBe(1);
});

test('on a store that outlives the server, only the clock makes a call stale', async () => {
  const store = Object.create(memoryStore(), { startedAt: { value: undefined } });
  const url = await instance(store);
  const answers = await callFromJava([-120, -600].map((skew) => ({ url, data: data('1'), skew })));
  expect(answers.map(({ code }) => code)).toEqual([0, 401]);
});

test('nothing is accepted while the store is down', async () => {
  const url = await instance({
    swap: () => Promise.reject(new FieldCryptError('STORE_UNAVAILABLE')),
  });
  expect(await callFromJava([{ url, data: data('1') }])).toMatchObject([{ code: 503 }]);
});

test('a malformed key fails at start-up', () => {
  const options = { ...settings, store: memoryStore(), callerPublicKey: '04' };
  expect(() => insuranceGateway(options)).toThrow(/publicKey/);
});

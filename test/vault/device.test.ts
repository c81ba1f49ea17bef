import { createCipheriv, createDecipheriv, createHmac, randomBytes } from 'node:crypto';
import { describe, expect, test, vi } from 'vitest';
import { sm3 } from '../../src/ciphers/sm3.js';
import { createVault } from '../../src/vault/index.js';
import { ADDRESS, failure, INDEX_1, INDEX_2, K1, K2, PHONE, residents } from './samples.js';

const hmac = (key, data) => createHmac('sm3', key).update(data).digest();

/** A device in this process. `faults[method]` may replace its answers. */
function deviceFor(secret: string, macLabel = 'fv1 mac') {
  const derived = (label) => hmac(Buffer.from(secret, 'hex'), label);
  const [encKey, macKey] = [derived('fv1 enc').subarray(0, 16), derived(macLabel)];
  const cbc =
    (create) =>
    ({ iv, data }) =>
      create('sm4-cbc', encKey, iv).setAutoPadding(false).update(data);
  const work = {
    encrypt: cbc(createCipheriv),
    decrypt: cbc(createDecipheriv),
    mac: (data) => hmac(macKey, data),
  };
  const device: any = { faults: {}, calls: 0, work };
  for (const [method, answer] of Object.entries(work)) {
    device[method] = async function (inputs) {
      this.calls++;
      const answers = inputs.map(answer);
      return this.faults[method] ? this.faults[method](answers, inputs) : answers;
    };
  }
  return device;
}

function setUp(options = {}) {
  const [device, index] = [deviceFor(K1.secret), deviceFor(INDEX_1, 'fv1 index')];
  const keys = { keys: [{ id: 'k1', device }], indexKeys: [{ device: index }] };
  return { device, index, table: residents({ ...keys, rowId: 'id', ...options }) };
}

const people = (length) =>
  Array.from({ length }, (_, id) => ({ id, address: `${ADDRESS}${id}`, phone: `${PHONE}${id}` }));
const local = residents({ rowId: 'id' });
const ROWS = people(3);
const STORED = await local.seal(ROWS);
const UNAVAILABLE = { code: 'DEVICE_UNAVAILABLE', status: 503 };

test('a page costs the same number of calls as a row', async () => {
  for (const length of [1, 1000]) {
    const { device, index, table } = setUp();
    const costOf = async (work) => {
      device.calls = index.calls = 0;
      await work();
      return [device.calls, index.calls];
    };
    const rows = people(length);
    const stored = await local.seal(rows);
    const moved = stored.map((row) => ({ ...row, address: row.phone }));
    const old = rows.map(({ id, phone }) => ({ id, phone }));
    const moving = residents({
      keys: [{ id: 'k1', device }],
      indexKeys: [{ device: index }],
      legacy: 'plaintext',
    });
    expect(await costOf(() => table.seal(rows))).toEqual([4, 2]);
    expect(await costOf(() => table.open(stored))).toEqual([3, 0]);
    expect(await costOf(() => table.open(moved, { unreadable: () => null }))).toEqual([4, 0]);
    expect(
      await costOf(() =>
        table.lookup(
          'phoneIndex',
          old.map(({ phone }) => phone),
        ),
      ),
    ).toEqual([0, 2]);
    expect(await costOf(() => table.reseal(stored))).toEqual([3, 2]);
    expect(await costOf(() => moving.reseal(old))).toEqual([4, 2]);
  }
});

test('no call is made for nothing', async () => {
  const { device, index, table } = setUp();
  await table.open(await table.seal([{ id: 1, phone: null }]));
  expect(await table.lookup('phoneIndex', [])).toEqual([]);
  expect([device.calls, index.calls]).toEqual([0, 0]);
});

const flip = (bytes, at) => bytes.map((byte, place) => (place === at ? byte ^ 1 : byte));
const other = deviceFor(K2.secret);
const FAULTS = {
  'an error': () => Promise.reject(new Error(`cannot process ${PHONE}`)),
  'no list': () => undefined,
  'an answer too few': (answers) => answers.slice(1),
  'an answer too many': (answers) => [...answers, answers[0]],
  'a short answer': (answers) => answers.map((answer) => answer.subarray(0, -16)),
  'a padded answer': (answers) =>
    answers.map((answer) => Buffer.concat([answer, Buffer.alloc(16)])),
  text: (answers) => answers.map((answer) => answer.toString('latin1')),
  'a list with gaps': (answers) => new Array(answers.length),
  zeros: (answers) => answers.map(({ length }) => Buffer.alloc(length)),
  noise: (answers) => answers.map(({ length }) => randomBytes(length)),
  'its input': (_, inputs) => inputs.map((input) => input.data ?? Buffer.concat([input], 32)),
  'a bare SM3': (answers, inputs) =>
    inputs.map((input) => sm3(input.data ?? input).subarray(0, answers[0].length)),
  'the reverse order': (answers) => answers.toReversed(),
  'answers shifted by one': (answers) => [...answers.slice(1), answers[0]],
  'a wrong bit in the last answer': (answers) => answers.with(-1, flip(answers.at(-1), 3)),
};
// The same wrong function each time is another key, which only earlier answers can show.
const STEADY_FAULTS = {
  'a wrong bit in each answer': (answers) => answers.map((answer) => flip(answer, 3)),
  'answers under another key': (_, inputs, method) => inputs.map(other.work[method]),
};

describe.each(Object.entries({ ...FAULTS, ...STEADY_FAULTS }))('%s', (name, fault: any) => {
  test.each([['encrypt'], ['decrypt'], ['mac'], ['encrypt', 'decrypt']].map((each) => [each]))(
    'from %s is a 503: nothing is sealed, opened or called damaged',
    async (methods) => {
      for (const count of [1, 3]) {
        const { device, index, table } = setUp();
        const [rows, stored] = [ROWS.slice(0, count), STORED.slice(0, count)];
        if (name in STEADY_FAULTS) await table.reseal(stored);
        for (const method of methods) {
          device.faults[method] = index.faults[method] = (...args) => fault(...args, method);
        }
        const unreadable = vi.fn();
        const calls = [
          () => table.seal(rows),
          () => table.open(stored, { unreadable }),
          () => table.reseal(stored),
        ];
        if (methods[0] === 'mac') calls.push(() => table.lookup('phoneIndex', PHONE));
        for (const call of calls) expect(await failure(call)).toMatch(/^DEVICE_UNAVAILABLE/);
        expect(unreadable).not.toHaveBeenCalled();
        device.faults = index.faults = {};
        expect(await table.open(stored)).toEqual(rows);
        expect(await local.open(await table.seal(rows))).toEqual(rows);
      }
    },
  );
});

test.each(['encrypt', 'decrypt', 'mac'])(
  'one wrong call of %s shows in a new process too',
  async (method) => {
    for (const [use, rows] of [
      ['seal', ROWS],
      ['open', STORED],
    ]) {
      const { device, table } = setUp();
      device.faults[method] = (answers) => {
        device.faults = {};
        return STEADY_FAULTS['a wrong bit in each answer'](answers);
      };
      await expect(table[use](rows)).rejects.toMatchObject(UNAVAILABLE);
      expect(await table.open(await table.seal(ROWS))).toEqual(ROWS);
    }
  },
);

test('the right macKey beside a wrong encKey is no damaged value', async () => {
  const { device, table } = setUp();
  for (const method of ['encrypt', 'decrypt'])
    device.faults[method] = (_, inputs) => inputs.map(other.work[method]);
  await expect(table.open(STORED, { unreadable: () => null })).rejects.toMatchObject(UNAVAILABLE);
});

test('a driver may work in place, and wipe its buffers afterwards', async () => {
  const { device, table } = setUp();
  for (const method of ['encrypt', 'decrypt']) {
    device.faults[method] = (answers, inputs) =>
      inputs.map(({ iv, data }, at) => (iv.fill(0), data.set(answers[at]), data));
  }
  let earlier: Buffer[] = [];
  device.faults.mac = (answers, inputs) => {
    for (const bytes of [...earlier, ...inputs]) bytes.fill(0);
    return (earlier = answers);
  };
  expect(await local.open(await table.seal(ROWS))).toEqual(ROWS);
  expect(await table.open(STORED)).toEqual(ROWS);
});

test('a damaged value, and one under an alias, are told as with a local key', async () => {
  const { table } = setUp();
  expect(await failure(table.open({ ...STORED[0], id: 9 }))).toMatch(
    /^VAULT_VALUE_INVALID .*moved/,
  );
  expect(await failure(table.open({ id: 0, tel: STORED[0].phone }))).toMatch(/as "tel"/);
  const joined = { id: 9, tel: STORED[0].phone };
  expect(await table.open(joined)).toEqual(joined);
});

test('a page may mix local keys and devices', async () => {
  const { device, index } = setUp();
  const mixed = residents({
    keys: [K2, { id: 'k1', device }],
    indexKeys: [INDEX_2, { device: index }],
    rowId: 'id',
  });
  const page = [STORED[0], await mixed.seal(ROWS[1]), STORED[2]];
  expect(await mixed.open(page)).toEqual(ROWS);
  expect((await mixed.lookup('phoneIndex', ROWS[0].phone))[1]).toBe(STORED[0].phoneIndex);
});

test.each([
  [
    { keys: [{ id: 'k1', device: undefined }] },
    /keys\[0\] device: expected .* encrypt, decrypt, mac/,
  ],
  [{ keys: [{ id: 'k1', device: { mac: other.mac } }] }, /encrypt, decrypt, mac/],
  [{ keys: [{ ...K1, device: other }] }, /not both/],
  [{ keys: [{ device: other }] }, /keys\[0\] id/],
  [{ keys: [K1], indexKeys: [{ device: {} }] }, /indexKeys\[0\] device: expected .* mac/],
  [{ keys: [K1], indexKeys: [{ id: 'i1', device: other }] }, /unknown option "id"/],
])('a wrong declaration fails at start-up (%#)', async (options: any, reason) => {
  expect(await failure(() => createVault(options))).toMatch(reason);
});

test('transformer refuses a vault with a device key, even one that only opens', async () => {
  const table = residents({ keys: [K1, { id: 'k2', device: other }] });
  expect(await failure(() => table.transformer('address'))).toMatch(/^CONFIG_INVALID .*device/);
});

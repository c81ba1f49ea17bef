import { expect, test } from 'vitest';
import { ADDRESS, failure, INDEX_1, INDEX_2, K1, K2, PHONE, residents } from './samples.js';

const ROW = { id: 1, address: ADDRESS, idCard: null, phone: PHONE };
const table = (options = {}) => residents({ rowId: 'id', ...options });
const stored = await table().seal(ROW);

test('a row under the first keys needs nothing, however its columns are typed', async () => {
  const rotating = table({ keys: [K1, K2], indexKeys: [INDEX_1, INDEX_2] });
  const padded = { phone: `${stored.phone}  `, phoneIndex: `${stored.phoneIndex}  ` };
  const binary = { phone: Buffer.from(stored.phone), phoneTail: Buffer.from(stored.phoneTail) };
  for (const row of [stored, { ...stored, ...padded }, { ...stored, ...binary }, { id: 1 }]) {
    expect(await rotating.reseal(row)).toBeUndefined();
  }
});

test.each([
  ['key', { keys: [K2, K1] }, ['address', 'phone']],
  ['key whose id begins alike', { keys: [{ ...K2, id: 'k' }, K1] }, ['address', 'phone']],
  ['index key', { indexKeys: [INDEX_2, INDEX_1] }, ['phoneIndex', 'phoneTail']],
])('a new %s changes only what it covers', async (_, options: any, changed) => {
  const changes = await table(options).reseal(stored);
  expect(Object.keys(changes)).toEqual(changed);
  const alone = table({
    keys: options.keys?.slice(0, 1),
    indexKeys: options.indexKeys?.slice(0, 1),
  });
  expect(await alone.open({ ...stored, ...changes })).toEqual(ROW);
  expect(await alone.reseal({ ...stored, ...changes })).toBeUndefined();
});

test('stale, missing and orphaned indexes are mended', async () => {
  const { phoneIndex, phoneTail } = stored;
  const faulty = { ...stored, phoneIndex: phoneTail, phoneTail: undefined, idCardIndex: 'left' };
  expect(await table().reseal(faulty)).toEqual({ phoneIndex, phoneTail, idCardIndex: null });
});

test('a moved value is an error, even under the first key', async () => {
  expect(await failure(table().reseal({ ...stored, id: 2 }))).toMatch(/moved/);
});

test('plaintext moves in beside sealed values', async () => {
  const moving = table({ legacy: 'plaintext' });
  const half = { ...stored, address: '', phone: '10012340002' };
  const changes = await moving.reseal(half);
  expect(await table().open({ ...half, ...changes })).toEqual(await moving.open(half));
  expect([changes.phoneIndex]).toEqual(await moving.lookup('phoneIndex', '10012340002'));
});

test('old plaintext that begins with fv1. is an error until it is sealed by hand', async () => {
  const [moving, row] = [table({ legacy: 'plaintext' }), { id: 1, address: `fv1.${PHONE}.x` }];
  expect(await failure(moving.reseal(row))).toMatch(/malformed/);
  expect(await moving.open(await moving.seal(row))).toEqual(row);
});

test('legacy gets the value and column, and may turn a value into null', async () => {
  const moving = table({ legacy: (text, column) => (text ? `${column}:${text}` : null) });
  const row = { ...stored, address: 'old', phone: '' };
  expect(await moving.open(row)).toEqual({ ...ROW, address: 'address:old', phone: null });
  expect(await moving.reseal(row)).toMatchObject({ phone: null, phoneIndex: null });
});

test.each([
  [(text) => JSON.parse(`x${text}`), /residents\.phone: legacy threw SyntaxError/],
  [() => undefined, /legacy gave no value/],
  [() => Promise.reject(new Error(PHONE)), /must be synchronous/],
])('a faulty legacy loses nothing and quotes nothing', async (legacy, reason) => {
  expect(await failure(table({ legacy }).reseal({ id: 1, phone: PHONE }))).toMatch(reason);
});

test("a list gives each row's changes or its error", async () => {
  const [rotating, alone] = [table({ keys: [K2, K1] }), table({ keys: [K2] })];
  const lost = await table({ keys: [{ ...K1, id: 'k0' }] }).seal(ROW);
  const rows = [{ ...stored, id: 2 }, stored, lost, await alone.seal(ROW), { ...stored, id: null }];
  const results = await rotating.reseal(rows);
  const outcomes = results.map(({ changes, error }) => error?.code ?? Object.keys(changes ?? {}));
  const invalid = 'VAULT_VALUE_INVALID';
  expect(outcomes).toEqual([invalid, ['address', 'phone'], 'VAULT_KEY_MISSING', [], invalid]);
  expect(await alone.open({ ...stored, ...results[1].changes })).toEqual(ROW);
});

import { expect, test } from 'vitest';
import { createVault } from '../../src/vault/index.js';
import { failure, INDEX_1, K1 } from './samples.js';

const vault: any = createVault({ keys: [K1], indexKeys: [INDEX_1] });
const table = (type, legacy?, indexes?) =>
  vault.table('t', { columns: { c: { type, indexes } }, legacy });
const MOMENT = new Date('1988-04-16T16:00:00Z');

test.each<[string | undefined, unknown, unknown]>([
  ['number', '1200.50', 1200.5],
  ['number', '-0.010   ', -0.01],
  ['number', '1.0e+20', 1e20],
  ['number', '9007199254740991', 9007199254740991],
  ['number', '9007199254740993', '9007199254740993'],
  ['number', 1e20, 1e20],
  ['number', 7n, 7],
  ['number', Buffer.from('0'), 0],
  ['boolean', '0', false],
  ['boolean', 'f', false],
  ['boolean', 'TRUE', true],
  ['boolean', 1, true],
  ['boolean', [false, null], [false, null]],
  ['json', '{"a": [1, null]}', { a: [1, null] }],
  ['json', '[9007199254740993]', ['9007199254740993']],
  ['json', Buffer.from('"示例"'), '示例'],
  ['json', 'null', null],
  ['json', ['1'], ['1']],
  ['date', '1988-04-16 16:00:00+00', MOMENT],
  ['date', '1988-04-17 00:00:00.000 +08:00', MOMENT],
  ['string', ' 1200.50', ' 1200.50'],
  [undefined, '{"a":1}', '{"a":1}'],
  [undefined, 0, 0],
])('an old %s moves in (%#)', async (type, c, value) => {
  const moving = table(type, 'plaintext');
  expect(await moving.open({ c })).toEqual({ c: value });
  expect(await table(type).open(await moving.reseal({ c }))).toEqual({ c: value });
});

test.each([
  ['number', ''],
  ['number', '1,200.50'],
  ['number', '0x10'],
  ['number', 'NaN'],
  ['number', '1e999'],
  ['number', '12345678901234567.89'],
  ['boolean', ''],
  ['boolean', '2'],
  ['json', ''],
  ['json', '{s3cr3t}'],
  ['json', '{"s3cr3t":1,"s3cr3t":2}'],
  ['date', '1990-01-01 08:00:00'],
  ['date', '631152000'],
])('the old %s %j fails its row, and points to a function', async (type, c) => {
  const [{ changes, error }] = await table(type, 'plaintext').reseal([{ c }]);
  expect([changes, error.status]).toEqual([undefined, 500]);
  expect(error.message).toMatch(/Read it with a legacy function/);
  expect(error.message).not.toMatch(/s3cr3t/);
});

test('a function gives a time its zone', async () => {
  const moving = table('date', (stored) => `${stored}+08:00`);
  expect(await moving.open({ c: '1988-04-17 00:00:00' })).toEqual({ c: MOMENT });
});

test('a moved number is found, and one that is not finite is a 400', async () => {
  const moving = table('number', 'plaintext', { ix: 'exact' });
  expect(await moving.lookup('ix', 1200.5)).toEqual([(await moving.reseal({ c: '1200.50' })).ix]);
  for (const value of [Infinity, -Infinity, NaN]) {
    await expect(moving.lookup('ix', value)).rejects.toMatchObject({ status: 400 });
    expect(await failure(moving.lookup('ix', [1, value]))).toMatch(/a finite number/);
  }
});

import { createHmac } from 'node:crypto';
import { expect, test } from 'vitest';
import { referenceSeal } from './reference.js';
import { COLUMNS, INDEX_1, K1, K2, residents } from './samples.js';

const strict = { indexes: { codeIndex: 'exact' }, normalize: (text) => String(BigInt(text)) };
const columns = { ...COLUMNS, 'kin.phone': {}, born: { type: 'date' }, code: strict };
const table = residents({ rowId: 'id', columns });
const nested = (inner) => `${'['.repeat(50_000)}${inner}${']'.repeat(50_000)}`;

test.each([
  '{"id":1,"address":1e999}',
  '{"id":1,"address":{"floors":[-1e999]}}',
  '{"id":1,"phone":1e999}',
  '{"id":1,"phone":{"$ne":""}}',
  '{"id":1,"born":"yesterday"}',
  '{"id":1,"code":"not digits"}',
  `{"id":1,"address":${nested(1)}}`,
  `{"id":1,"kin":${nested('{"phone":"1"}')}}`,
  '{"id":1,"id_card":"1"}',
  '{"id":1,"ID-CARD":"1"}',
  '{"id":1,"address.city":"1"}',
  '{"id":1,"$set":{"address":"1"}}',
  ...['null', '""', '1.5', '1e999', '9007199254740993', 'true', '{}', '[1]'].map(
    (id) => `{"id":${id},"address":"1"}`,
  ),
  ...['null', '"text"', '1', 'true', '[[]]', '[{"id":1},null]'],
])('a body that seal refuses is a 400, and its cause is for the log (%#)', async (body) => {
  const refused = { code: 'VAULT_VALUE_INVALID', status: 400, cause: expect.any(Error) };
  await expect(table.seal(JSON.parse(body))).rejects.toMatchObject(refused);
});

test.each([[undefined], [{ address: 'no id' }], [{ id: 1, address: new Date() }]])(
  "what is the app's own mistake stays a 500 (%#)",
  async (row) => {
    await expect(table.seal(row)).rejects.toMatchObject({ status: 500 });
    await expect(table.open({ id: 1, id_card: '1' })).rejects.toMatchObject({ status: 500 });
  },
);

test('a value with a long run of marks keeps its digest, and reseals', async () => {
  const idCard = `a${'\u0301'.repeat(500)}${'\u0316'.repeat(500)}`;
  const hmac = (key, data) => createHmac('sm3', key).update(data).digest();
  const framed = ['residents', 'idCardIndex', idCard.normalize('NFKC')].flatMap((part) => [
    Buffer.from(Buffer.byteLength(part).toString(16).padStart(8, '0'), 'hex'),
    Buffer.from(part),
  ]);
  const indexKey = hmac(Buffer.from(INDEX_1, 'hex'), 'fv1 index');
  const idCardIndex = hmac(indexKey, Buffer.concat(framed)).toString('hex', 0, 16);
  const row = {
    idCard: referenceSeal(K1, ['residents', 'idCard', ''], JSON.stringify(idCard)),
    idCardIndex,
  };
  const rotating = residents({ keys: [K2, K1] });
  expect(await rotating.lookup('idCardIndex', idCard)).toEqual([idCardIndex]);
  const changes = await rotating.reseal(row);
  expect(Object.keys(changes)).toEqual(['idCard']);
  expect(await rotating.open(changes)).toEqual({ idCard });
});

test.each(['FV1.k1.', ' fv1.k1.', '"fv1.k1.', "'Fv1.k1."])(
  'an old value that begins with %s says how to move it in, and need not fail its page',
  async (start) => {
    const moving = residents({ legacy: 'plaintext' });
    const [short, old] = [{ address: `${start}notes` }, { address: start + 'A'.repeat(64) }];
    await expect(moving.open(old)).rejects.toThrow(
      /in capitals, or behind a space or a quote.* through the vault, in an update/,
    );
    const page = await moving.open([short, old], { unreadable: () => null });
    expect(page.map(({ address }) => address)).toEqual([short.address, null]);
    expect(await moving.open(await moving.seal(old))).toEqual(old);
  },
);

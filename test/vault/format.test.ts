import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { hmacSm3 } from '../../src/index.js';
import { examples } from '../support/doc-examples.js';
import { referenceOpen, referenceSeal } from './reference.js';
import { failure, K1, PHONE, residents } from './samples.js';

const read = (path: string) => readFileSync(new URL(path, import.meta.url), 'utf8');
const java = JSON.parse(read('../vectors/vault.json'));
const javaTable = (rowId?: string) =>
  residents({
    keys: [{ id: java.keyId, secret: java.secret }],
    indexKeys: [java.indexSecret],
    name: java.table,
    rowId,
    columns: { idCard: { indexes: { idCardIndex: 'exact', idCardTail: { last: 4 } } } },
  });

test.each<any>(java.values)("opens Java's $value in row $rowId", async (vector) => {
  const row = { id: vector.rowId, [vector.column]: vector.stored };
  const opened = await javaTable(vector.rowId ? 'id' : undefined).open(row);
  expect(opened[vector.column]).toBe(vector.value);
});

test.each<any>(java.indexes)("gives Java's digests for $text", async (vector) => {
  const { idCardIndex, idCardTail, text } = vector;
  expect(await javaTable().seal({ idCard: text })).toMatchObject({ idCardIndex, idCardTail });
  expect(await javaTable().lookup('idCardIndex', text)).toEqual([idCardIndex]);
  expect(await javaTable().lookup('idCardTail', text)).toEqual([idCardTail]);
});

test('the frozen sample opens, and is found by its indexes', async () => {
  const { tables } = JSON.parse(read('../fixtures/vault/stored-fv1.json'));
  expect(tables).toHaveLength(2);
  for (const { options, stored, opened } of tables) {
    const table = residents(options);
    expect(await table.open(stored)).toEqual(opened);
    for (const [at, { phone }] of opened.entries()) {
      if (phone === null) continue;
      expect(await table.lookup('phoneIndex', phone)).toContain(stored[at].phoneIndex);
      expect(await table.lookup('phoneTail', phone)).toContain(stored[at].phoneTail);
    }
  }
});

test("a tag is OpenSSL's HMAC at every length", async () => {
  const rows = Array.from({ length: 1100 }, (_, at) => ({ id: 'x'.repeat(1100 - at), address: 1 }));
  for (const { id, address } of await residents({ rowId: 'id' }).seal(rows)) {
    expect(referenceOpen(K1, ['residents', 'address', id], address)).toBe('1');
  }
});

test('a batch gives every value its own IV', async () => {
  const rows = await residents().seal(Array(1000).fill({ address: 'same' }));
  expect(new Set(rows.map(({ address }) => address.slice(7, 27))).size).toBe(1000);
});

test.each([
  ['text that is not JSON', PHONE + 'x', true],
  ['JSON without padding', '"0123456789abcd"', false],
])("refuses another writer's %s without quoting it", async (_, text, padded) => {
  const address = referenceSeal(K1, ['residents', 'address', ''], text, padded);
  expect(await failure(residents().open({ address }))).toMatch(/did not seal padded JSON/);
});

test("the docs' worked example holds", async () => {
  const lines = examples('vault.md', 'text').at(-1)!.trim().split('\n');
  const example = Object.fromEntries(lines.map((line) => line.split(/ {2,}/)));
  const row = await javaTable('id').open({ id: example['row id'], idCard: example.stored });
  expect(JSON.stringify(row.idCard)).toBe(example['JSON text']);
  expect(await javaTable().lookup('idCardTail', row.idCard)).toEqual([example.idCardTail]);
  const bytes = (...names) =>
    Buffer.from(
      names
        .map((name) => example[name])
        .join('')
        .replaceAll(' ', ''),
      'hex',
    );
  expect(`fv1.k1.${bytes('IV', 'C', 'tag').toString('base64url')}`).toBe(example.stored);
  expect(hmacSm3(bytes('macKey'), bytes('frame', 'IV', 'C')).subarray(0, 16)).toEqual(bytes('tag'));
});

test("the guide's column widths are those of the longest values", async () => {
  const rows = [...read('../../docs/vault.md').matchAll(/^\| (\d+) +\|.*\| (\d+) +\|$/gm)];
  expect(rows.length).toBeGreaterThan(4);
  const width = async (bytes: number) =>
    (await residents().seal({ address: 'x'.repeat(bytes) })).address.length;
  for (const [, bytes, expected] of rows) {
    expect(await width(Number(bytes))).toBe(Number(expected));
    expect(await width(Number(bytes) + 1)).toBeGreaterThan(Number(expected));
  }
});

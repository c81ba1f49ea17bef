import { readFileSync } from 'node:fs';
import smCrypto from 'sm-crypto';
import { expect, test } from 'vitest';
import { hmacSm3 } from '../../src/index.js';
import { examples } from '../support/doc-examples.js';
import { A1, A2, trail } from './trail.js';

const sample = JSON.parse(
  readFileSync(new URL('../fixtures/audit/stored-fa1.json', import.meta.url), 'utf8'),
);

/** The tag as docs/audit.md gives it, on sm-crypto. */
function tagged(record, { id, secret }) {
  const hmac = (key, text) => (smCrypto as any).sm3([...Buffer.from(text)], { key });
  const names = 'chain seq time realm userId peer ip route action detail previousTime previousTag';
  const lines = [`fa1.${id}.`, ...names.split(' ').map((name) => record[name] ?? '')];
  return { ...record, tag: `fa1.${id}.${hmac(hmac(secret, 'fa1 mac'), lines.join('\n'))}` };
}

async function written(count, options = {}) {
  const made = trail(options);
  await Promise.all(Array.from({ length: count }, (_, n) => made.audit.write(undefined, 'a', n)));
  return made;
}

const kinds = ({ problems }) =>
  problems.map(({ kind, seq, through }) => `${kind} ${seq}-${through}`);

test('the frozen sample verifies', async () => {
  const { keys, records, checkpoints } = sample;
  const report = await trail({ keys }).audit.verify(records, { checkpoints });
  expect(report).toEqual({ ok: true, count: records.length, problems: [] });
});

test('a second implementation computes the same tags', async () => {
  const { rows } = await written(3);
  expect(rows.map((row) => tagged(row, A1))).toEqual(rows);
  const keyOf = ({ tag }) => sample.keys.find(({ id }) => id === tag.split('.')[1]);
  expect(sample.records.map((row) => tagged(row, keyOf(row)))).toEqual(sample.records);
});

test('records may come in batches, and keep their positions', async () => {
  const { audit, rows } = await written(5);
  async function* cursor() {
    yield* [rows.slice(0, 2), [], rows[2], rows.slice(3)];
  }
  const checkpoints = [audit.checkpoint()];
  expect(await audit.verify(cursor(), { checkpoints })).toEqual({
    ok: true,
    count: 5,
    problems: [],
  });
  rows[4].action = 'b';
  expect((await audit.verify(cursor())).problems).toMatchObject([
    { kind: 'changed', seq: 5, position: 5 },
  ]);
});

test('rows that are lists of values are a mistake, and no tampering', async () => {
  const { audit, rows } = await written(2);
  const lists = rows.map((row) => Object.values(row));
  for (const given of [lists, [lists]]) {
    await expect(audit.verify(given)).rejects.toMatchObject({
      code: 'CONFIG_INVALID',
      message: expect.stringContaining('its members by name'),
    });
  }
});

class Decimal {
  constructor(private readonly digits) {}
  toString = () => String(this.digits);
}

test.each<[string, (value) => unknown]>([
  ['integers as text', (value) => (typeof value === 'number' ? String(value) : value)],
  ['integers as bigints', (value) => (typeof value === 'number' ? BigInt(value) : value)],
  ['integers as decimals', (value) => (typeof value === 'number' ? new Decimal(value) : value)],
  ['text as bytes', (value) => (typeof value === 'string' ? Buffer.from(value) : value)],
  ['digits as numbers', (value) => (/^\d{1,15}$/.test(value) ? Number(value) : value)],
  ['no nulls', (value) => value ?? undefined],
])('a driver may give %s, and further columns', async (_, convert) => {
  async function* read() {
    for (const record of sample.records) {
      const members = Object.entries(record).map(([name, value]) => [name, convert(value)]);
      yield { id: 1, ...Object.fromEntries(members) };
    }
  }
  const { keys, checkpoints } = sample;
  expect((await trail({ keys }).audit.verify(read(), { checkpoints })).problems).toEqual([]);
});

test('after a rotation both keys verify, and a retired key is named as such', async () => {
  const [before, after] = [await written(2), await written(1, { keys: [A2, A1] })];
  const rows = [...before.rows, ...after.rows];
  expect(after.rows[0].tag).toMatch(/^fa1\.a2\./);
  expect((await after.audit.verify(rows)).ok).toBe(true);
  const report = await trail({ keys: [A2] }).audit.verify(rows);
  expect(kinds(report)).toEqual(['unknown-key 1-1', 'unknown-key 2-2']);
});

test('only a checkpoint shows a cut end, a missing chain, or a rewrite with the key', async () => {
  const { audit, rows } = await written(3);
  const checkpoints = [`${audit.checkpoint()}\r\n`, audit.checkpoint()];
  const rewritten = rows.with(2, tagged({ ...rows[2], userId: 'framed' }, A1));
  for (const [tampered, found] of [
    [rows.slice(0, 2), 'cut 3-3'],
    [[], 'cut 1-3'],
    [rewritten, 'changed 3-3'],
  ] as const) {
    expect((await audit.verify(tampered)).ok).toBe(true);
    expect(kinds(await audit.verify(tampered, { checkpoints }))).toEqual([found]);
  }
  const since = new Date(rows[2].time + 1);
  expect((await audit.verify([], { checkpoints, since })).ok).toBe(true);
});

test('a rewrite with the key shows unless every later record is rewritten too', async () => {
  const { audit, rows } = await written(3);
  const rewritten = rows.with(1, tagged({ ...rows[1], userId: 'framed' }, A1));
  expect(kinds(await audit.verify(rewritten))).toEqual(['changed 3-3']);
});

test('a trail that is wrong throughout gives a bounded report', async () => {
  const { audit, rows } = await written(1000);
  const junk = [null, 7, 'text', {}, { chain: 'x'.repeat(1e6), seq: 'x' }] as any[];
  const changed = { kind: 'changed', chain: '', seq: 0 };
  expect((await audit.verify(junk)).problems).toMatchObject(junk.map(() => changed));
  for (const tampered of [
    rows.filter((_, n) => n % 2),
    rows.map((row) => ({ ...row, ip: '::1' })),
  ]) {
    const { ok, count, problems } = await audit.verify(tampered);
    expect([ok, count, problems.length]).toEqual([false, tampered.length, 100]);
  }
  expect((await audit.verify(rows.toReversed())).problems[0].kind).toBe('moved');
});

test.each<[any, any, string]>([
  [Promise.resolve([]), {}, 'a list, or an async iterable'],
  [[], { checkpoints: 'fa1' }, 'a list of texts'],
  [[], { checkpoints: [''] }, 'checkpoints[0]'],
  [[], { checkpoint: [] }, 'unknown option'],
  [[], { since: '2026-01-01' }, 'Unix milliseconds'],
  [[], { since: new Date(NaN) }, 'Unix milliseconds'],
  [[], { since: 1_800_000_000 }, 'Unix milliseconds'],
])('verify(%j, %j) is refused', async (records, options, text) => {
  await expect(trail().audit.verify(records, options)).rejects.toThrow(text);
});

test('the worked example of docs/audit.md verifies', async () => {
  const lines = examples('audit.md', 'text').at(-1)!.trim().split('\n');
  const { secret, macKey, ...record } = Object.fromEntries(
    lines.map((line) => line.split(/ {2,}/)),
  );
  expect(hmacSm3({ hex: secret }, 'fa1 mac').toString('hex')).toBe(macKey);
  const { audit } = trail({ keys: [{ id: record['key id'], secret }] });
  expect(await audit.verify([record])).toEqual({ ok: true, count: 1, problems: [] });
});

import fc from 'fast-check';
import { beforeAll, expect, test, vi } from 'vitest';
import { fuzz } from '../support/fuzz.js';
import { A1, A2, trail } from './trail.js';

const START = 1_800_000_000_000;
const LENGTH = 12;
const { audit } = trail({ keys: [A2, A1] });
const outsider = trail({ keys: [{ id: 'a1', secret: '0f'.repeat(16) }] });
/** Three interleaved chains, under two keys, a second between records. */
const honest: any[] = [];
let checkpoints: string[];

beforeAll(async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const append = (records) => honest.push(...records);
  const writers = [[A1], [A1], [A2, A1]].map((keys) => trail({ keys, append }).audit);
  for (let n = 0; n < LENGTH * writers.length; n++) {
    vi.setSystemTime(START + n * 1000);
    const ctx: any = { state: { user: { id: n, realm: 'staff' } }, ip: '127.0.0.1' };
    await writers[n % writers.length].write(n % 2 ? ctx : undefined, 'resident.edit', { n });
    await outsider.audit.write(undefined, 'resident.edit', { n });
  }
  checkpoints = writers.map((writer) => writer.checkpoint());
  vi.useRealTimers();
});

const place = fc.nat(LENGTH * 3 - 1);
const problemsOf = async (rows, since?) =>
  (await audit.verify(rows, { checkpoints, since })).problems;
const at = ({ chain, seq }, kind) => ({ kind, chain, seq, through: seq });
const names = (problem, { chain, seq }) =>
  problem.chain === chain && problem.seq <= seq && seq <= problem.through;

test('any change to any member is found at its place', () =>
  fuzz(
    fc.asyncProperty(
      place,
      place,
      fc.nat(12),
      fc.anything(),
      fc.nat(3),
      async (i, j, m, any, how) => {
        const record = honest[i];
        const name = Object.keys(record)[m];
        const value = [
          any,
          honest[j][name],
          `${record[name] ?? ''} `,
          record[name] === null ? '' : null,
        ][how];
        fc.pre(
          typeof value === 'object'
            ? value !== record[name]
            : `${value ?? null}` !== `${record[name]}`,
        );
        const problems = await problemsOf(honest.with(i, { ...record, [name]: value }));
        expect(problems[0]).toMatchObject({ kind: 'changed', position: i + 1 });
        expect(problems.some((problem) => names(problem, record))).toBe(true);
        if (name !== 'chain' && name !== 'seq') expect(problems).toHaveLength(1);
      },
    ),
    600,
  ));

test('removed records are named, all of them and no others', () =>
  fuzz(
    fc.asyncProperty(fc.uniqueArray(place, { minLength: 1, maxLength: 36 }), async (gone) => {
      const problems = await problemsOf(honest.filter((_, index) => !gone.includes(index)));
      for (const [index, record] of honest.entries()) {
        expect(problems.some((problem) => names(problem, record))).toBe(gone.includes(index));
      }
      for (const { kind, through } of problems) {
        expect(kind).toBe(through === LENGTH ? 'cut' : 'removed');
      }
    }),
    200,
  ));

test('a record that is moved past another of its chain is named', () =>
  fuzz(
    fc.asyncProperty(place, place, async (from, to) => {
      const record = honest[from];
      const rows = honest.toSpliced(from, 1).toSpliced(to, 0, record);
      const own = rows.filter(({ chain }) => chain === record.chain);
      const problems = await problemsOf(rows);
      if (own.every(({ seq }, index) => seq === index + 1))
        return void expect(problems).toEqual([]);
      expect(problems).toMatchObject([{ kind: 'moved' }]);
      expect(names(problems[0], record)).toBe(true);
    }),
    300,
  ));

test('a forged record is named, whether it is added or stands in for another', () =>
  fuzz(
    fc.asyncProperty(place, place, fc.nat(1), fc.boolean(), async (i, j, replaced, isOwnKey) => {
      const tag = isOwnKey ? outsider.rows[j].tag : honest[j].tag;
      const forged = { ...honest[i], userId: 'framed', tag };
      expect(await problemsOf(honest.toSpliced(i, replaced, forged))).toEqual([
        { ...at(forged, 'changed'), position: i + 1 },
      ]);
    }),
    200,
  ));

test('repeats and pruning are honest, and hide no removal of a later record', () =>
  fuzz(
    fc.asyncProperty(fc.array(fc.tuple(place, fc.nat())), place, place, async (repeats, old, i) => {
      const rows = [...honest];
      for (const [index, distance] of repeats) {
        const first = rows.indexOf(honest[index]);
        rows.splice(first + 1 + (distance % (rows.length - first)), 0, honest[index]);
      }
      const since = START + old * 1000;
      const pruned = rows.filter(({ time }) => time >= since);
      expect(await problemsOf(rows)).toEqual([]);
      expect(await problemsOf(pruned, since)).toEqual([]);
      if (i < old) return;
      const problems = await problemsOf(
        pruned.filter((row) => row !== honest[i]),
        since,
      );
      expect(problems.map((problem) => names(problem, honest[i]))).toEqual([true]);
    }),
    200,
  ));

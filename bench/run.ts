// `npm run bench`. docs/performance.md explains the method.
import { cpus } from 'node:os';
import { decisionTime } from './access-decision.js';
import { auditVerdicts } from './audit/measure.js';
import type { Contender } from './contenders.js';
import { drive } from './load.js';
import { pageResponse, type RunningContender, startContender, WORK, type Work } from './peer.js';

const ROUNDS = Number(process.env.ROUNDS ?? 11);
const WARM_UP_ROUNDS = 4;
const SECONDS = 0.6;
// A server that has waited for its turn starts about a fifth slower.
const LEAD_IN_SECONDS = 0.4;
const CONNECTIONS = 8;
const SCHEMES = ['classic', 'signed'] as const;
const EXACT = ['classic, exact', 'signed, exact'] as const;
const LIMIT = 'plain Koa + SM4 + MD5';
const EVERYONE: Contender[] = [
  'plain Koa',
  'hand-made',
  'node:crypto per field',
  ...SCHEMES,
  ...EXACT,
];
const PAGE_ONLY: Contender[] = ['classic + login', LIMIT];
const SCALED = ['classic', ...EXACT] as const;
const LARGE = [1000, 10_000];

const cases: [label: string, Work, Contender[]][] = [
  ['page response', WORK['page response'], [...EVERYONE, ...PAGE_ONLY]],
  ['page request', WORK['page request'], EVERYONE],
  ['small echo', WORK['small echo'], EVERYONE],
  ...LARGE.map((rows): (typeof cases)[0] => [`${rows} rows`, pageResponse(rows), [...SCALED]]),
];

const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** Requests a second in each round, by "work, contender". */
async function measureThroughput(): Promise<Map<string, number[]>> {
  const servers = new Map<Contender, RunningContender>();
  for (const name of [...EVERYONE, ...PAGE_ONLY]) servers.set(name, await startContender(name));
  const runs = cases.flatMap(([label, work, names]) =>
    names.map((name) => ({ key: `${label}, ${name}`, work, server: servers.get(name)!, rate: 30 })),
  );
  const rates = new Map(runs.map(({ key }) => [key, [] as number[]]));
  rates.set('access decision', []);
  // The rounds below zero warm up, and find how many requests fill a round.
  for (let round = -WARM_UP_ROUNDS; round < ROUNDS; round++) {
    for (const run of round % 2 ? runs.toReversed() : runs) {
      if (round === -WARM_UP_ROUNDS || round === ROUNDS - 1) await run.server.check(run.work);
      const [leadIn, timed] = [LEAD_IN_SECONDS, SECONDS].map((seconds) =>
        run.server.requests(run.work, Math.ceil(run.rate * seconds)),
      );
      await drive(run.server.port, leadIn!, CONNECTIONS);
      run.rate = await drive(run.server.port, timed!, CONNECTIONS);
      if (round >= 0) rates.get(run.key)!.push(run.rate);
    }
    const decisions = 1 / (await decisionTime());
    if (round >= 0) rates.get('access decision')!.push(decisions);
  }
  for (const server of servers.values()) server.kill();
  return rates;
}

/** Bytes allocated for each row of a response. The young heap is so large that none is freed. */
async function bytesPerRow(name: Contender): Promise<number[]> {
  const server = await startContender(name, [
    '--min-semi-space-size=256',
    '--max-semi-space-size=256',
  ]);
  const results: number[] = [];
  for (const rows of [100, ...LARGE]) {
    const samples: number[] = [];
    for (let round = -ROUNDS; round < ROUNDS; round++) {
      const requests = server.requests(pageResponse(rows), 10_000 / rows);
      // The second collection frees the buffers that the first one released.
      await server.memory('collect');
      const before = await server.memory('collect');
      await drive(server.port, requests, 1);
      if (round >= 0) samples.push(((await server.memory('now')) - before) / 10_000);
    }
    results.push(median(samples));
  }
  server.kill();
  return results;
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0]?.model}, ${ROUNDS} rounds`);
const rates = await measureThroughput();
console.table(
  Object.fromEntries(
    Array.from(rates, ([key, values]) => [
      key,
      {
        'median a second': Math.round(median(values)),
        lowest: Math.round(Math.min(...values)),
        highest: Math.round(Math.max(...values)),
      },
    ]),
  ),
);

const verdicts: Record<string, { ratio: number; bar: string; holds: boolean }> = {};
function judge(measure: string, ratio: number, bound: 'at least' | 'at most', bar: number): void {
  const holds = bound === 'at least' ? ratio >= bar : ratio <= bar;
  verdicts[measure] = { ratio: Number(ratio.toPrecision(3)), bar: `${bound} ${bar}`, holds };
}

// Round by round, so that a slow spell of the machine touches both sides.
const ratio = (one: string, other: string) =>
  median(rates.get(one)!.map((rate, round) => rate / rates.get(other)![round]!));

for (const [work, one, other, bar] of [
  ['page response', 'classic', 'hand-made', 3],
  ['page response', 'signed', 'hand-made', 1.7],
  ['page response', 'classic + login', 'classic', 0.8],
  ['page request', 'classic', 'hand-made', 2.7],
  ['page response', 'classic, exact', 'classic', 1.2],
  ['page request', 'classic, exact', 'classic', 1],
  ['small echo', 'classic, exact', 'plain Koa', 0.6],
  ['small echo', 'classic', 'plain Koa', 0.6],
] as const) {
  judge(
    `${work}: ${one} / ${other}`,
    ratio(`${work}, ${one}`, `${work}, ${other}`),
    'at least',
    bar,
  );
}
for (const name of SCALED) {
  const [base, ...bytes] = await bytesPerRow(name);
  for (const [index, rows] of LARGE.entries()) {
    const time = (ratio(`page response, ${name}`, `${rows} rows, ${name}`) * 100) / rows;
    judge(`${name}: time a row, ${rows} / 100 rows`, time, 'at most', 1.3);
    judge(`${name}: memory a row, ${rows} / 100 rows`, bytes[index]! / base!, 'at most', 1.3);
  }
}
judge(
  'access decision / plain Koa echo',
  ratio('small echo, plain Koa', 'access decision'),
  'at most',
  0.05,
);
for (const verdict of await auditVerdicts(ROUNDS)) judge(...verdict);
console.table(verdicts);
for (const [work, one, other] of [
  ['page response', 'classic', 'plain Koa'],
  ...(['plain Koa', 'hand-made', LIMIT] as const).map((to) => [
    'page response',
    'classic, exact',
    to,
  ]),
  ['page response', 'signed, exact', 'hand-made'],
  ['page request', 'classic, exact', 'hand-made'],
]) {
  const share = ratio(`${work}, ${one}`, `${work}, ${other}`);
  console.log(`${work}: ${one} / ${other} is ${share.toFixed(2)}.`);
}

// The audit trail's part of `npm run bench`.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { drive, requestBytes } from '../load.js';
import { forkServer, type ServerProcess } from '../server-process.js';
import type { Trail } from './server.js';

type Verdict = [measure: string, ratio: number, bound: 'at least' | 'at most', bar: number];

const CONNECTIONS = 32;
const WARM_UP_ROUNDS = 3;

const start = (trail: Trail) => forkServer(new URL('server.ts', import.meta.url), [trail]);
const median = (values: number[]) => values.toSorted((a, b) => a - b)[values.length >> 1]!;

function rate({ port }: ServerProcess, path: string, count: number): Promise<number> {
  const request = requestBytes({ method: 'GET', path, headers: {} });
  return drive(port, Array(count).fill(request), CONNECTIONS);
}

/** The share of its speed that a page keeps, round by round. */
async function share(servers: ServerProcess[], path: string, rounds: number): Promise<number> {
  const shares: number[] = [];
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    const rates: number[] = [];
    for (const side of round % 2 ? [0, 1] : [1, 0]) {
      await rate(servers[side]!, path, 500);
      rates[side] = await rate(servers[side]!, path, 1500);
    }
    if (round >= 0) shares.push(rates[1]! / rates[0]!);
  }
  return median(shares);
}

/** The heap after 100,000 refusals from as many addresses, over that after 10,000. */
async function floodGrowth(server: ServerProcess): Promise<number> {
  const heaps: number[] = [];
  for (let wave = 0; wave < 10; wave++) {
    const requests = Array.from({ length: 10_000 }, (_, index) => {
      const headers = { 'x-forwarded-for': `2001:db8::${wave}:${index}` };
      return requestBytes({ method: 'GET', path: '/forbidden', headers });
    });
    await drive(server.port, requests, CONNECTIONS);
    await server.memory('collect');
    heaps.push(await server.memory('collect'));
  }
  return heaps.at(-1)! / heaps[0]!;
}

async function verifyGrowth(): Promise<number> {
  const file = fileURLToPath(new URL('verify-million.ts', import.meta.url));
  const flags = [...process.execArgv, '--expose-gc', '--max-old-space-size=64'];
  return Number((await promisify(execFile)(process.execPath, [...flags, file])).stdout);
}

export async function auditVerdicts(rounds: number): Promise<Verdict[]> {
  const servers = await Promise.all([
    start('no trail'),
    start('instant'),
    start('5 ms'),
    start('hanging'),
  ]);
  const [, , slow, hanging] = servers;
  try {
    await rate(slow, '/one', 2000);
    // In single file, an append of 5 ms allows 200 requests a second.
    const batching = (await rate(slow, '/one', 4000)) / 200;
    return [
      ['audit: masked page / no trail', await share(servers, '/masked', rounds), 'at least', 0.95],
      ['audit: whole page / no trail', await share(servers, '/whole', rounds), 'at least', 0.8],
      ['audit: append of 5 ms / single file', batching, 'at least', 4],
      ['audit: heap, 100,000 / 10,000 refusals', await floodGrowth(hanging), 'at most', 1.1],
      ['audit: heap, verifying 1,000,000 / 100,000', await verifyGrowth(), 'at most', 1.1],
    ];
  } finally {
    for (const server of servers) server.kill();
  }
}

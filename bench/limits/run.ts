// `npm run limits`: drives one server to each limit in docs/limits.md, and with input made to end
// it, under a cap on heap and time. An argument picks the trials whose label matches it.
import { setTimeout as sleep } from 'node:timers/promises';
import { compressionTrials } from './damaged-compression.js';
import { limitTrials } from './documented-limits.js';
import { costlyTrials, echoMegabyte } from './costly-work.js';
import { nameTrials } from './index-like-names.js';
import { keptTextTrials } from './kept-text.js';
import { report, restart, server, type Trial } from './target.js';

const SECONDS = 20;
// Of the heap's growth, garbage included: what any request may cost, and what each byte may add.
const HEAP_ALLOWANCE = 8 * 2 ** 20;
const HEAP_PER_BYTE = 300;
// Compiled code and the like, where a trial must leave nothing behind.
const KEPT_MB = 12;

const failures: string[] = [];
const results: Record<string, object> = {};

const heldMb = async () => Math.round((await server.memory('collect')) / 2 ** 20);

/** The CPU time of one echo, once its code is compiled. */
async function timeOfEcho(): Promise<number> {
  await echoMegabyte();
  await report();
  await echoMegabyte();
  return (await report()).cpu;
}
const echoTime = await timeOfEcho();

async function attempt([label, expected, run, bounds = {}]: Trial): Promise<void> {
  const { bytes, echoes: mostEchoes, keepsNothing } = bounds;
  const heldBefore = await heldMb();
  // The first run also compiles code, and that is no part of what the input costs.
  if (bytes) await run();
  const earlier = await report();
  const start = performance.now();
  const answer = await run();
  const ms = Math.round(performance.now() - start);
  // A stream's error can come after the answer.
  await sleep(50);
  const { uncaught, growth, cpu } = await report();
  const perByte = bytes && Math.round(growth / bytes);
  const faults = new Set([...earlier.uncaught, ...uncaught]);
  if (answer !== expected) faults.add(`got ${answer}`);
  if (bytes && growth > HEAP_ALLOWANCE + bytes * HEAP_PER_BYTE) {
    faults.add(`${perByte} bytes of heap for each of input`);
  }
  const echoes = Math.round((10 * cpu) / echoTime) / 10;
  if (mostEchoes && echoes > mostEchoes) faults.add(`the CPU time of ${echoes} echoes`);
  const held = await heldMb();
  if (keepsNothing && held > heldBefore + KEPT_MB) faults.add(`${held - heldBefore} MB kept`);
  failures.push(...Array.from(faults, (fault) => `${label}: ${fault}`));
  results[label] = {
    answer,
    ms,
    echoes,
    'MB held after': held,
    ...(bytes && { 'heap/byte': perByte }),
  };
}

async function tooSlow(signal: AbortSignal): Promise<never> {
  await sleep(SECONDS * 1000, undefined, { signal });
  throw new Error(`over ${SECONDS} s`);
}

// The limits come last, since they leave the store full.
const trials = [nameTrials, compressionTrials, keptTextTrials, costlyTrials, limitTrials];
for (const trial of trials.flat()) {
  if (!new RegExp(process.argv[2] ?? '').test(trial[0])) continue;
  const done = new AbortController();
  try {
    await Promise.race([attempt(trial), tooSlow(done.signal)]);
  } catch (error) {
    failures.push(`${trial[0]}: no answer (${(error as Error).cause ?? error})`);
    await restart();
  }
  done.abort();
}
server.kill();
console.table(results);
for (const failure of failures) console.error(`FAILED ${failure}`);
process.exitCode = failures.length > 0 ? 1 : 0;

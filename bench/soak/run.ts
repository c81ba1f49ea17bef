// `npm run soak`. docs/performance.md explains the method.
import { ok } from 'node:assert';
import { setTimeout as sleep } from 'node:timers/promises';
import { sm2 } from 'koa-field-crypt';
import { send } from '../../test/support/peers.js';
import { DEPLOYMENTS } from '../../test/support/redis-deployments.js';
import { forkServer, type ServerProcess } from '../server-process.js';
import { sendLargeBodies } from './large-bodies.js';
import { type Servers, leaks, soakUser } from './user.js';

const REQUESTS = Number(process.env.REQUESTS ?? 100_000);
const USERS = 40;
const OUTAGE = 3000;
const MAX_HEAP_GROWTH = 1.1;

const { publicKey, privateKey } = sm2.generateKeyPair();
const kind = (process.env.REDIS ?? 'single') as keyof typeof DEPLOYMENTS;
ok(Object.hasOwn(DEPLOYMENTS, kind), `REDIS: expected ${Object.keys(DEPLOYMENTS).join(', ')}`);
const redis = await DEPLOYMENTS[kind]();
const startServer = () =>
  forkServer(new URL('server.ts', import.meta.url), [JSON.stringify(redis.address), privateKey]);
const survivor = await startServer();
const servers = [survivor, await startServer()];
const killed = new Set<ServerProcess>();

const outcomes: Record<string, number> = {};
const count = (outcome: string) => void (outcomes[outcome] = (outcomes[outcome] ?? 0) + 1);
let [sent, losses, slowest503, isDisturbed] = [0, 0, 0, false];

const pool: Servers = {
  losses: () => losses,
  async send(path, init) {
    const [server, start] = [servers[sent++ % 2]!, performance.now()];
    const answer = await send(server.url + path, init).catch((error) => {
      if (!killed.has(server)) throw error;
    });
    if (!answer) return count('no answer from the killed process');
    ok(!leaks(answer), `plaintext from ${path}`);
    count(`${answer.status} ${answer.json?.error ?? ''}`);
    if (answer.status !== 503) return answer;
    ok(isDisturbed, `a 503 while Redis is up: ${answer.text}`);
    slowest503 = Math.max(slowest503, performance.now() - start);
    // As a client would, so that refusals do not use up the run.
    return sleep(200, undefined);
  },
};

async function outage(begin: () => unknown, end: () => unknown): Promise<void> {
  isDisturbed = true;
  await begin();
  await sleep(OUTAGE);
  await end();
  // ioredis waits a few seconds at most between attempts to reconnect.
  await sleep(2 * OUTAGE);
  isDisturbed = false;
}

async function replaceServer(): Promise<void> {
  const victim = servers[1]!;
  killed.add(victim);
  victim.kill();
  await sleep(100);
  servers[1] = survivor;
  servers[1] = await startServer();
}

/** By the tenth of the run at which each happens. */
const FAULTS: Record<number, () => Promise<void>> = {
  3: () => outage(() => (losses++, redis.stop()), redis.start),
  5: replaceServer,
  7: () => outage(redis.pause, redis.resume),
};

const users = Array.from({ length: USERS }, (_, id) => soakUser(id + 1, publicKey, pool));
const heap: number[] = [];
const keptOfBodies: number[] = [];
for (let tenth = 1; tenth <= 10; tenth++) {
  let isFaultOver = false;
  const fault = sleep(200)
    .then(FAULTS[tenth])
    .then(() => (isFaultOver = true));
  const isBusy = () => sent < (REQUESTS * tenth) / 10 || !isFaultOver;
  await Promise.all(
    users.map(async (step) => {
      while (isBusy()) await step();
    }),
  );
  await fault;
  await survivor.memory('collect');
  heap.push((await survivor.memory('collect')) / 2 ** 20);
  keptOfBodies.push(await sendLargeBodies(survivor, tenth - 1));
}
for (const server of servers) server.kill();
await redis.close();

console.table(Object.entries(outcomes).map(([answer, requests]) => ({ answer, requests })));
console.log(`${sent} requests. Slowest 503: ${Math.round(slowest503)} ms.`);
console.log(`MB after each tenth: ${heap.map((size) => size.toFixed(1)).join(' ')}`);
console.log(`Most MB kept of a burst of large bodies: ${Math.max(...keptOfBodies).toFixed(1)}`);
for (const outcome of ['401 SESSION_LOGGED_OUT', '401 SESSION_KICKED', '503 STORE_UNAVAILABLE']) {
  ok(outcomes[outcome], `the run never met ${outcome}`);
}
// The first tenths compile code. A long run goes on to fill the bounded caches, and then levels off.
const hasLevelledOff = heap.at(-1)! / heap.at(-3)! <= 1.01;
ok(heap.at(-1)! / heap[2]! <= MAX_HEAP_GROWTH || hasLevelledOff, 'the heap grows');
console.log('Passed: no wrong answer, and the heap is flat.');

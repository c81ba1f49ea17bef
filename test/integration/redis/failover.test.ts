import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, it, onTestFinished, vi } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { authApp } from '../../auth/app.js';
import {
  type Address,
  ask,
  connectTo,
  replicate,
  startReplicable,
  startSentinel,
} from '../../support/redis-deployments.js';

const LONG = 600_000;
const eventually = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });

function clientOf(address: Address) {
  const client = connectTo(address);
  onTestFinished(() => client.disconnect());
  return client;
}

/** One address, whose new connections go to the current master, as a managed Redis has. */
async function behindOneAddress() {
  const [old, next] = [await startReplicable(), await startReplicable()];
  await replicate(next, old);
  const state = { target: old, connections: 0 };
  const proxy: any = createServer((near) => {
    state.connections++;
    const far = connect(state.target.port, '127.0.0.1');
    near.pipe(far).pipe(near);
    near.on('error', () => {}).on('close', () => far.destroy());
    far.on('error', () => {}).on('close', () => near.destroy());
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  onTestFinished(async () => void (await Promise.all([proxy.close(), old.close(), next.close()])));
  const store = redisStore(clientOf({ kind: 'single', ports: [proxy.address().port] }));
  await eventually(() => store.set('a:held', 'x', LONG));
  await eventually(async () => expect(await ask(next, 'dbsize')).toBe(1));
  await ask(next, 'replicaof', 'no', 'one');
  await replicate(old, next);
  return { store, state, next };
}

it.each<[string, (store) => Promise<unknown>]>([
  ['set', (store) => store.set('a:1', 'x', LONG)],
  ['a claim', (store) => store.swap('a:1', undefined, 'x', LONG)],
  ['a swap', (store) => store.swap('a:held', 'x', 'y', LONG)],
  ['increment', (store) => store.increment('a:1', LONG)],
  ['delete', (store) => store.delete('a:held')],
])('resumes by itself after %s gets READONLY', async (_, write) => {
  const { store, state, next } = await behindOneAddress();
  state.target = next;
  await expect(write(store)).rejects.toMatchObject({
    status: 503,
    message: expect.stringContaining('READONLY'),
  });
  await eventually(() => write(store));
  expect(state.connections).toBe(2);
});

it('keeps trying, once a second, while the address still leads to the old master', async () => {
  const { store, state, next } = await behindOneAddress();
  const start = performance.now();
  while (state.connections < 3) {
    await expect(store.set('a:1', 'x', LONG)).rejects.toMatchObject({ status: 503 });
  }
  expect(performance.now() - start).toBeGreaterThanOrEqual(1000);
  state.target = next;
  await eventually(() => store.set('a:1', 'x', LONG));
});

it.each(['dies', 'hangs'])('keeps logins and logouts when a Sentinel master %s', async (fault) => {
  const redis = await startSentinel({ downAfter: 2000 });
  onTestFinished(async () => void (await redis.close()));
  const client = clientOf(redis.address);
  await once(client, 'ready');
  const app = await authApp({ store: redisStore(client, { timeout: 1500 }) });
  const [kept, ended] = [await app.tokens(), await app.tokens()];
  expect((await app.logout(ended.token)).status).toBe(200);
  expect(await client.wait(1, 30_000)).toBe(1);

  const failover = fault === 'dies' ? redis.stop() : (redis.pause(), redis.failedOver());
  await eventually(async () => expect((await app.visit(kept.token)).status).toBe(503));
  await failover;
  await eventually(async () => expect((await app.visit(kept.token)).status).toBe(200));
  expect((await app.visit(ended.token)).outcome).toBe('401 SESSION_LOGGED_OUT');
  await eventually(async () => expect((await app.login('bob')).status).toBe(200));
  expect(await app.auth.kickUser(1)).toBe(1);
  expect((await app.visit(kept.token)).outcome).toBe('401 SESSION_KICKED');
});

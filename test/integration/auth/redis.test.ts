import { Redis } from 'ioredis';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { authContract } from '../../auth/contract.js';
import { startRedis } from '../../support/redis.js';

let redis, clients;

beforeAll(async () => {
  redis = await startRedis();
  clients = [new Redis(redis.url), new Redis(redis.url)];
});

afterEach(async () => {
  const [client] = clients;
  const keys = await client.keys('*');
  const lives = await Promise.all(keys.map((key) => client.pttl(key)));
  await client.flushall();
  expect(lives, 'every key expires').not.toContain(-1);
});

afterAll(async () => {
  for (const client of clients ?? []) client.disconnect();
  await redis?.close();
});

authContract(async () => clients.map((client) => redisStore(client, { timeout: 30_000 })));

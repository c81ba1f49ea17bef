import { Redis } from 'ioredis';
import { expect, onTestFinished, test } from 'vitest';
import { redisStore } from '../../../src/stores/redis.js';
import { database, staffApp } from '../../access/staff-app.js';
import { startRedis } from '../../support/redis.js';

const FORBIDDEN = '403 FORBIDDEN';
const UNAVAILABLE = '503 STORE_UNAVAILABLE';
const PATIENTLY = { timeout: 30_000 };

/** Two instances that share a database and a Redis, and nothing else. Bob is logged in. */
async function twoInstances() {
  const redis = await startRedis();
  onTestFinished(redis.close);
  const db = database();
  async function instance() {
    const client = new Redis(redis.url).on('error', () => {});
    onTestFinished(() => client.disconnect());
    await client.ping();
    return staffApp(db, redisStore(client));
  }
  const [one, other] = [await instance(), await instance()];
  const bob = await one.logIn('bob');
  /** What both instances answer, or both answers if they differ. */
  async function both(path, token?) {
    return [...new Set([await one.outcome(path, token), await other.outcome(path, token)])].join();
  }
  return { redis, db, one, other, bob, both };
}

test('reloaded rules hold on both instances from the next request', async () => {
  const { db, one, other, bob, both } = await twoInstances();
  expect(await both('/open/report')).toBe('200');
  db.rules.unshift({ path: '/open/**', allow: { roles: ['admin'] } });
  expect(await both('/open/report')).toBe('200');
  await one.rules.reload();
  expect(await both('/open/report')).toBe('401 TOKEN_MISSING');
  expect(await both('/open/report', bob)).toBe(FORBIDDEN);
  db.rules.shift();
  await other.rules.reload();
  expect(await both('/open/report')).toBe('200');
});

test('a change to a role, or to a user, holds on both instances from the next request', async () => {
  const { db, one, other, bob, both } = await twoInstances();
  expect(await both('/desk/customers', bob)).toBe('200');
  db.clerk.permissions = [];
  expect(await both('/desk/customers', bob)).toBe('200');
  await one.roles.reload();
  expect(await both('/desk/customers', bob)).toBe(FORBIDDEN);
  db.users.rows[1].roles = ['admin'];
  await other.auth.invalidate(2);
  expect(await both('/desk/settings', bob)).toBe('200');
});

test.each([
  ['is down', 'stop', 'start'],
  ['hangs', 'pause', 'resume'],
])('while Redis %s nothing opens, and then service resumes', async (_, fail, mend) => {
  const { redis, db, one, bob, both } = await twoInstances();
  expect(await both('/desk/report', bob)).toBe('200');
  await redis[fail]();
  for (const path of ['/desk/report', '/open/customers']) {
    expect([await both(path, bob), await both(path)]).toEqual([UNAVAILABLE, '401 TOKEN_MISSING']);
  }
  expect(await both('/open/report')).toBe('200');

  // No instance hears of this change, and yet none may go by its old copy.
  db.rules.unshift({ path: '/open/**', allow: 'nobody' });
  await expect(one.rules.reload()).rejects.toMatchObject({ status: 503 });
  expect(await both('/open/report')).toBe('401 TOKEN_MISSING');

  await redis[mend]();
  await expect
    .poll(async () => both('/desk/report', await one.logIn('bob').catch(() => '')), PATIENTLY)
    .toBe('200');
  expect(await both('/open/report')).toBe('401 TOKEN_MISSING');
});

test('a Redis that loses a reload leaves no old rules in force', async () => {
  const { redis, db, one, both } = await twoInstances();
  expect(await both('/open/report')).toBe('200');
  db.rules.unshift({ path: '/open/**', allow: 'nobody' });
  await one.rules.reload();
  const client = new Redis(redis.url);
  await client.flushall().finally(() => client.disconnect());
  expect(await both('/open/report')).toBe('401 TOKEN_MISSING');
});

// What two instances must agree on, with a real Redis and a real PostgreSQL.
import { setTimeout as sleep } from 'node:timers/promises';
import { compileFunction } from 'node:vm';
import { Redis } from 'ioredis';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { createAuth, recoveryCodes, totpCodes } from '../../../src/index.js';
import { redisStore } from '../../../src/stores/redis.js';
import { authApp, MINUTE, SECRET, tally, times, travel, userTable } from '../../auth/app.js';
import { factorApp } from '../../auth/factor-contract.js';
import { readPage } from '../../docs/markdown.js';
import { startPostgres } from '../../support/databases.js';
import { startRedis } from '../../support/redis.js';

let redis, client;

beforeAll(async () => {
  redis = await startRedis();
  client = new Redis(redis.url);
});

afterAll(async () => {
  client?.disconnect();
  await redis?.close();
});

const newStore = () => redisStore(client, { timeout: 30_000 });

describe("a second tab's refresh", () => {
  async function refreshed(refreshGrace, store = newStore()) {
    const a = await authApp({ store, sessions: { refreshGrace } });
    const b = await authApp({ store: newStore(), sessions: { refreshGrace } });
    travel(0);
    const { refreshToken } = await a.tokens();
    const next = (await a.refresh(refreshToken)).data.refreshToken;
    return { next, again: () => b.refresh(refreshToken) };
  }

  it.each([12_000, -12_000, 10 * MINUTE])('passes where the clock is %i ms off', async (skew) => {
    const { next, again } = await refreshed(10_000);
    travel(skew);
    expect((await again()).data.refreshToken).toBe(next);
  });

  it('is a reuse after the grace, although a slow clock says that no time has passed', async () => {
    const { again } = await refreshed(100);
    await sleep(150);
    expect((await again()).outcome).toBe('401 REFRESH_TOKEN_REUSED');
  });

  it('goes by the clocks if the store has no room to time it', async () => {
    const store = newStore();
    const set = store.set.bind(store);
    vi.spyOn(store, 'set').mockImplementation((key, ...rest) =>
      key.startsWith('grace:') ? Promise.reject(new Error('full')) : set(key, ...rest),
    );
    const { next, again } = await refreshed(10_000, store);
    expect((await again()).data.refreshToken).toBe(next);
    travel(10_000);
    expect((await again()).outcome).toBe('401 REFRESH_TOKEN_REUSED');
  });
});

it("a recovery code of second-factor.md's recipe works once on two instances at once", async () => {
  const postgres = await startPostgres();
  const db = new pg.Pool({ connectionString: await postgres.createDatabase() });
  onTestFinished(() => db.end().then(postgres.close));
  await db.query('CREATE TABLE recovery_codes (user_id int, digest char(68))');
  const users = userTable();
  const scope = {
    ...{ createAuth, recoveryCodes, db, users, secret: SECRET },
    totp: totpCodes({ secretOf: () => undefined }),
    replaceDigests: (id, digests) =>
      db.query('INSERT INTO recovery_codes SELECT $1, unnest($2::text[])', [id, digests]),
    setSecondFactors: (_, names) => (users.rows[0].secondFactors = names),
  };
  const { code } = readPage('docs/second-factor.md').blocks.find(
    ({ heading }) => heading === 'Recovery codes',
  )!;
  const body = `${code.replace(/^import .*$/gm, '')}; return { recovery, newRecoveryCodes };`;
  const instance = () => compileFunction(body, Object.keys(scope))(...Object.values(scope));
  const apps = await times(2, () =>
    factorApp({ users, store: newStore(), secondFactors: { recovery: instance().recovery } }),
  );

  for (const given of await instance().newRecoveryCodes(1)) {
    const tickets = await times(2, (at) => apps[at].ticket());
    const answers = await times(2, (at) => apps[at].give(tickets[at], given, 'recovery'));
    expect(tally(answers)).toEqual({ 200: 1, '401 CODE_INVALID': 1 });
  }
  expect((await db.query('SELECT * FROM recovery_codes')).rows).toEqual([]);
});

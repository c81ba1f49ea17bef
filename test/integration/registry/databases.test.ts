import { Redis } from 'ioredis';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { outcome, reveal, roleOf, search, tempFolder, userId } from '../../registry/harness.js';
import { RULE } from '../../registry/suite-admin.js';
import { apiSuite } from '../../registry/suite.js';
import { startMariaDb, startMySql, startPostgres } from '../../support/databases.js';
import { startRedis } from '../../support/redis.js';

describe.each([
  ['MariaDB', startMariaDb],
  ['MySQL', startMySql],
  ['PostgreSQL', startPostgres],
])('the registry on %s with Redis', (_, startServer) => {
  let database, redis;
  beforeAll(async () => {
    redis = await startRedis();
    database = await startServer();
  });
  afterAll(() => Promise.all([database?.close(), redis?.close()]));

  async function freshVariables() {
    const client = new Redis(redis.url);
    await client.flushall().finally(() => client.disconnect());
    return { DATABASE_URL: await database.createDatabase(), REDIS_URL: redis.url };
  }
  const start = apiSuite(freshVariables);

  test('two instances start together, and each follows what the other changes', async () => {
    const variables = { ...(await freshVariables()), DATA_DIR: tempFolder() };
    const both = await Promise.all([start({ variables }), start({ variables })]);
    const [one, other] = both.sort((a, b) => b.newAccounts.length - a.newAccounts.length);
    expect(both.map((it) => it.newAccounts.length)).toEqual([3, 0]);
    const admin = await one.logIn('admin');
    const clerk = await other.logIn('clerk', one.passwords.clerk);
    const phone = async () => (await reveal(clerk, (await search(clerk)).records[0].id)).phone;

    expect(await phone()).toBe('10012340001');
    await admin.put('/roles/clerk', roleOf(['resident:view']));
    expect([await outcome(search(clerk)), await outcome(phone())]).toEqual(['ok', '403 FORBIDDEN']);
    await admin.post('/rules', { ...RULE, path: '/api/residents/**' });
    expect(await outcome(search(clerk))).toBe('403 FORBIDDEN');
    await admin.delete(`/users/${await userId(admin, 'clerk')}`);
    expect(await outcome(phone())).toBe('401 SESSION_KICKED');
    expect(await admin.get('/log/verification')).toMatchObject({ ok: true, problems: [] });
  });

  test('/health follows Redis, and then the database, as each goes away', async () => {
    const { url } = await start();
    const logged = vi.spyOn(console, 'error').mockImplementation(() => {});
    const status = async () => (await fetch(`${url}/health`)).status;
    await redis.stop();
    expect(await status()).toBe(503);
    await redis.start();
    await expect.poll(status, { timeout: 30_000 }).toBe(200);
    await database.close();
    expect(await status()).toBe(503);
    logged.mockRestore();
  });
});

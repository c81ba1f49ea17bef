import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { caller, hmacToken, SECRET } from '../../auth/app.js';
import { start } from '../../support/processes.js';

let server, call;

beforeAll(async () => {
  const flags = ['--expose-gc', '--max-http-header-size=1000000'];
  const args = [...flags, 'test/fixtures/auth/keeping-server.js', SECRET];
  server = await start(process.execPath, args, /http:\S+/);
  call = caller(server.match[0]);
});
afterAll(() => server.stop());

/** Sends requests that each bring `size` bytes, and gives the share of those that stays alive. */
async function keptShare(count, size, send) {
  const heap = async () => (await call('/heap')).body.heap;
  await send(count, 'x'.repeat(size));
  const before = await heap();
  for (let at = 0; at < count; at++) await send(at, 'x'.repeat(size));
  return ((await heap()) - before) / (count * size);
}

test("a login's name does not keep its body", async () => {
  const share = await keptShare(40, 900_000, async (at, pad) => {
    const json = { username: `a-name-that-is-long-${at}`, password: 'wrong', pad };
    expect((await call('/auth/login', { json })).outcome).toBe('401 BAD_CREDENTIALS');
  });
  expect(share).toBeLessThan(0.25);
});

test('a cached token keeps neither its Cookie header nor the context of its request', async () => {
  const share = await keptShare(40, 900_000, async (at, pad) => {
    const token = hmacToken({ alg: 'HS256' }, { sub: `user-${at}`, exp: 4102444800 });
    const headers = { cookie: `foreign-token=${token}; pad=${pad}` };
    expect((await call('/foreign/me', { headers })).status).toBe(200);
  });
  expect(share).toBeLessThan(0.25);
});

test("a cached user does not keep its token's inflated payload", async () => {
  const share = await keptShare(200, 60_000, async (at, pad) => {
    const claims = JSON.stringify({ sub: `a-name-that-is-long-${at}`, exp: 4102444800 });
    const token = hmacToken(
      { alg: 'HS256', zip: 'GZIP' },
      gzipSync(claims + ' '.repeat(pad.length)),
    );
    const headers = { cookie: `foreign-token=${token}` };
    expect((await call('/foreign/me', { headers })).status).toBe(200);
  });
  expect(share).toBeLessThan(0.25);
});

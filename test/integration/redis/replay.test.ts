import { afterAll, beforeAll, expect, test } from 'vitest';
import { SECRET, send, signedPeer } from '../../support/peers.js';
import { start } from '../../support/processes.js';
import { startRedis } from '../../support/redis.js';

const peer = signedPeer();
let redis, instances, urls;

beforeAll(async () => {
  redis = await startRedis();
  const env = { ...process.env, REDIS_URL: redis.url, SECRET };
  const launch = () =>
    start(process.execPath, ['test/fixtures/signed/instance.js'], /port (\d+)\./, { env });
  instances = await Promise.all([launch(), launch()]);
  urls = instances.map(({ match }) => `http://127.0.0.1:${match[1]}`);
});

afterAll(async () => {
  for (const instance of instances ?? []) await instance.stop();
  await redis?.close();
});

async function runs() {
  const answers = await Promise.all(urls.map((url) => send(`${url}/runs`)));
  return answers.reduce((total, { json }) => total + json.runs, 0);
}

test('of 100 concurrent copies sent to two processes, exactly one runs', async () => {
  const before = await runs();
  const init = peer.sign('POST', '/pay', '{"amount":1}');
  const answers = await Promise.all(
    Array.from({ length: 100 }, (_, copy) => send(`${urls[copy % 2]}/pay`, init)),
  );
  expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
  expect(answers.filter(({ json }) => json.error === 'REQUEST_REPLAYED')).toHaveLength(99);
  expect(await runs()).toBe(before + 1);
});

test.each([
  ['is down', 'stop', 'start'],
  ['hangs', 'pause', 'resume'],
])('while Redis %s requests get a signed 503, and then service resumes', async (_, fail, mend) => {
  const before = await runs();
  await redis[fail]();
  const init = peer.sign('GET', '/');
  const answer = await send(urls[0], init);
  await redis[mend]();
  expect([answer.status, answer.json.error]).toEqual([503, 'STORE_UNAVAILABLE']);
  expect(peer.verifies(init, answer)).toBe(true);
  expect(await runs()).toBe(before);
  for (const url of urls) {
    await expect
      .poll(async () => (await send(url, peer.sign('GET', '/'))).status, { timeout: 30_000 })
      .toBe(200);
  }
});

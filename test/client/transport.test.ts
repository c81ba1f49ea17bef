import { PassThrough } from 'node:stream';
import { expect, it } from 'vitest';
import { start } from './app.js';

const silent = () => new Promise(() => {});
function endless(ctx) {
  ctx.body = new PassThrough();
  ctx.body.write('first');
}

it.each([
  ['headers', silent],
  ['the end of the body', endless],
])('times out waiting for %s', async (_, layer) => {
  const { api, connect } = await start('shared', { before: [layer] });
  await expect(connect({ timeout: 200 }).get('/')).rejects.toMatchObject({ code: 'TIMEOUT' });
  await expect(api.get('/', { timeout: 200 })).rejects.toMatchObject({ code: 'TIMEOUT' });
});

it("rejects with the reason of the caller's signal", async () => {
  const controller = new AbortController();
  const reason = new Error('left the page');
  const { api, requests } = await start('shared', {
    before: [() => (controller.abort(reason), silent())],
  });
  await expect(api.get('/', { signal: controller.signal })).rejects.toBe(reason);
  await expect(api.get('/', { signal: controller.signal })).rejects.toBe(reason);
  expect(requests).toHaveLength(1);
});

it('lets the signal stop a stream that has begun', async () => {
  const { api } = await start('shared', { before: [endless] });
  const controller = new AbortController();
  const stream = await api.get<any>('/', { responseType: 'stream', signal: controller.signal });
  const reader = stream.getReader();
  expect(Buffer.from((await reader.read()).value).toString()).toBe('first');
  controller.abort();
  await expect(reader.read()).rejects.toMatchObject({ name: 'AbortError' });
});

it('reports a broken connection, and does not resend', async () => {
  const { api, requests } = await start('shared', { before: [(ctx) => ctx.socket.destroy()] });
  await expect(api.get('/')).rejects.toMatchObject({
    code: 'NETWORK_FAILED',
    cause: expect.any(Error),
  });
  expect(requests).toHaveLength(1);
});

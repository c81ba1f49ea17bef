import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { fuzz } from '../../support/fuzz.js';
import { enc, KEY, md5, send, sendClassic } from '../../support/peers.js';
import { start } from '../../support/processes.js';

describe.each(['koa-bodyparser', '@koa/bodyparser', 'koa-body'])(
  'with %s and a 128 MB heap',
  (parser) => {
    let server, url;
    beforeAll(async () => {
      const args = ['--max-old-space-size=128', 'test/fixtures/echo/server.js', parser, KEY];
      server = await start(process.execPath, args, /http:\S+/);
      url = server.match[0];
    });
    afterAll(() => server.stop());

    const rows = (name, count = 30_000) => `[${Array(count).fill(`{"${name}":0}`)}]`;

    test.each(['999', '1023'])(
      'members named %s take memory in line with the body',
      async (name) => {
        for (const member of ['other', 'rows']) {
          const body = `{"${member}":${rows(name)}}`;
          expect((await sendClassic(`${url}/echo`, body, body)).text).toBe(body);
        }
        const inner = rows(name);
        const { json } = await sendClassic(`${url}/echo`, { extra: enc(inner) }, { extra: inner });
        expect(md5(json.extra)).toBe(md5(enc(inner)));
        const login = `{"a":${inner}}`;
        expect((await sendClassic(`${url}/auth/login`, login, login)).status).toBe(400);
      },
    );

    test('damaged compression is a 4xx, and never an uncaught error', async () => {
      const packers = { gzip: gzipSync, deflate: deflateSync, br: brotliCompressSync };
      const cases = fc.record({
        encoding: fc.constantFrom(...Object.keys(packers)),
        size: fc.constantFrom(57_345, 57_344, 70_000, 100),
        cut: fc.integer({ min: 1, max: 8 }),
        flips: fc.boolean(),
      });
      async function post({ encoding, size, cut, flips }) {
        const whole = packers[encoding](' '.repeat(size));
        const body = flips ? whole.fill(0xaa, whole.length - cut) : whole.subarray(0, -cut);
        const headers = {
          'content-type': 'application/x-www-form-urlencoded',
          'content-encoding': encoding,
        };
        expect([400, 413]).toContain(
          (await send(`${url}/echo`, { method: 'POST', headers, body })).status,
        );
      }
      await post({ encoding: 'gzip', size: 57_345, cut: 8, flips: false });
      await fuzz(fc.asyncProperty(cases, post), 60);
      expect((await sendClassic(`${url}/echo`, {}, {})).status).toBe(200);
    });
  },
);

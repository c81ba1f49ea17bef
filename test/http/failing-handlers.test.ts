// Ways in which a body could leave without its marks, and with no error.
import { Readable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import Koa2 from 'koa2';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { make } from '../support/dtos.js';
import { enc, KEY, SECRET, send } from '../support/peers.js';
import { serveRoute } from '../support/route.js';
import { serve } from '../support/serve.js';
import { collectWarnings } from '../support/warnings.js';

const { classic, encrypted, EncryptField, fieldCrypto, Mask, plainResponse } = library;
const PHONE = '13800000001';

class Masked {
  @Mask('phone') phone = PHONE;
}
class Secret {
  @EncryptField() phone = PHONE;
}

const onlyStatus = (ctx, next) => next().catch(() => (ctx.status = 500));
const textOf = (url) =>
  send(url).then(
    ({ text }) => text,
    () => 'broken off',
  );

describe.each([undefined, Koa2])('after flushHeaders()', (App) => {
  const envelope = library.envelope({ open: (text) => text, seal: (text) => enc(text) });
  const flushing = (body) => (ctx) => {
    ctx.status = 200;
    ctx.flushHeaders();
    ctx.body = body;
  };

  test.each([false, true])('an envelope breaks the connection (exact: %s)', async (exact) => {
    const marks = [encrypted(Secret), flushing(new Secret())];
    const logged = await serve(
      [library.errorResponses(), fieldCrypto({ scheme: envelope, exact }), ...marks],
      App,
    );
    const swallowed = await serve(
      [onlyStatus, fieldCrypto({ scheme: envelope, exact }), ...marks],
      App,
    );
    expect([await textOf(logged.url), await textOf(swallowed.url)]).toEqual([
      'broken off',
      'broken off',
    ]);
    expect(logged.errors[0].message).toContain('flushHeaders()');
  });

  test.each([[[]], [[encrypted(Secret, { at: 'data' })]]])(
    'so does a refused body',
    async (marks) => {
      const body = marks.length > 0 ? { phone: PHONE } : new Secret();
      const crypto = fieldCrypto({ scheme: classic({ key: KEY }) });
      const { url } = await serve([onlyStatus, crypto, ...marks, flushing(body)], App);
      expect(await textOf(url)).toBe('broken off');
    },
  );
});

describe('a handler that sets a body and then throws', () => {
  const failing = (body) => (ctx) => {
    ctx.body = body;
    throw new Error('late');
  };
  const users = { byLogin: async () => undefined, byId: async () => undefined };
  const layers = {
    fieldCrypto: () => fieldCrypto({ scheme: classic({ key: KEY }) }),
    authenticate: () => library.createAuth({ secret: SECRET + SECRET, users }).authenticate(),
    accessRules: () => library.accessRules([{ path: '/**', allow: 'public' }]),
  };

  test.each(Object.keys(layers))('leaves it masked or gone, below %s', async (name) => {
    const texts: string[] = [];
    for (const body of [new Masked(), new Secret(), { message: 'own' }]) {
      texts.push(await textOf((await serve([onlyStatus, layers[name](), failing(body)])).url));
    }
    expect(texts).toEqual(['{"phone":"138****0001"}', '', '{"message":"own"}']);
  });

  test('likewise in a controller alone', async () => {
    @library.Controller()
    class Late {
      @library.Get() read(_, ctx) {
        failing(new Masked())(ctx);
      }
    }
    const { url } = await serve([onlyStatus, library.controllers([new Late()]).routes()]);
    expect(await textOf(url)).toBe('{"phone":"138****0001"}');
  });

  test('leaves no row under exact', async () => {
    const crypto = fieldCrypto({ scheme: classic({ key: KEY }), exact: true });
    expect(await textOf((await serve([onlyStatus, crypto, failing({ phone: PHONE })])).url)).toBe(
      '',
    );
  });
});

describe.each([
  ['classic', () => classic({ key: KEY })],
  ['envelope', () => library.envelope({ open: (text) => text, seal: async (text) => enc(text) })],
])('a middleware that does not wait, under %s', (_, scheme) => {
  const hasty = (_, next) => void next();
  const timeout = (body?) => async (ctx, next) => {
    await Promise.race([next(), sleep(10)]);
    ctx.status = 504;
    if (body) ctx.body = body;
  };
  const slow = (body) => async (ctx) => {
    ctx.body = body;
    await sleep(100);
  };
  const row = { phone: PHONE };

  test.each([
    ['above', true, hasty, row, 500],
    ['above', false, hasty, row, 500],
    ['above', true, timeout(), row, 504],
    ['above', false, timeout(), new Secret(), 504],
    ['below', true, hasty, row, 500],
    ['below', false, hasty, row, 500],
  ])(
    '%s fieldCrypto sends no raw body (exact: %s)',
    async (place, exact, layer, body, expected) => {
      const layers = [layer, fieldCrypto({ scheme: scheme(), exact })];
      if (place === 'below') layers.reverse();
      const { url, errors } = await serve([...layers, encrypted(Secret), slow(body)]);
      const { status, text } = await send(url);
      await sleep(120);
      expect([status, text.includes(PHONE)]).toEqual([expected, false]);
      expect(errors.map(({ message }) => message)).toEqual([
        expect.stringContaining('await next()'),
      ]);
    },
  );

  test.each([true, false])('may answer with an error of its own (exact: %s)', async (exact) => {
    const crypto = fieldCrypto({ scheme: scheme(), exact });
    const { url } = await serve([
      timeout({ message: 'Late' }),
      crypto,
      encrypted(Secret),
      slow(row),
    ]);
    expect(await send(url)).toMatchObject({ status: 504, json: { message: 'Late' } });
  });
});

describe('plainResponse(Dto) with a body that is not JSON', () => {
  const csv = `phone\n${PHONE}`;
  const bodies = [
    () => csv,
    () => Buffer.from(csv),
    () => Readable.from([csv]),
    () => new Blob([csv]),
  ];

  test.each(bodies)('is refused under strict', async (body) => {
    const { url, errors } = await serveRoute([plainResponse(Masked)], body, { strict: true });
    expect((await send(url)).json.error).toBe('PLAINTEXT_BLOCKED');
    expect(errors[0].message).toContain('masked(Masked, rows, ctx)');
  });

  test('is sent with a warning otherwise', async () => {
    const warnings = collectWarnings('POSSIBLE_LEAK');
    expect(await textOf((await serveRoute([plainResponse(Masked)], () => csv)).url)).toBe(csv);
    expect(warnings).toEqual([expect.stringContaining('cannot apply its DTO to text')]);
  });

  test('passes as a redirect, or where the DTO withholds nothing', async () => {
    const moved = await serveRoute([plainResponse(Masked)], (_, ctx) => ctx.redirect('/'), {
      strict: true,
    });
    const whole = await serveRoute([plainResponse(Secret)], () => csv, { strict: true });
    expect([(await send(moved.url)).status, await textOf(whole.url)]).toEqual([302, csv]);
  });
});

test('a class with conflicting marks fails at start-up, and no other route suffers', async () => {
  expect(() => {
    class Flag {
      @Mask('name') @EncryptField({ type: 'boolean' }) flag;
    }
    return Flag;
  }).toThrow('a mask is text');
  class Data extends Masked {
    @EncryptField({ type: 'json' }) declare phone: any;
  }
  expect(() => encrypted(Data)).toThrow('a mask is text');
  class Pay {
    @Mask('name') @EncryptField({ type: 'number' }) pay;
  }
  const { url } = await serveRoute([encrypted()], () => [new Secret(), make(Pay, { pay: 1234 })]);
  expect((await send(url)).json).toEqual([{ phone: enc(PHONE) }, { pay: enc('1***') }]);
});

import { inspect } from 'node:util';
import Joi from 'joi';
import * as v from 'valibot';
import { describe, expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { z as z3 } from 'zod/v3';
import { decrypted, EncryptField } from '../../src/index.js';
import { enc, sendClassic } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

class Row {
  @EncryptField() name;
}

async function post(schema, names: string | string[]) {
  const isList = Array.isArray(names);
  const body = (hide) =>
    isList ? names.map((name) => ({ name: hide(name) })) : { name: hide(names) };
  const route = await serveRoute([decrypted(isList ? [Row] : Row, { schema })], () => 'ok');
  return { ...route, ...(await sendClassic(route.url, body(enc), body(String))) };
}

function expectListSchema(schema) {
  return async () => {
    const { text, seen } = await post(schema, ['a', 'b']);
    expect([text, seen[0]]).toEqual(['ok', [{ name: 'a' }, { name: 'b' }]]);
    expect(seen[0][1]).toBeInstanceOf(Row);
    expect((await post(schema, ['a', 'too long'])).status).toBe(400);
  };
}

describe.each<[string, any]>([
  ['zod 4', z],
  ['zod 3', z3],
])('%s', (_, zod) => {
  const item = zod.object({ name: zod.string().max(4) });
  const list = zod.array(item);
  const same = (value) => value;

  for (const [name, schema] of Object.entries({
    list,
    readonly: list.readonly(),
    transform: list.transform(same),
    default: list.default([]),
    several: list.min(1).refine(Boolean).brand('rows').nullish().readonly(),
    preprocess: zod.preprocess(same, list),
    pipe: zod.unknown().pipe(list),
    lazy: zod.lazy(() => list),
    union: list.or(zod.null()),
    tuple: zod.tuple([item]).rest(item),
    'an item': item.readonly().transform(same),
    'an item with a list': item.extend({ tags: zod.array(zod.string()).optional() }),
  })) {
    test(`takes a list: ${name}`, expectListSchema(schema));
  }

  const down = async () => Promise.reject(new Error('the database is down'));
  const later = () => new Promise((resolve) => setTimeout(resolve, 5)).then(down);
  const text = () => zod.string();
  const pause = () => new Promise((resolve) => setTimeout(resolve, 2, {}));
  const both = zod.object({ a: zod.any().refine(later), b: zod.any().refine(down) });

  test.each([
    ['a check', zod.object({ name: text().refine(down) })],
    ['a transform', zod.object({ name: text().transform(later) })],
    ['two checks', zod.object({ name: text().refine(later).refine(down) })],
    ['two checks of the whole', item.refine(down).refine(later)],
    [
      'two checks after another',
      zod
        .object({ name: text().refine(pause) })
        .refine(later)
        .refine(down),
    ],
    ['two members after a transform', item.transform(pause).pipe(both)],
    [
      'those, beside an earlier failure',
      zod.object({ name: text().refine(down), b: zod.any().transform(pause).pipe(both) }),
    ],
    ['two members', zod.object({ name: text().refine(later), b: zod.any().refine(down) })],
  ])('%s that rejects is a 500, and no unhandled rejection', async (_, schema) => {
    const unhandled: unknown[] = [];
    const listener = (error) => unhandled.push(error);
    process.on('unhandledRejection', listener);
    onTestFinished(() => void process.off('unhandledRejection', listener));
    const { status, errors, seen } = await post(schema, 'a');
    await new Promise((resolve) => setTimeout(resolve, 20));
    expect([status, errors[0].message, seen, unhandled]).toEqual([
      500,
      'the database is down',
      [],
      [],
    ]);
  });

  test("another rejection of the app's stays unhandled", async () => {
    await post(item.refine(down), 'a');
    const listeners = process.listeners('unhandledRejection');
    process.removeAllListeners('unhandledRejection');
    onTestFinished(() => listeners.forEach((one) => process.on('unhandledRejection', one)));
    const heard = new Promise((resolve) => process.once('unhandledRejection', resolve));
    const route = await serveRoute([decrypted(Row, { schema: item.refine(pause) })], () => {
      void Promise.reject('from the handler');
      return 'ok';
    });
    await sendClassic(route.url, { name: enc('a') }, { name: 'a' });
    expect(await heard).toBe('from the handler');
  });

  test('an async check runs once', async () => {
    let calls = 0;
    await post(
      item.refine(async () => ++calls),
      'a',
    );
    expect(calls).toBe(1);
  });
});

const valibotItem = v.object({ name: v.optional(v.pipe(v.string(), v.maxLength(4))) });
for (const [name, schema] of Object.entries({
  'zod/mini': mini.readonly(
    mini.array(mini.object({ name: mini.string().check(mini.maxLength(4)) })),
  ),
  'valibot, wrapped': v.optional(v.pipe(v.array(valibotItem), v.readonly()), []),
  'valibot, lazy': v.lazy(() => v.array(valibotItem)),
  'valibot, an item': v.optional(valibotItem),
  Joi: Joi.array()
    .items(Joi.object({ name: Joi.string().max(4) }))
    .default([]),
})) {
  test(`takes a list: ${name}`, expectListSchema(schema));
}

describe('a TypeError inside a schema', () => {
  const failing = async (name) => {
    throw new TypeError(`fetch failed for ${name}`, { cause: { code: 'ECONNREFUSED' } });
  };

  test.each([
    ['zod', z.object({ name: z.string().refine(failing) })],
    ['valibot', v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(failing)) })],
    ['Joi', Joi.object({ name: Joi.string().external(failing) })],
  ])('is a 500 under %s, whose log has the place and no value', async (_, schema) => {
    const { status, errors, seen } = await post(schema, 'Sec' + 'ret');
    expect([status, seen]).toEqual([500, []]);
    expect(errors[0].message).toMatch(/TypeError \(ECONNREFUSED\).*\n +at .*schemas\.test/);
    expect(inspect(errors)).not.toContain('Secret');
  });

  test("Joi's own way to refuse, by throwing, stays a 400", async () => {
    const taken = async () => Promise.reject(new Error('taken'));
    for (const name of [Joi.string().external(taken), Joi.string().custom((url) => new URL(url))]) {
      expect((await post(Joi.object({ name }), 'a')).json.error).toBe('VALIDATION_FAILED');
    }
  });
});

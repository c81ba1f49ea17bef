import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { EncryptField, Mask, masked, PlainField } from '../../src/index.js';
import { make } from '../support/dtos.js';
import { send } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

class Person {
  @PlainField() id;
  @EncryptField() name;
  @EncryptField({ type: 'date' }) born;
  @EncryptField() @Mask('phone', { unless: 'phone:read' }) phone;
}

const PHONE = '13800000001';
const row = {
  id: 2n ** 60n,
  name: '示例',
  born: new Date(0),
  phone: PHONE,
  passwordHash: 'sample',
};
const copy = {
  id: '1152921504606846976',
  name: '示例',
  born: '1970-01-01T00:00:00.000Z',
  phone: '138****0001',
};
const ctxOf = (...permissions): any => ({ state: { user: { id: 1, roles: [], permissions } } });

test('gives the declared members in clear, masked for the caller', async () => {
  expect(await masked(Person, row, ctxOf())).toStrictEqual(copy);
  expect(await masked(Person, new Set([row]), ctxOf('phone:read'))).toStrictEqual([
    { ...copy, phone: PHONE },
  ]);
  expect(await masked(Person, row, ctxOf(), { unmask: ['phone'] })).toStrictEqual({
    ...copy,
    phone: PHONE,
  });
  expect(await masked(Person, null as any, ctxOf())).toBeNull();
});

test("keeps the mask of a row's own class, and refuses what a response would", async () => {
  class Entity {
    @Mask('name') name;
  }
  expect(await masked(Person, make(Entity, { name: '示例' }), ctxOf())).toEqual({ name: '示*' });
  await expect(masked(Person, { data: row }, ctxOf())).rejects.toMatchObject({
    code: 'PLAINTEXT_BLOCKED',
  });
  await expect(masked(Person, row, ctxOf(), { unmask: ['name'] })).rejects.toThrow('with a @Mask');
  await expect(masked(Person, row, undefined as any)).rejects.toThrow("the request's ctx");
});

test('serves batches inside a streamed body', async () => {
  async function* lines(ctx) {
    for (const batch of [[row], [row, row]]) {
      for (const { phone } of await masked(Person, batch, ctx)) yield `${phone}\n`;
    }
  }
  const { url } = await serveRoute([], (_, ctx) => Readable.from(lines(ctx)), { exact: true });
  expect((await send(url)).text).toBe('138****0001\n'.repeat(3));
});

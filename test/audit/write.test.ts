import { Exclude } from 'class-transformer';
import { expect, test } from 'vitest';
import {
  classic,
  createAuth,
  createVault,
  EncryptField,
  PlainField,
  redacted,
} from '../../src/index.js';
import { userTable } from '../auth/app.js';
import { A1, auditedApp, ID_CARD, resident, trail } from './trail.js';

const mistake = (text) =>
  expect.objectContaining({ code: 'CONFIG_INVALID', message: expect.stringContaining(text) });

test("an action is recorded with its request, and without its detail's marked values", async () => {
  const { audit, router, get, rows, details } = await auditedApp();
  router.get('/residents/:id', async (ctx) => {
    const detail = { id: 7n, before: resident(7), sent: [{ id_card: ID_CARD }], at: new Date(0) };
    await audit.write(ctx, 'resident.delete', detail);
    ctx.body = rows.length;
  });
  expect((await get('/residents/7', 'clerk')).text).toBe('1');
  expect(rows).toMatchObject([{ userId: 'clerk', route: 'GET /residents/:id' }]);
  expect(details('resident.delete')).toMatchObject([
    {
      id: '7',
      before: { id: 7, idCard: '[hidden]' },
      sent: [{ id_card: '[hidden]' }],
      at: '1970-01-01T00:00:00.000Z',
    },
  ]);
});

test('an entity whose marks are on a separate DTO goes by the marked names', async () => {
  class Entity {
    id = 7;
    idCard = ID_CARD;
    owner_id_card = ID_CARD;
  }
  class WithExclusion extends Entity {
    @Exclude() salt = 'made up';
  }
  class WithMark extends Entity {
    @EncryptField() diagnosis = 'made up';
  }
  class Office {
    @PlainField() phone = '10000000000';
  }
  const { audit, details } = trail();
  const before = [new Entity(), new WithExclusion(), new WithMark(), new Office()];
  await audit.write(undefined, 'edit', { before });
  const entity = { id: 7, idCard: '[hidden]', owner_id_card: '[hidden]' };
  expect(details('edit')[0].before).toEqual([
    entity,
    { ...entity, salt: '[hidden]' },
    { ...entity, diagnosis: '[hidden]' },
    { phone: '10000000000' },
  ]);
  expect(redacted(new Entity())).toMatchObject({ idCard: ID_CARD });
});

test('a detail may hold a cycle, a Map and an error', async () => {
  const { audit, details } = trail();
  const detail: any = { by: new Map([['idCard', ID_CARD]]), error: new Error('refused') };
  await audit.write(undefined, 'edit', Object.assign(detail, { self: detail }));
  expect(details('edit')).toMatchObject([
    { by: { idCard: '[hidden]' }, error: { message: 'refused' }, self: '[circular]' },
  ]);
});

test('every text is printable ASCII, and the detail parses to what was given', async () => {
  const { audit, rows } = trail();
  const text = '居民 😀\0\ud800\u2028\x7f\\u0041 ';
  const ctx: any = { state: { user: { id: text } }, ip: '::1' };
  await audit.write(ctx, '删除', { text });
  await audit.write(Object.assign(ctx, { state: { user: { id: '' } } }), 'plain');
  expect(JSON.parse(rows[0].detail)).toEqual({ text });
  expect(rows).toMatchObject([
    {
      userId: String.raw`\u5c45\u6c11 \ud83d\ude00\u0000\ud800\u2028\u007f\u005cu0041\u0020`,
      action: String.raw`\u5220\u9664`,
    },
    { userId: null, detail: '{}' },
  ]);
  expect(rows[0].detail).toMatch(/^[ -~]+$/);
});

test('of a long detail, the start is kept', async () => {
  const { audit, rows } = trail();
  await audit.write(undefined, 'import', { id: 7, notes: Array(40).fill('"\\'.repeat(200)) });
  expect(rows[0].detail.length).toBeLessThanOrEqual(16_000);
  expect(JSON.parse(rows[0].detail).start).toMatch(/^\{"id":7,"notes"/);
});

test.each<any>([
  ...['disclosure', 'Disclosure ', 'forbidden', 'dropped', 'auth.login', 'AUTH.new'],
  ...['', ' ', 'a'.repeat(256), 7, undefined],
])('the action %j is refused', async (action) => {
  const { audit, batches } = trail();
  await expect(audit.write(undefined, action)).rejects.toEqual(mistake('audit.write action'));
  await audit.flush();
  expect(batches).toEqual([]);
});

test('a forgotten ctx is refused', async () => {
  const { write } = trail().audit as any;
  await expect(write('delete', { id: 1 })).rejects.toEqual(mistake('(ctx, action, detail)'));
});

test.each([
  [{ keys: [] }, 'keygen --audit'],
  [{ keys: [{ id: 'a1', secret: undefined }] }, 'keys[0] secret'],
  [{ keys: [{ id: 'a1', secret: 'short' }] }, 'keygen --audit'],
  [{ keys: [{ ...A1, id: 'a.1' }] }, 'keys[0] id'],
  [{ keys: [{ ...A1, id: A1.secret }] }, 'keys[0] id'],
  [{ keys: [A1, A1] }, 'keys[1] id'],
  [{ append: undefined }, 'append: expected a function'],
  [{ timeout: 5 }, 'milliseconds'],
  [{ apend() {} }, 'unknown option "apend"'],
])('%j fails at start-up', (options, text) => {
  expect(() => trail(options)).toThrow(mistake(text));
});

test.each([
  ['1', (key) => classic({ key })],
  ['2', (secret) => createVault({ keys: [{ id: 'k1', secret }] })],
  ['3', (secret) => createAuth({ secret, users: userTable() })],
])('the key serves nothing else, whichever is set up first (%s)', (digit, other) => {
  const [first, second] = ['c', 'd'].map((end) => `0123456789abcdef0123456789abcd${digit}${end}`);
  const ours = (secret) => trail({ keys: [{ id: 'a1', secret }] });
  ours(first);
  expect(() => other(first)).toThrow(mistake('could rewrite the audit trail'));
  other(second);
  expect(() => ours(second)).toThrow(mistake('could rewrite the audit trail'));
});

import { Readable } from 'node:stream';
import Koa2 from 'koa2';
import { describe, expect, test } from 'vitest';
import { Sealed } from '../../src/dto/marks/sealed.js';
import {
  encrypted,
  EncryptField,
  errorResponses,
  fieldCrypto,
  Mask,
  masked,
  Nested,
  PlainField,
  plainResponse,
  signed,
} from '../../src/index.js';
import { dec, md5, SECRET, send, signedPeer } from '../support/peers.js';
import { auditedApp, ID_CARD, Resident, resident } from './trail.js';

const shown = (member, ...ids) => [{ members: [member], ids }];

const giving = (body, status = 200) =>
  async function respond(ctx) {
    ctx.status = status;
    ctx.body = body;
  };

test('a whole value is recorded with who, where and which rows, and a mask is not', async () => {
  const { router, get, rows, audit } = await auditedApp();
  const body = [resident(1), Object.assign(resident('r2'), { phone: '10000000002' })];
  router.get('/units/:unit/residents', encrypted(), giving(body));

  await get('/units/east/residents?q=private', 'clerk');
  expect(rows).toEqual([]);
  const before = Date.now();
  const { json } = await get('/units/east/residents?q=private');
  expect(dec(json[0].idCard)).toBe(ID_CARD);
  expect(rows).toEqual([
    {
      chain: expect.stringMatching(/^[0-9a-f]{32}$/),
      seq: 1,
      time: expect.toSatisfy((time) => time >= before && time <= Date.now()),
      realm: null,
      userId: 'manager',
      peer: null,
      ip: '127.0.0.1',
      route: 'GET /units/:unit/residents',
      action: 'disclosure',
      detail: JSON.stringify([
        { members: ['Resident.idCard'], ids: [1] },
        { members: ['Resident.idCard', 'Resident.phone'], ids: ['r2'] },
      ]),
      previousTime: null,
      previousTag: null,
      tag: expect.stringMatching(/^fa1\.a1\.[0-9a-f]{64}$/),
    },
  ]);
  expect(await audit.verify(rows)).toEqual({ ok: true, count: 1, problems: [] });
});

describe('the id of a row', () => {
  const whole = Mask('phone', { unless: 'reveal' });
  class ObjectId {
    toJSON = () => '00000000000000000000002a';
  }
  class Encrypted {
    @EncryptField() id;
    @whole phone;
  }
  class Masked {
    @Mask('idCard') id;
    @whole phone;
  }
  class Stored {
    @Sealed() id;
    @whole phone;
  }
  class Phone {
    @whole phone;
  }
  class Unselected extends Resident {
    constructor() {
      super();
      Object.defineProperty(this, 'id', { get: () => expect.unreachable(), enumerable: false });
    }
  }
  const phone = '10000000001';

  async function idsOf(dto, row, options = {}) {
    const { router, get, details, rows } = await auditedApp();
    router.get('/', encrypted(dto, options), giving(row));
    expect((await get('/')).status).toBe(200);
    expect(JSON.stringify(rows)).not.toMatch(new RegExp(`${ID_CARD}|${phone}`));
    return details('disclosure')[0].at(-1).ids;
  }

  test.each([
    [{ id: 0 }, 0],
    [{ id: '居民\0\ud800' }, '居民\0\ud800'],
    [{ id: new ObjectId() }, '00000000000000000000002a'],
    [{ _id: new ObjectId() }, '00000000000000000000002a'],
    [{ id: Buffer.from([1, 255]) }, '01ff'],
    [{}, null],
    [{ id: { unit: 1 } }, null],
    [{ id: phone }, null],
  ])('%j is recorded as %j', async (members, id) => {
    expect(await idsOf(Resident, { ...members, phone })).toEqual([id]);
  });

  test('keeps every digit of a bigint', async () => {
    const row = Object.defineProperty({ phone }, 'id', { value: 2n ** 63n - 1n });
    expect(await idsOf(Resident, row)).toEqual(['9223372036854775807']);
  });

  test('may be a getter that throws', async () => {
    expect(await idsOf(undefined, Object.assign(new Unselected(), { phone }))).toEqual([null]);
  });

  test.each([Encrypted, Masked, Stored])('is left out where it is marked: %o', async (dto) => {
    const row = { id: ID_CARD, phone };
    expect(await idsOf(dto, row)).toEqual([null]);
    expect(await idsOf(dto, row, { exact: true })).toEqual([null]);
    const instance = Object.assign(new dto(), row);
    expect(await idsOf(undefined, instance)).toEqual([null]);
    expect(await idsOf(Phone, instance, { exact: true })).toEqual([null]);
  });
});

test('a nested row is named by its own class and id', async () => {
  class Household {
    @PlainField() id;
    @Nested(() => Resident) members;
  }
  const { router, get, details } = await auditedApp();
  const members = [{ id: 8, idCard: ID_CARD }, { id: 8, idCard: ID_CARD }, { idCard: null }];
  router.get('/', encrypted(Household), giving({ id: 3, members }));
  await get('/');
  expect(details('disclosure')).toEqual([shown('Resident.idCard', 8)]);
});

test('a cursor that reuses one object names each row with its own members', async () => {
  const { router, get, details } = await auditedApp();
  function* cursor() {
    const row = {};
    yield Object.assign(row, { id: 1, idCard: ID_CARD, phone: null });
    yield Object.assign(row, { id: 2, idCard: null, phone: '10000000002' });
    yield Object.assign(row, { id: null });
    yield row;
  }
  router.get('/', async (ctx) => void (ctx.body = (await masked(Resident, cursor(), ctx)).length));
  await get('/');
  expect(details('disclosure')).toEqual([
    [...shown('Resident.idCard', 1), ...shown('Resident.phone', 2, null, null)],
  ]);
});

test('a long list is split into bounded records, and loses no id', async () => {
  const { router, get, details, rows, audit } = await auditedApp();
  const ids = Array.from({ length: 5000 }, (_, index) => `居民-${index}`.padEnd(36, '0') + index);
  const body = ids.map((id) => ({ id, idCard: ID_CARD, phone: '10000000001' }));
  router.get('/', plainResponse(Resident), giving(body));
  expect((await get('/')).status).toBe(200);
  const groups = details('disclosure').flat();
  expect(groups.flatMap((group) => group.ids)).toEqual(ids);
  for (const { members } of groups) expect(members).toEqual(['Resident.idCard', 'Resident.phone']);
  expect(Math.max(...rows.map((row) => row.detail.length))).toBeLessThanOrEqual(16_000);
  expect((await audit.verify(rows)).ok).toBe(true);
});

describe('no whole value leaves without its record', () => {
  class Contact {
    id = 5;
    @Mask('phone', { unless: 'reveal' }) phone = '10000000005';
  }
  const swallow = (ctx, next) => next().catch(() => void (ctx.status = 500));
  async function throwLate(ctx, next) {
    await next();
    throw new Error('after the body was made');
  }
  const usual = [plainResponse(), giving(new Contact())];

  test.each<[string, any, any[]]>([
    ['on a marked route', {}, usual],
    ['on an exact route', {}, [plainResponse(Contact, { exact: true }), giving(new Contact())]],
    [
      'through masked',
      {},
      [async (ctx) => (ctx.body = `<p>${(await masked(Contact, new Contact(), ctx)).phone}`)],
    ],
    [
      'when a layer below has made text of it',
      {},
      [(ctx) => ((ctx.body = new Contact()), (ctx.body = JSON.stringify(ctx.body)))],
    ],
    ['under Koa 2', { App: Koa2 }, usual],
    ['on an unmarked route', {}, [giving(new Contact())]],
    ['at status 404', {}, [plainResponse(), giving(new Contact(), 404)]],
    ['without errorResponses', { layers: (audit, crypto) => [audit, crypto] }, usual],
    [
      'without fieldCrypto',
      { layers: (audit) => [errorResponses(), audit] },
      [giving(new Contact())],
    ],
    [
      "through the app's own error handler",
      { layers: (audit, crypto) => [swallow, audit, crypto] },
      [throwLate, ...usual],
    ],
  ])('%s', async (_, options, steps) => {
    const { router, get, details, fail } = await auditedApp(options);
    router.get('/', ...steps);
    expect((await get('/')).text).toContain('10000000005');
    expect(details('disclosure')).toEqual([shown('Contact.phone', 5)]);
    fail();
    const refused = await get('/');
    expect(refused.status).toBe(steps[0] === throwLate ? 500 : 503);
    expect(refused.text).not.toContain('10000000005');
    expect((await get('/', 'clerk')).text).toContain('100****0005');
  });

  test('after the headers have gone', async () => {
    const { router, get, fail } = await auditedApp({
      layers: (audit, crypto) => [(_, next) => next().catch(() => {}), audit, crypto],
    });
    router.get('/', plainResponse(), (ctx) => {
      ctx.body = new Contact();
      ctx.flushHeaders();
    });
    fail();
    await expect(get('/')).rejects.toThrow();
  });

  test('in a streamed body, batch by batch', async () => {
    const { router, url, details, fail } = await auditedApp();
    const sent: string[] = [];
    async function* lines(ctx) {
      for (const id of [1, 2, 3]) {
        if (id === 3) fail();
        const copy = await masked(Contact, { id, phone: `1000000000${id}` }, ctx);
        sent.push(copy.phone);
        yield copy.phone;
      }
    }
    router.get('/', (ctx) => void (ctx.body = Readable.from(lines(ctx))));
    await expect(send(url, { headers: { 'x-user': 'manager' } })).rejects.toThrow();
    expect(sent).toEqual(['10000000001', '10000000002']);
    expect(details('disclosure')).toEqual([shown('Contact.phone', 1), shown('Contact.phone', 2)]);
  });

  test('the answer waits for append', async () => {
    const { router, get, table, commit } = await auditedApp();
    const sent: boolean[] = [];
    let response;
    router.get('/', (ctx, next) => ((response = ctx.res), next()), ...usual);
    table.append = async (records) => {
      await new Promise((resolve) => setTimeout(resolve, 30));
      sent.push(response.headersSent);
      commit(records);
    };
    await get('/');
    expect(sent).toEqual([false]);
  });
});

test('the 503 has its own digest, and its cause stays in the log', async () => {
  const { router, get, fail, errors } = await auditedApp();
  router.get('/', encrypted(), giving(resident(1)));
  fail();
  const { json, text, headers } = await get('/');
  expect(json).toMatchObject({ code: 503, error: 'AUDIT_UNAVAILABLE' });
  expect(text).not.toContain('disk full');
  expect(headers.get('md5')).toBe(md5(text));
  expect(errors.map((error) => error.cause.message)).toEqual(['disk full']);
});

test.each([[[errorResponses()]], [[]]])(
  'a signed caller is named, and gets a signed 503',
  async (above) => {
    const crypto = fieldCrypto({ scheme: signed({ keys: { 'partner-1': SECRET } }) });
    const { router, url, rows, fail } = await auditedApp({
      layers: (audit) => [...above, audit, crypto],
    });
    router.get('/', encrypted(), giving(resident(1)));
    const peer = signedPeer();
    async function call() {
      const init = peer.sign('GET', '/');
      init.headers['x-user'] = 'manager';
      const answer = await send(`${url}/`, init);
      return [answer.status, peer.verifies(init, answer)];
    }
    expect(await call()).toEqual([200, true]);
    expect(rows[0].peer).toBe('partner-1');
    fail();
    expect(await call()).toEqual([503, true]);
  },
);

test.each([
  ['below fieldCrypto', (audit, crypto) => [errorResponses(), crypto, audit]],
  ['twice', (audit, crypto) => [errorResponses(), audit, audit, crypto]],
])('mounted %s, it refuses every request', async (_, layers) => {
  const { router, get, errors } = await auditedApp({ layers });
  router.get('/', giving('ok'));
  expect((await get('/')).status).toBe(500);
  expect(errors[0].message).toContain('must come once, and before fieldCrypto');
});

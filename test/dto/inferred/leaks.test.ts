import { inspect } from 'node:util';
import { gzipSync } from 'node:zlib';
import Router from '@koa/router';
import { Exclude, Expose, instanceToPlain, Transform } from 'class-transformer';
import Koa from 'koa';
import compress from 'koa-compress';
import json from 'koa-json';
import Koa2 from 'koa2';
import { describe, expect, test } from 'vitest';
import * as library from '../../../src/index.js';
import { make } from '../../support/dtos.js';
import { enc, KEY, send } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';
import { serve } from '../../support/serve.js';
import { collectWarnings } from '../../support/warnings.js';

const { classic, decrypted, encrypted, EncryptField, fieldCrypto, Mask, Nested, PlainField } =
  library;
const ID = '00000019900101001X';
const hidden = enc(ID);
const flat = (value) => JSON.parse(JSON.stringify(value));

class Row {
  @EncryptField() idCard!: string;
}
class Member extends Row {
  @Mask('phone') phone!: string;
  @Exclude() pin!: string;
}
class Unit {}
class Model {
  toJSON() {
    return flat({ ...this });
  }
}
const member = make(Member, { idCard: ID, phone: '13800000001', pin: '4711' });
const shown = { idCard: hidden, phone: '138****0001' };

async function answer(marks, body, options = {}) {
  const { url, errors } = await serveRoute(marks, () => body, options);
  return { ...(await send(url)), errors };
}

describe('marks follow the instance', () => {
  class Renaming extends Model {
    person;
    override toJSON() {
      return { data: { profile: flat(this.person) } };
    }
  }
  class Merging extends Model {
    person;
    override toJSON() {
      return { id: 1, title: 'a', note: 'b', ...flat(this.person) };
    }
  }

  test.each<[string, object, unknown]>([
    ['a relation', make(Model, { spouse: member }), { spouse: shown }],
    [
      'lists and relations of relations',
      make(Model, { a: [make(Model, { b: { c: [[member]] } })] }),
      { a: [{ b: { c: [[shown]] } }] },
    ],
    [
      'a list of several classes',
      make(Model, { all: [make(Unit, { idCard: 'open' }), member] }),
      { all: [{ idCard: 'open' }, shown] },
    ],
    [
      'a holder that toJSON lifts it out of',
      { held: { result: { rows: [member] } }, toJSON: () => ({ list: [flat(member)] }) },
      { list: [shown] },
    ],
    ['a renamed relation', make(Renaming, { person: member }), { data: { profile: shown } }],
    [
      'a merged relation',
      make(Merging, { person: member }),
      { id: 1, title: 'a', note: 'b', ...shown },
    ],
  ])('through %s', async (_, body, expected) => {
    expect((await answer([encrypted()], body, { strict: true })).json).toEqual(expected);
    const { status, errors } = await answer([], body);
    expect([status, errors[0].message]).toEqual([500, expect.stringContaining('Member.idCard')]);
  });

  describe('a marked value that is no scalar', () => {
    class Holder {
      @EncryptField() phones;
      @EncryptField({ type: 'number' }) scores;
      @EncryptField({ type: 'json' }) profile;
      @EncryptField() born;
      @Mask('phone') mobiles;
      @Exclude() codes;
    }
    const date = new Date(0);
    const cases: [object, object][] = [
      [{ phones: [ID, 'b'] }, { phones: [hidden, enc('b')] }],
      [{ scores: [1, 2] }, { scores: [enc('1'), enc('2')] }],
      [{ profile: { a: [{ ID }] } }, { profile: enc(`{"a":[{"ID":"${ID}"}]}`) }],
      [{ profile: { vip: true } }, { profile: enc('{"vip":true}') }],
      [{ born: date }, { born: enc(date.toJSON()) }],
      [{ mobiles: ['13800000001'] }, { mobiles: [shown.phone] }],
      [{ codes: [ID] }, {}],
    ];

    test.each(cases)('is found in a renamed relation: %j', async (values, sent) => {
      const person = make(Holder, values);
      for (const copy of [flat, (one) => ({ ...one })]) {
        const body = [member, { person, toJSON: () => ({ owner: copy(person) }) }];
        expect((await answer([encrypted()], body)).json).toEqual([shown, { owner: sent }]);
      }
    });

    test('is found in a list whose row looks like one of another class', async () => {
      const all = [make(Unit, { kind: 'a' }), make(Holder, { phones: [ID] })];
      const body = { all, toJSON: () => ({ all: [{ kind: 'a', phones: [ID] }] }) };
      expect((await answer([encrypted()], body)).json).toEqual({
        all: [{ kind: 'a', phones: [hidden] }],
      });
    });

    test('is found where toJSON has sorted, cut or spread it', async () => {
      const person = make(Holder, { phones: new Set(['b', ID, 'c']) });
      const body = { person, toJSON: () => ({ id: 1, phones: [ID, 'b'] }) };
      expect((await answer([encrypted()], body)).json).toEqual({
        id: 1,
        phones: [hidden, enc('b')],
      });
    });

    test.each<[object, unknown]>([
      [{ phones: [ID, 'b'] }, [ID]],
      [{ phones: [ID] }, ID],
      [{ profile: { a: ID, b: 'on' } }, { data: { a: ID, b: 'on' } }],
    ])('is refused as a copy under another name: %j', async (values, other) => {
      const body = [member, make(Holder, { ...values, toJSON: () => ({ other }) })];
      const { json, errors } = await answer([encrypted()], body);
      expect(json.error).toBe('PLAINTEXT_BLOCKED');
      expect(errors[0].message).toMatch(/under another name.*exact: true/);
    });

    test('may be left out beside a value that it shares by chance', async () => {
      const values = { profile: { a: ID, state: 'active' }, scores: [10, 20] };
      const sent = { status: 'active', count: 10 };
      const body = make(Holder, { ...values, toJSON: () => sent });
      expect((await answer([encrypted()], body)).json).toEqual(sent);
    });
  });

  test('through a model that keeps its values and relations in members of its own', async () => {
    class Stored {
      constructor(
        readonly attributes,
        readonly relations = {},
      ) {}
      toJSON() {
        return { ...this.attributes, ...flat(this.relations) };
      }
    }
    class Citizen extends Stored {
      @EncryptField() declare idCard: string;
    }
    const body = new Stored({ id: 1 }, { members: [new Citizen({ id: 1, idCard: ID })] });
    expect((await answer([encrypted()], body)).json).toEqual({
      id: 1,
      members: [{ id: 1, idCard: hidden }],
    });
  });

  test('a collection that every row holds is read once, not for each row', async () => {
    let reads = 0;
    const entry = () =>
      Object.defineProperty(new Unit(), 'code', { enumerable: true, get: () => ++reads });
    const table = Array.from({ length: 50 }, entry);
    const rows = Array.from({ length: 200 }, (_, id) => ({
      table,
      toJSON: () => ({ id, price: { amount: 5 } }),
    }));
    expect((await answer([], rows)).json).toHaveLength(200);
    expect(reads).toBeLessThan(50 * 10);
  });

  test('a relation that its own toJSON renames, or that is JSON text, is refused', async () => {
    class Card extends Row {
      toJSON() {
        return { card: this.idCard };
      }
    }
    const asText = { spouse: member, toJSON: () => ({ spouse: JSON.stringify(member) }) };
    for (const body of [make(Model, { all: [make(Card, { idCard: ID })] }), asText]) {
      expect((await answer([encrypted()], body)).json.error).toBe('PLAINTEXT_BLOCKED');
    }
  });

  test("a relation's transform runs once, whether or not its owner has run it", async () => {
    class Fee {
      @Transform(({ value }) => value / 100) amount!: number;
    }
    const fee = make(Fee, { amount: 250 });
    const transforming = { fee, toJSON: () => ({ fee: instanceToPlain(fee) }) };
    const { json } = await answer([], [transforming, make(Model, { fee })]);
    expect(json).toEqual([{ fee: { amount: 2.5 } }, { fee: { amount: 2.5 } }]);
  });

  test('a response runs no constructor, and no getter on a foreign object', async () => {
    const calls: unknown[] = [];
    class Base {
      id;
      constructor() {
        calls.push('constructor');
      }
    }
    class Stored extends Base {
      values;
      @EncryptField() get idCard() {
        if (!(this instanceof Stored)) calls.push('getter');
        return this.values.idCard;
      }
    }
    const scheme = classic({ key: KEY, dialect: 'gson' });
    for (const body of [{ count: 0, rows: [] }, [{ id: 1 }]]) {
      expect((await answer([encrypted(Stored)], body, { scheme })).json).toEqual(body);
    }
    expect(calls).toEqual([]);
  });
});

describe('the check of a finished response', () => {
  class Declared extends Row {
    @PlainField() spouse_idCard!: string;
    @PlainField() unit!: object;
    @Nested(() => Unit) office!: Unit;
  }
  class Page {
    @Nested(() => Row) records!: Row[];
  }

  test.each<[string, any[], unknown]>([
    ['raw rows', [Row], [{ u_idCard: ID }]],
    ['raw rows in another spelling', [Row], [{ 'U_ID-CARD': ID, id: 1 }]],
    ['raw rows in a page', [Row, { at: 'rows' }], { rows: [{ 'u.id_card': ID }], me: member }],
    ["raw rows below a page's DTO", [Page], { records: [{ u_idCard: ID }] }],
    ["Objection's join columns", [Row], [{ 'p:idCard': ID }]],
    ['an excluded field in another spelling', [Member], [{ idCard: ID, PIN: '4711' }]],
    ['an unmarked class when nothing is encrypted', [], make(Unit, { idCard: ID })],
    ['a row beside a flattened relation', [], [{ idCard: ID }, make(Model, { member })]],
  ])('refuses %s, strict or not', async (_, args, body) => {
    for (const strict of [true, false]) {
      const { json, errors } = await answer([encrypted(...args)], body, { strict });
      expect(json.error).toBe('PLAINTEXT_BLOCKED');
      expect(inspect(errors)).not.toContain(ID);
    }
  });

  test.each<[string, any[], unknown]>([
    ['idCard', [Row], [{ idCard: ID, children: [{ idCard: ID }] }]],
    ['spouse.idCard', [Row], [{ idCard: ID, 'spouse.idCard': ID }]],
    ['u_idCard', [], [{ u_idCard: ID }]],
    ['phone', [], { phone: '13800000001', data: member }],
    ['ID_CARD', [], [member, make(Unit, { ID_CARD: ID })]],
    ['old_idCard', [], make(Row, { idCard: ID, old_idCard: ID })],
    ['…idCard', [], { member, [`${ID}_idCard`]: ID }],
  ])('refuses "%s" under strict, and else warns once', async (name, args, body) => {
    const warnings = collectWarnings('POSSIBLE_LEAK');
    const { json, errors } = await answer([encrypted(...args)], body, { strict: true });
    expect([json.error, warnings]).toEqual(['PLAINTEXT_BLOCKED', []]);
    expect(errors[0].message).toContain(`"${name}"`);
    for (let round = 0; round < 2; round++) {
      expect((await answer([encrypted(...args)], body)).status).toBe(200);
    }
    expect(warnings).toEqual([
      expect.stringMatching(/^GET \/it: .*@Nested.*@PlainField.*exact: true/),
    ]);
    expect(warnings[0]).toContain(`"${name}"`);
    expect(warnings[0]).not.toContain(ID);
  });

  test.each<[string, any[], object]>([
    ['@PlainField', [Declared], { spouse_idCard: 'a', unit: { boss: { idCard: 'b' } } }],
    ['a row under @Nested', [Declared], { office: { idCard: 'a' } }],
    ['an instance', [Row], { unit: make(Unit, { idCard: 'a' }) }],
    ['no value', [Row], { u_idCard: null, children: [{ idCard: [] }] }],
    ['a longer word', [Row], { validCard: 'a', idCardType: 'b', 'u-idCard': 'c' }],
    ['a name that only another DTO marks', [Row], { other: { phone: 'a' } }],
  ])('%s is no suspect', async (_, args, more) => {
    const { json } = await answer([encrypted(...args)], { idCard: ID, ...more }, { strict: true });
    expect(json).toEqual({ idCard: hidden, ...flat(more) });
  });

  describe('a row with nothing to encrypt', () => {
    class Staff {
      @EncryptField() name;
      @Nested(() => Unit) unit;
      @Nested(() => Unit, { as: 'map' }) units;
    }
    const unit = { name: 'Sales' };

    test.each<[string, object]>([
      ['null', { name: null, unit }],
      ['an empty list', { name: [], unit: [unit] }],
      ['no such member', { unit }],
      ['a map', { name: null, units: { a: unit } }],
      ['an instance below it', { name: null, office: make(Unit, unit) }],
      ["another DTO's name", { name: null, other: { idCard: 'a' } }],
    ])('is sent as any other: %s', async (_, row) => {
      for (const strict of [true, false]) {
        for (const [mark, body] of [
          [encrypted(Staff), row],
          [encrypted(Staff, { at: 'data' }), { data: [row] }],
          [encrypted(), make(Staff, row)],
          [library.plainResponse(Staff), row],
        ]) {
          expect((await answer([mark], body, { strict })).json).toEqual(flat(body));
        }
      }
    });

    test.each([
      { name: null, data: { name: 'a' } },
      { name: null, unit: { boss: { name: 'a' } } },
      { data: make(Unit, unit) },
    ])('does not excuse %j', async (body) => {
      const { json, errors } = await answer([encrypted(Staff)], body);
      expect(json.error).toBe('PLAINTEXT_BLOCKED');
      expect(errors[0].message).toContain('fieldCrypto({ exact: true }), or { exact: true } on');
    });
  });

  test('a plain response is checked for missed masks', async () => {
    const marks = [library.plainResponse(Member)];
    expect((await answer(marks, [{ u_phone: '13800000001' }])).status).toBe(500);
    expect((await answer(marks, [{ phone: null, u_idCard: ID }], { strict: true })).status).toBe(
      200,
    );
  });

  test('a field is either encrypted or plain', () => {
    expect(() => {
      class Both {
        @PlainField() @EncryptField() name!: string;
      }
      return Both;
    }).toThrow(/keep one/);
    class Opened extends Row {
      @PlainField() declare idCard: string;
    }
    expect(() => encrypted(Opened)).toThrow(/Opened\.idCard/);
    expect(() => fieldCrypto({ scheme: classic({ key: KEY }), strict: 1 as any })).toThrow(
      /strict/,
    );
  });
});

describe.each([
  ['Koa 3', Koa],
  ['Koa 2', Koa2],
])('a layer below fieldCrypto that serializes, on %s', (_, App) => {
  const after = (change) => async (ctx, next) => {
    await next();
    change(ctx);
  };
  const partial = make(Member, { phone: '13800000001', pin: '4711' });

  test.each([
    ['koa-json', [json()]],
    ['koa-compress', [compress({ threshold: 0 })]],
    ['both', [compress({ threshold: 0 }), json()]],
  ])('%s takes no value past its marks', async (_, layers) => {
    expect((await answer(layers, { member }, { App })).json.error).toBe('PLAINTEXT_BLOCKED');
    expect((await answer(layers, [partial], { App })).json).toEqual([{ phone: shown.phone }]);
    expect((await answer([...layers, encrypted()], member, { App })).json).toEqual(shown);
    const { text, headers } = await answer(layers, make(Unit, { a: 1 }), { App });
    expect(text.includes('\n') || headers.has('content-encoding')).toBe(true);
  });

  test.each([
    ['JSONP', (ctx) => (ctx.body = `show(${JSON.stringify(ctx.body)})`)],
    ['CSV', (ctx) => (ctx.body = Object.values(ctx.body).join())],
    ['bytes', (ctx) => (ctx.body = gzipSync(JSON.stringify(ctx.body)))],
  ])('%s made of an instance is refused', async (_, change) => {
    for (const body of [member, partial]) {
      expect((await answer([after(change)], body, { App })).json.error).toBe('PLAINTEXT_BLOCKED');
    }
  });

  test('under strict, a wrapper may hold an instance but not copy it', async () => {
    const wrapped = (wrap, body) =>
      answer([after((ctx) => (ctx.body = wrap(ctx.body)))], body, { App, strict: true });
    for (const wrap of [(body) => ({ code: 0, ...body }), flat]) {
      expect((await wrapped(wrap, member)).json.error).toBe('PLAINTEXT_BLOCKED');
    }
    expect((await wrapped((data) => ({ data }), partial)).json).toEqual({
      data: { phone: shown.phone },
    });
    expect((await wrapped(() => ({ code: 1 }), member)).json).toEqual({ code: 1 });
  });

  test('other text may take the place of an instance', async () => {
    const { text } = await answer(
      [after((ctx) => Object.assign(ctx, { body: 'Gone', type: 'text' }))],
      member,
      { App },
    );
    expect(text).toBe('Gone');
  });
});

describe("a 'number' field", () => {
  class Account {
    @EncryptField({ type: 'number' }) amount;
  }
  const decimal = (text) =>
    make(
      class Decimal {
        toJSON = () => text;
      },
      {},
    );

  test.each([
    ['1.10', '1.1'],
    ['-0.050', '-0.05'],
    ['100.00', '100'],
    ['0.00', '0'],
    ['12', '12'],
    ['0.00000001', '1e-8'],
    [decimal('2.50'), '2.5'],
    [decimal('1e+21'), '1e+21'],
    [{ toJSON: () => ({ $numberDecimal: '3.30' }) }, '3.3'],
  ])('sends %s as the number %s', async (amount, text) => {
    expect((await answer([encrypted(Account)], { amount })).json).toEqual({ amount: enc(text) });
  });

  test.each([
    '0.12345678901234567891',
    '9007199254740993.5',
    '007',
    '',
    ' 1',
    '0x10',
    '1e999',
    '1e-999',
  ])('refuses "%s", and names the mend', async (amount) => {
    const { status, errors } = await answer([encrypted(Account)], { amount });
    expect([status, errors[0].message]).toEqual([500, expect.stringContaining("type 'string'")]);
  });
});

test('a DTO with no marks gets one warning', async () => {
  const warnings = collectWarnings('NO_MARKS');
  class Bare {
    @Expose() id;
  }
  class Sent {}
  class Chosen {
    @PlainField() id;
  }
  class Holder {
    @Nested(() => Row) row;
  }
  for (const mark of [
    decrypted(Bare),
    decrypted(Bare),
    ...[Sent, Chosen, Holder].map((dto) => encrypted(dto)),
  ]) {
    await answer([mark], {});
  }
  expect(warnings).toEqual(
    ['Bare', 'Sent'].map((name) => expect.stringMatching(`^${name} .*@EncryptField`)),
  );
});

test('a path parameter with a marked name gets one warning', async () => {
  const warnings = collectWarnings('MARKED_PATH_PARAMETER');
  const router = new Router().get(['/by-card/:id_card', '/by-id/:id'], (ctx) => (ctx.body = {}));
  const { url } = await serve([fieldCrypto({ scheme: classic({ key: KEY }) }), router.routes()]);
  for (const path of [`by-card/${ID}`, 'by-card/2', 'by-id/1']) await send(`${url}/${path}`);
  expect(warnings).toEqual([expect.stringMatching(/^\/by-card\/:id_card: .*never encrypted/)]);
});

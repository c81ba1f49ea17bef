import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { describe, expect, test } from 'vitest';
import {
  EncryptField,
  encrypted,
  Mask,
  Nested,
  PlainField,
  plainResponse,
  Sealed,
  shape,
} from '../../../src/index.js';
import { make } from '../../support/dtos.js';
import { answer, as, Contact, HASH, ID_CARD, opened, refusal, Resident, row, sent } from './app.js';

const SENT = { id: 1, idCard: `<${ID_CARD}>` };
const PHONE = '13800000001';

describe('what is sent', () => {
  test('the declared members, and nothing else', async () => {
    const contacts = [{ relation: 'son', phone: PHONE, spouseIdCard: ID_CARD }];
    const movedIn = new Date('2020-01-02T03:04:05Z');
    expect(await sent(Resident, row({ contacts, movedIn, spouseIdCard: ID_CARD }))).toEqual({
      ...SENT,
      movedIn: '2020-01-02T03:04:05.000Z',
      contacts: [{ relation: 'son', phone: '<138****0001>' }],
    });
  });

  test('a name that another class marks, and a value that equals a secret', async () => {
    class Coupon {
      @EncryptField() code!: string;
      @PlainField() nickname!: string;
    }
    const body = { code: 200, data: [{ code: 'Sample', nickname: 'Sample' }] };
    expect(await sent(shape({ code: 'number', data: [Coupon] }), body)).toEqual({
      code: 200,
      data: [{ code: '<Sample>', nickname: 'Sample' }],
    });
  });

  test('a row is not enumerated, and its toJSON is not called', async () => {
    const read: unknown[] = [];
    const fail = () => expect.unreachable();
    const watched = new Proxy(row({ toJSON: fail }), {
      get: (target, name) => (read.push(name), target[name]),
      ownKeys: fail,
    });
    expect(await sent([Resident], [watched])).toEqual([SENT]);
    expect(read).not.toContain('passwordHash');
  });

  test('getters, also on a plain row', async () => {
    class Named {
      first!: string;
      get upper() {
        return this.first.toUpperCase();
      }
      @PlainField() get title() {
        return `Dr ${this.upper}`;
      }
    }
    const rows = [make(Named, { first: 'a' }), { first: 'b' }, { title: 'own' }];
    expect(await sent([Named], rows)).toEqual([
      { title: 'Dr A' },
      { title: 'Dr B' },
      { title: 'own' },
    ]);
  });

  test('any iterable is a list, and a declared Map has rows by key', async () => {
    class Home {
      @Nested(() => Resident) people;
      @Nested(() => Resident, { as: 'map' }) byRoom;
      @EncryptField() phones;
    }
    const people = (function* () {
      yield row();
      yield null;
    })();
    const home = { people, byRoom: new Map([['"1"', row()]]), phones: new Set(['a', null]) };
    expect(await sent(Home, home)).toEqual({
      people: [SENT, null],
      byRoom: { '"1"': SENT },
      phones: ['<a>', null],
    });
  });

  test.each([
    ['a bigint', 9007199254740993n, '9007199254740993'],
    ['a decimal', { toJSON: () => '1.10' }, '1.10'],
    ['a date', new Date(0), '1970-01-01T00:00:00.000Z'],
    ['a list', [1, 'a', true, NaN, undefined, [new Date(NaN)]], [1, 'a', true, null, null, [null]]],
    ...['', '"\\\n\0', 'é名😀\ud800', '名'.repeat(65), 'x'.repeat(300_000)].map((text) => [
      'text',
      text,
      text,
    ]),
  ])('an untyped member with %s', async (_, id, expected) => {
    expect(await sent(Resident, { id })).toEqual({ id: expected });
  });

  test.each([
    ['number', '1.10', '1.1'],
    ['number', 5n, '5'],
    ['number', 9007199254740993n, '9007199254740993'],
    ['string', 42, '"42"'],
    ['boolean', false, 'false'],
    ['date', '1990-05-06', '"1990-05-06T00:00:00.000Z"'],
    ['date', '1990-05-06 08:00:00+08', '"1990-05-06T00:00:00.000Z"'],
    ['date', '1990-05-06 08:00:00.000 +08:00', '"1990-05-06T00:00:00.000Z"'],
    ['date', '1990-05-06T08:00:00+08:00', '"1990-05-06T00:00:00.000Z"'],
    [
      'json',
      { a: [1, { b: null }], c: new Date(0), d: undefined },
      '{"a":[1,{"b":null}],"c":"1970-01-01T00:00:00.000Z"}',
    ],
  ])("a '%s' member with %s", async (type: any, value, json) => {
    expect((await answer(plainResponse(shape({ value: type })), { value })).text).toBe(
      `{"value":${json}}`,
    );
  });

  test("class-transformer's decorators rename, convert and exclude, and declare nothing", async () => {
    class Account {
      @Expose({ name: 'id_card' }) @EncryptField() idCard;
      @Transform(({ value }) => value.trim()) @PlainField() name;
      @Exclude({ toPlainOnly: true }) @EncryptField() password;
      @Type(() => Number) @PlainField() level;
      @Type(() => Resident) owner;
      @Expose() exposed;
      @Type(() => Number) converted;
      @Sealed() @Type(() => Resident) stored;
    }
    const account = {
      idCard: 'a',
      name: ' b ',
      password: HASH,
      level: '2',
      owner: row(),
      exposed: HASH,
      converted: 1,
      stored: row(),
    };
    expect(await sent(Account, account)).toEqual({
      id_card: '<a>',
      name: 'b',
      level: 2,
      owner: SENT,
    });
  });

  test('a discriminator picks the subtype, by class or by tag', async () => {
    class Pet {
      @PlainField() name;
    }
    class Cat extends Pet {
      @EncryptField() chip;
    }
    class Owner {
      @Type(() => Pet, {
        discriminator: { property: 'kind', subTypes: [{ name: 'cat', value: Cat }] },
      })
      pets;
    }
    const pets = [
      make(Cat, { chip: 'a' }),
      { kind: 'cat', chip: 'b' },
      { kind: HASH, name: 'c', chip: HASH },
    ];
    expect(await sent(Owner, { pets })).toEqual({
      pets: [{ chip: '<a>', kind: 'cat' }, { chip: '<b>', kind: 'cat' }, { name: 'c' }],
    });
  });

  test("inside an encrypted 'json' member, an instance goes by its class", async () => {
    class Note {
      @EncryptField({ type: 'json' }) data;
    }
    const contact = make(Contact, { phone: PHONE, passwordHash: HASH });
    expect(await sent(Note, { data: { contact, n: null } })).toEqual({
      data: '<{"contact":{"phone":"138****0001"},"n":null}>',
    });
  });

  test('with no DTO, each instance goes by its own class', async () => {
    const list = [make(Resident, row()), make(Contact, { relation: 'son', passwordHash: HASH })];
    expect(await sent(undefined, list)).toEqual([SENT, { relation: 'son' }]);
  });

  test('a key that stands for a relation is absent', async () => {
    expect(await sent([Resident], [row({ contacts: [7, 8] }), row({ contacts: [] }), {}])).toEqual([
      SENT,
      { ...SENT, contacts: [] },
      {},
    ]);
  });
});

describe('a row of another marked class', () => {
  class Entity {
    @Mask('phone') phone;
    @Exclude() secret;
    @EncryptField() idCard;
    @Nested(() => Contact) contact;
  }

  test('keeps its masks and exclusions, also in the plain rows that it declares', async () => {
    class Phone {
      @EncryptField() phone;
    }
    const View = shape({ phone: 'string', secret: 'string', contact: Phone });
    const entity = make(Entity, { phone: PHONE, secret: HASH, contact: { phone: PHONE } });
    expect(await sent(View, entity)).toEqual({
      phone: '138****0001',
      contact: { phone: '<138****0001>' },
    });
  });

  test('keeps its mask from a caller who may see past that of the DTO', async () => {
    const entity = make(Entity, { phone: PHONE });
    expect(await sent(Contact, entity, as('phone:read'))).toEqual({ phone: '<138****0001>' });
    expect(await sent(Contact, { ...entity }, as('phone:read'))).toEqual({ phone: `<${PHONE}>` });
  });

  test('sends only what a class with @Exclude() exposes', async () => {
    @Exclude()
    class Closed {
      @Expose() id = 1;
      idCard = ID_CARD;
    }
    expect(await sent(Resident, new Closed())).toEqual({ id: 1 });
  });

  test.each([encrypted, plainResponse])('does not send in clear what it encrypts', async (mark) => {
    const line = await refusal(mark(shape({ idCard: 'string' })), make(Entity, row()));
    expect(line).toContain('@EncryptField() idCard');
  });
});

describe('unmask', () => {
  class Family {
    @Nested(() => Contact) head;
    @Nested(() => Contact) spouse;
  }
  class Stricter extends Contact {
    @Mask(() => 'hidden') declare phone: string;
  }

  test.each([true, false])(
    "lifts the mask at its path alone, and the row class's (exact: %s)",
    async (exact) => {
      const family = { head: make(Stricter, { phone: PHONE }), spouse: { phone: PHONE } };
      const { text } = await answer(encrypted(Family, { exact, unmask: ['head.phone'] }), family);
      expect(opened(text)).toEqual({
        head: { phone: `<${PHONE}>` },
        spouse: { phone: '<138****0001>' },
      });
      expect((await sent(Family, family)).head.phone).not.toContain(PHONE);
    },
  );

  test.each([['head'], ['head.relation'], ['nobody.phone'], ['head.phone.x']])(
    '%s fails at start-up',
    (path) => {
      expect(() => encrypted(Family, { unmask: [path] })).toThrow(
        `"${path}" is not a member of Family with a @Mask`,
      );
    },
  );
});

describe('what is refused', () => {
  const Json = shape({ data: 'json' });
  const SEALED = `fv1.k1.${'A'.repeat(86)}`;
  class Stored {
    @Sealed() @Mask('idCard') idCard;
  }

  test.each([
    ['a plain row with no DTO', undefined, row(), 'encrypted(Dto)'],
    ['a wrapper with no DTO', undefined, { data: make(Resident, row()) }, 'shape('],
    ['a wrapper that is not declared', Resident, { data: row() }, 'shape('],
    ['a row in other spellings', [Resident], [{ id_card: ID_CARD }], '@EncryptField()'],
    ['an object under a plain member', Resident, { id: row() }, '@Nested(() => Dto) id'],
    [
      'an object in a list',
      Resident,
      { idCard: [row()] },
      "@EncryptField({ type: 'json' }) idCard",
    ],
    ['bytes', Resident, { id: Buffer.from(HASH) }, "toString('base64')) id"],
    ['a promise of a list', Resident, { contacts: Promise.resolve([]) }, 'Await it'],
    ['a promise', Resident, { contacts: [Promise.resolve(row())] }, 'Await it'],
    ['JSON text for a row', shape({ one: Resident }), { one: JSON.stringify(row()) }, 'parse it'],
    [
      "an instance in 'json'",
      Json,
      { data: [{ in: make(Resident, row()) }] },
      '@Nested(() => Resident) data',
    ],
    ["a toJSON in 'json'", Json, { data: { toJSON: () => row() } }, '@Nested(() => Dto) data'],
    [
      'a Map that is not declared',
      Resident,
      { contacts: new Map([['a', row()]]) },
      "{ as: 'map' }",
    ],
    ['one row for a list', [Resident], row(), 'encrypted(Dto) for an object'],
    ['a list for one row', shape({ one: Resident }), { one: [row()] }, "{ as: 'list' }"],
    ['a time with no zone', Resident, { movedIn: '2020-01-02 03:04:05' }, "{ type: 'string' }"],
    ['text for a number', shape({ n: 'number' }), { n: HASH }, "type 'string'"],
    ['a value that is still sealed', Stored, { idCard: SEALED }, 'table.open()'],
    [
      "a value that the row's class seals",
      Resident,
      make(Stored, { idCard: SEALED }),
      'table.open()',
    ],
    ['text', Resident, `id,idCard\n1,${ID_CARD}`, 'answer with an object'],
  ])('%s', async (_, dto: any, body, mend) => {
    expect(await refusal(encrypted(dto), body)).toContain(mend);
  });

  test('sealed text where the route is not exact', async () => {
    const line = await refusal(plainResponse(Stored, { exact: false }), { idCard: SEALED });
    expect(line).toContain('Stored.idCard is still sealed');
  });

  test('`at`, before the handler runs', async () => {
    const line = await refusal(encrypted(Resident, { at: 'data.records' }), () =>
      expect.unreachable(),
    );
    expect(line).toContain('shape({ data: { records: [Resident] } })');
    expect(() => encrypted(Resident, { at: 'data', exact: true })).toThrow('shape({ data:');
  });
});

describe('limits', () => {
  class Tree {
    @EncryptField() name;
    @Nested(() => Tree) left;
    @Nested(() => Tree) right;
    @PlainField({ type: 'json' }) data;
    @PlainField() tags;
  }
  const chain = (depth, key = 'left') => (depth === 0 ? {} : { [key]: chain(depth - 1, key) });
  const looped = (key) => {
    const object = {};
    return Object.assign(object, { [key]: [object] });
  };
  const doubled = (depth, below = { tags: 'x'.repeat(1000) } as object) =>
    depth === 0 ? below : doubled(depth - 1, { left: below, right: below });
  function* endless() {
    for (;;) yield 'x'.repeat(1000);
  }

  test.each([
    ['a cycle of rows', () => looped('left'), 'holds a cycle near Tree.left'],
    ['a cycle in JSON', () => ({ data: looped('a') }), 'holds a cycle near Tree.data'],
    ['deep rows', () => chain(40), 'limits.depth (32)'],
    ['deep JSON', () => ({ data: chain(40) }), 'limits.depth (32)'],
    ['many values', () => ({ name: Array(100_001).fill('a') }), 'limits.values (100000)'],
    ['a shared row that doubles 30 times', () => doubled(30), 'larger than 64 MB'],
    ['an endless list', () => ({ tags: endless() }), 'larger than 64 MB'],
  ])('%s', async (_, body, fault) => {
    expect(await refusal(encrypted(Tree), body, 'NOT_SERIALIZABLE')).toContain(fault);
  });

  test('a row may lead back to its owner, under a DTO that ends there', async () => {
    const owner: any = { id: 1 };
    owner.pets = [{ owner }];
    const View = shape({ id: 'number', pets: [{ owner: { id: 'number' } }] });
    expect(await sent(View, owner)).toEqual({ id: 1, pets: [{ owner: { id: 1 } }] });
  });
});

test.each([
  [{ a: 'text' }, /shape a: expected 'string'/],
  [{ a: undefined }, /imported before/],
  [{ a: String }, /shape a/],
  [{ a: ['string', 'number'] }, /shape a/],
  [{ constructor: 'string' }, /cannot be named/],
  [Resident, /expected an object/],
])('shape(%j) fails at start-up', (members: any, message) => {
  expect(() => shape(members)).toThrow(message);
});

import { inspect } from 'node:util';
import { runInNewContext } from 'node:vm';
import { Exclude, Expose } from 'class-transformer';
import { transformSync } from 'esbuild';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Sealed } from '../../src/dto/marks/sealed.js';
import { redacted } from '../../src/dto/redacted.js';
import { EncryptField, Mask, Nested, PlainField } from '../../src/index.js';
import { make } from '../support/dtos.js';
import { fuzz } from '../support/fuzz.js';

const ID = '00000019900101001X';
const HIDDEN = '[hidden]';
const fail = () => {
  throw new Error(ID);
};

class Contact {
  @Mask('phone') phone;
}
class Resident {
  @PlainField() id;
  @EncryptField() name;
  @EncryptField() @Expose({ name: 'card' }) idCard;
  @Sealed() notes;
  @Exclude() pin;
  @Nested(() => Contact) contacts;
}
class Unit {}
const resident = () => make(Resident, { id: 1, idCard: ID });
const shown = { id: 1, idCard: HIDDEN };

test.each<[string, unknown, unknown]>([
  ['scalars', [ID, 1, true, null, undefined, 2n], [ID, 1, true, null, undefined, '2']],
  [
    'each kind of mark',
    make(class extends Resident {}, { id: 1, name: null, idCard: [ID], notes: { ID }, pin: 1 }),
    { id: 1, name: null, idCard: HIDDEN, notes: HIDDEN, pin: HIDDEN },
  ],
  ['an instance by its class alone', make(Unit, { name: 'Sales' }), { name: 'Sales' }],
  ['a backing field', make(Resident, { _idCard: ID }), { _idCard: HIDDEN }],
  [
    'an unmarked entity under @Nested',
    make(Resident, { contacts: [make(Unit, { phone: ID, name: 'a' })] }),
    { contacts: [{ phone: HIDDEN, name: 'a' }] },
  ],
  [
    'a plain object by the names of every class',
    { id: 1, ID_CARD: ID, card: ID, r_notes: ID, a: [{ phone: ID }], phoneType: 1 },
    { id: 1, ID_CARD: HIDDEN, card: HIDDEN, r_notes: HIDDEN, a: [{ phone: HIDDEN }], phoneType: 1 },
  ],
  [
    'an object of another realm',
    runInNewContext('new Map([[1, { phone: 1 }]])'),
    { 1: { phone: HIDDEN } },
  ],
  [
    'Maps and Sets',
    new Map<unknown, unknown>([
      ['phone', ID],
      [resident(), new Set([resident()])],
    ]),
    { phone: HIDDEN, '[key 0]': [shown] },
  ],
  [
    'dates, bytes and URLs',
    [new Date(0), Buffer.from(ID), new URL('http://sample.test/')],
    [new Date(0), '[18 bytes]', 'http://sample.test/'],
  ],
  ['a toJSON, which is not run', { toJSON: fail }, { toJSON: '[function]' }],
  [
    'getters, which are not run',
    Object.defineProperties(
      {},
      { a: { get: fail, enumerable: true }, phone: { get: fail, enumerable: true } },
    ),
    { a: '[getter]', phone: HIDDEN },
  ],
  ['a Proxy that throws', [new Proxy({}, { ownKeys: fail }), 1], ['[unreadable]', 1]],
])('%s', (_, value, expected) => {
  const before = inspect(value, { depth: null });
  expect(redacted(value)).toEqual(expected);
  expect(inspect(value, { depth: null })).toBe(before);
});

test('a member named __proto__ stays a member', () => {
  const copy = redacted(JSON.parse('{"__proto__":{"phone":1}}'));
  expect(JSON.stringify(copy)).toBe('{"__proto__":{"phone":"[hidden]"}}');
});

test('an error keeps its name, message, stack and causes', () => {
  const inner = Object.assign(new RangeError('inner'), { code: 'E1', idCard: ID, row: resident() });
  const error = new AggregateError([inner], 'outer', { cause: resident() });
  const copy = redacted(error);
  expect(copy).toBeInstanceOf(Error);
  expect(JSON.parse(JSON.stringify(copy))).toEqual({
    name: 'AggregateError',
    message: 'outer',
    stack: error.stack,
    cause: shown,
    errors: [
      {
        name: 'RangeError',
        message: 'inner',
        stack: inner.stack,
        code: 'E1',
        idCard: HIDDEN,
        row: shown,
      },
    ],
  });
});

test('a cycle is named, and an object that stands twice is none', () => {
  const row: any = resident();
  row.self = row;
  expect(redacted([row, row])).toEqual(Array(2).fill({ ...shown, self: '[circular]' }));
});

describe('the copy is bounded', () => {
  const nested = (times, wrap) => Array.from({ length: times }).reduce(wrap, resident());
  const wide = Object.fromEntries(Array.from({ length: 30_000 }, (_, at) => [`m${at}`, 1]));

  test.each<[string, unknown]>([
    ['deep', nested(50_000, (inner) => [inner])],
    ['doubling at each level', nested(30, (inner) => ({ a: inner, b: inner }))],
    ['long', Object.assign([], { 4e9: 1 })],
    ['wide', Array(1000).fill(wide)],
    ['a Map', new Map(Object.entries(wide))],
  ])('%s', (_, value) => {
    const text = JSON.stringify(redacted(value));
    expect([text.includes('[cut]'), text.includes(ID), text.length < 400_000]).toEqual([
      true,
      false,
      true,
    ]);
  });
});

test('standard decorators mark instances and names too', () => {
  const source =
    'class Car { @EncryptField() plate = "a"; @Sealed() vin = "b"; seats = 4 }; new Car()';
  const { code } = transformSync(source, { target: 'es2022' });
  const car = runInNewContext(code, { EncryptField, Sealed, Symbol });
  const expected = { plate: HIDDEN, vin: HIDDEN, seats: 4 };
  expect(redacted([car, { ...car }])).toEqual([expected, expected]);
});

test('no marked value is in the copy, wherever it stands', async () => {
  const wrappers = fc.constantFrom<(inner) => unknown>(
    (inner) => [inner],
    (inner) => new Set([inner]),
    (inner) => new Map([[inner, inner]]),
    (inner) => make(Unit, { inner, toString: () => ID }),
    (inner) => make(Resident, { contacts: inner, notes: ID }),
    (inner) => new Error('failed', { cause: inner }),
    (inner) => ({ 999: inner, toJSON: () => ID, id_card: ID }),
  );
  await fuzz(
    fc.property(fc.array(wrappers), fc.anything(), (wraps, other) => {
      const copy = redacted([other, wraps.reduce((inner, wrap) => wrap(inner), resident())]);
      expect(JSON.stringify(copy) + inspect(copy, { depth: null, showHidden: true })).not.toContain(
        ID,
      );
    }),
    200,
  );
});

// Last, since the class stays in the registry.
test('a class with a faulty mark hides no less', () => {
  class Faulty extends Resident {
    @PlainField() declare name;
  }
  expect(redacted([make(Faulty, { idCard: ID }), { notes: ID }])).toEqual([
    { idCard: HIDDEN },
    { notes: HIDDEN },
  ]);
});

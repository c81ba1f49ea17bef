import { Expose, Type } from 'class-transformer';
import { describe, expect, test } from 'vitest';
import { z } from 'zod';
import * as client from '../../../src/client/index.js';
import * as library from '../../../src/index.js';
import { enc, KEY, md5, SECRET, send, sendClassic } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';
import { collectWarnings } from '../../support/warnings.js';
import { as, Contact, HASH, ID_CARD, Resident, row } from './app.js';

const { decrypted, encrypted, EncryptField, Mask, PlainField, shape } = library;
const nothing = () => undefined;

/** What the handler gets of a JSON body with no ciphertext in it, or else the error's body. */
async function posted(dto, body, options = {}) {
  const { url, seen } = await serveRoute([decrypted(dto, options)], nothing, { exact: true });
  const { json } = await sendClassic(url, body, body);
  return seen.length > 0 ? seen[0] : json;
}

async function queried(dto, query) {
  const { url, seen } = await serveRoute([decrypted(dto)], nothing, {
    exact: true,
    scheme: library.classic({ key: KEY, digest: false }),
  });
  const { json } = await send(`${url}?${query}`);
  return seen.length > 0 ? seen[0] : json;
}

describe('undeclared members', () => {
  test('are covered by the digest, and then dropped with one warning', async () => {
    const warnings = collectWarnings('UNDECLARED_FIELD');
    const { url, seen } = await serveRoute([decrypted(Resident)], nothing, { exact: true });
    const plain = row({ id_card: HASH, contacts: [{ relation: 'son', admin: true }] });
    const wire = { ...plain, idCard: enc(ID_CARD) };
    await sendClassic(url, wire, plain);
    await sendClassic(url, wire, plain);
    const changed = await sendClassic(url, { ...wire, passwordHash: 'changed' }, plain);
    expect(changed.json.error).toBe('INTEGRITY_FAILED');
    expect(seen[0]).toEqual({ id: 1, idCard: ID_CARD, contacts: [{ relation: 'son' }] });
    expect(seen[0].contacts[0]).toBeInstanceOf(Contact);
    expect(warnings).toEqual([
      expect.stringMatching(/^Resident\.passwordHash .*@PlainField\(\) passwordHash/),
    ]);
  });

  test('are gone before a strict schema runs', async () => {
    const schema = z.strictObject({ id: z.number(), movedIn: z.date() });
    expect(
      await posted(Resident, { id: 1, movedIn: '2020-01-02', admin: true }, { schema }),
    ).toEqual({
      id: 1,
      movedIn: new Date('2020-01-02'),
    });
  });

  test("include those with only class-transformer's decorators, and a renamed one's property", async () => {
    class Account {
      @Type(() => Number) level;
      @Expose() role;
      @Expose({ name: 'user_name' }) @PlainField() userName;
    }
    expect(await posted(Account, { level: 9, role: 'admin', userName: 'a' })).toEqual({});
    expect(await posted(Account, { user_name: 'a' })).toEqual({ userName: 'a' });
  });

  test('may repeat in a query', async () => {
    expect(await queried(Resident, 'id=1&t=1&t=2')).toEqual({ id: '1' });
    expect((await queried(Resident, 'id=1&id=2')).error).toBe('DUPLICATE_MEMBER');
  });

  test('stay where the route says so', async () => {
    expect(await posted(Resident, { admin: true }, { exact: false })).toEqual({ admin: true });
  });

  test.each([
    [{ id: { $ne: 1 } }, 'id'],
    [{ id: [1, { a: 1 }] }, 'id[1]'],
  ])('cannot ride inside %j', async (body, field) => {
    expect(await posted(Resident, body)).toMatchObject({ error: 'WRONG_SHAPE', fields: [field] });
  });
});

describe('a typed plain member', () => {
  const Filter = shape({
    n: 'number',
    b: 'boolean',
    s: 'string',
    d: 'date',
    j: 'json',
    ns: ['number'],
  });

  test('is converted from a query', async () => {
    expect(await queried(Filter, 'n=-1.5&b=false&s=007&d=2020-01-02&j={"a":1}&ns=1')).toEqual({
      n: -1.5,
      b: false,
      s: '007',
      d: new Date('2020-01-02'),
      j: { a: 1 },
      ns: [1],
    });
  });

  test('is text to the digest of a query', async () => {
    const { url, seen } = await serveRoute([decrypted(Filter)], nothing, { exact: true });
    await send(`${url}?n=1&ns=2&ns=3`, { headers: { md5: md5('{"n":"1","ns":["2","3"]}') } });
    expect(seen).toEqual([{ n: 1, ns: [2, 3] }]);
  });

  test.each([
    'n=',
    'n=0x10',
    'n=1e999',
    'n=null',
    'n=1,5',
    'b=yes',
    'b=1',
    'ns=1&ns=x',
    'j={',
    's[a]=1',
  ])('refuses %s', async (query) => {
    expect((await queried(Filter, query)).error).toBe('WRONG_TYPE');
  });

  test.each([
    '{"n":"1"}',
    '{"n":1e999}',
    '{"b":0}',
    '{"s":1}',
    '{"d":0}',
    '{"ns":[1,"2"]}',
    '{"n":[1]}',
    '{"ns":1}',
  ])('refuses %s', async (body) => {
    expect(await posted(Filter, body)).toMatchObject({
      code: 400,
      error: expect.stringMatching(/^WRONG_/),
    });
  });

  test.each([
    ['2020-01-02', '2020-01-02T00:00:00.000Z'],
    ['2020-01-02T03:04Z', '2020-01-02T03:04:00.000Z'],
    ['2020-01-02T08:00:00+08:00', '2020-01-02T00:00:00.000Z'],
    ['2020-01-02T08:00:00.5+0800', '2020-01-02T00:00:00.500Z'],
    ['2020-01-02T00:00:00.123456789-01', '2020-01-02T01:00:00.123Z'],
    ['0099-02-28', '0099-02-28T00:00:00.000Z'],
    ['2024-02-29', '2024-02-29T00:00:00.000Z'],
  ])('reads the date %s', async (d, iso) => {
    expect((await posted(Filter, { d })).d.toISOString()).toBe(iso);
  });

  test.each([
    ...[
      '2020-01-02T03:04:05',
      '2020-01-02 03:04:05',
      '2020/01/02',
      '01/02/2020',
      '20200102',
      '2020-1-2',
      '2020',
      '',
    ],
    ...[
      '2023-02-29',
      '2020-13-01',
      '2020-01-02T24:00:00Z',
      '2020-01-02T08:00:00 08:00',
      '2020年1月2日',
      ' 2020-01-02',
    ],
  ])('refuses the date "%s", and names the forms', async (d) => {
    const { error, fields, message } = await posted(Filter, { d });
    expect([error, fields]).toEqual(['WRONG_TYPE', ['d']]);
    expect(message).toContain('ISO 8601 with a zone');
  });
});

describe.each([
  ['classic', () => library.classic({ key: KEY }), () => client.classic({ key: KEY })],
  [
    'signed',
    () => library.signed({ keys: { a: SECRET } }),
    () => client.signed({ keyId: 'a', secret: SECRET }),
  ],
])('the client under %s', (_, server, own) => {
  const year = (text) => `${text.slice(0, 4)}******`;
  const edit = { unless: 'all', sentBack: 'drop' } as const;
  class Person {
    @EncryptField({ type: 'date' }) joined;
    @PlainField({ type: 'date' }) visits: Date[] = [];
    @EncryptField({ type: 'date' }) @Mask(year, edit) born;
    @EncryptField({ type: 'number' }) @Mask('name', edit) income;
    @Type(() => Date) @Mask(year, edit) died;
    @Type(() => Number) @Mask('name', edit) debt;
  }
  const Page = shape({ at: 'date', records: [Person] });
  const day = new Date('1990-05-06');
  const page = {
    at: day,
    records: [{ joined: day, visits: [day], born: day, income: 1234, died: day, debt: 56 }],
  };

  async function connect(...permissions) {
    const marks = [as(...permissions), decrypted(Page), encrypted(Page)];
    const { origin, seen } = await serveRoute(marks, () => page, { scheme: server(), exact: true });
    const api = client.createClient({ baseUrl: origin, scheme: own() });
    return {
      seen,
      api,
      echo: (body) => api.post<any>('/it', body, { encrypt: Page, decrypt: Page }),
    };
  }

  test('takes shapes and dates, both ways', async () => {
    const { echo, seen } = await connect('all');
    expect([await echo(page), seen[0]]).toEqual([page, page]);
  });

  test('keeps a masked date or number as text, and may send it back', async () => {
    const { echo, seen, api } = await connect();
    const shown = await echo({});
    const masks = { born: '1990******', income: '1***', died: '1990******', debt: '5*' };
    expect(shown.records).toEqual([{ joined: day, visits: [day], ...masks }]);
    await echo(shown);
    expect(seen[1].records).toEqual([{ joined: day, visits: [day] }]);
    const byPath = await api.post<any>(
      '/it',
      {},
      { decrypt: { 'records.born': 'date', 'records.joined': 'date' } },
    );
    expect(byPath.records[0]).toMatchObject({ born: '1990******', joined: day });
  });
});

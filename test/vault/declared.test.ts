import { describe, expect, test, vi } from 'vitest';
import { EncryptField, PlainField } from '../../src/index.js';
import { createVault, Sealed } from '../../src/vault/index.js';
import { referenceOpen, referenceSeal } from './reference.js';
import { ADDRESS, COLUMNS, failure, ID_CARD, INDEX_1, K1, PHONE, residents } from './samples.js';

const vault: any = createVault({ keys: [K1], indexKeys: [INDEX_1] });

describe('dto', () => {
  class Person {
    @PlainField() id!: number;
    @Sealed() address!: string;
  }
  class Resident extends Person {
    @EncryptField() @Sealed(COLUMNS.idCard) idCard!: string;
    @Sealed(COLUMNS.phone) phone!: string;
    @EncryptField() note!: string;
  }
  const ROW = { id: 7, address: ADDRESS, idCard: ID_CARD, phone: PHONE, note: 'clear' };

  test('@Sealed and columns write the same format, inherited members included', async () => {
    const [declared, listed] = [
      vault.table('residents', { dto: Resident, rowId: 'id' }),
      residents({ rowId: 'id' }),
    ];
    const [ours, theirs] = [await declared.seal(ROW), await listed.seal(ROW)];
    for (const name of Object.keys(COLUMNS)) {
      expect(referenceOpen(K1, ['residents', name, '7'], ours[name])).toBe(
        JSON.stringify(ROW[name]),
      );
    }
    const random = { address: 0, idCard: 0, phone: 0 };
    expect({ ...ours, ...random }).toEqual({ ...theirs, ...random });
    expect(await declared.open(theirs)).toEqual(ROW);
  });

  test.each([
    [{ dto: class Bare {} }, /Bare has no member with @Sealed/],
    [{ dto: undefined }, /expected a DTO class/],
    [{ dto: new Resident() }, /expected a DTO class/],
    [{ dto: Resident, columns: COLUMNS }, /not both/],
    [{ dto: Resident, rowId: 'phone' }, /used twice/],
    [{ columns: { born: { type: 'Date' } } }, /type: expected one of/],
  ])('a wrong declaration fails at start-up (%#)', async (options, reason) => {
    expect(await failure(() => vault.table('residents', options))).toMatch(reason);
  });
});

describe("type 'date'", () => {
  class Birth {
    @Sealed({ indexes: { bornIndex: 'exact' } }) @EncryptField({ type: 'date' }) born!: Date;
    @PlainField({ type: 'date' }) @Sealed() visits!: Date[];
  }
  const births = vault.table('births', { dto: Birth });
  const ISO = '1990-01-01T00:00:00.000Z';
  const born = new Date(ISO);

  test.each(['Asia/Shanghai', 'America/St_Johns'])('is stored in UTC, in %s', async (zone) => {
    vi.stubEnv('TZ', zone);
    for (const given of [born, ISO, '1990-01-01', '1990-01-01T08:00:00+08:00']) {
      const row = await births.seal({ born: given, visits: [given, null] });
      expect(referenceOpen(K1, ['births', 'born', ''], row.born)).toBe(`"${ISO}"`);
      expect(await births.open(row)).toEqual({ born, visits: [born, null] });
      expect(await births.lookup('bornIndex', [born, given])).toEqual([row.bornIndex]);
      expect(await births.reseal(row)).toBeUndefined();
    }
    vi.unstubAllEnvs();
  });

  test.each([
    [new Date(NaN)],
    ['1990-02-30'],
    ['1990-01-01T00:00:00'],
    ['1990/01/01'],
    [''],
    [631152000000],
    [{}],
    [[[ISO]]],
  ])('%j is a 400', async (visits) => {
    await expect(births.seal({ visits })).rejects.toMatchObject({ status: 400 });
    await expect(births.lookup('bornIndex', [visits])).rejects.toMatchObject({ status: 400 });
  });

  test('the earliest and the latest Date come back', async () => {
    const visits = [new Date(-8.64e15), new Date(8.64e15)];
    expect(await births.open(await births.seal({ visits }))).toEqual({ visits });
  });

  test('text that was sealed before the column had a type opens if it is a date', async () => {
    const sealed = (text) => ({ born: referenceSeal(K1, ['births', 'born', ''], `"${text}"`) });
    expect(await births.open(sealed('1990-01-01'))).toEqual({ born });
    expect(await failure(births.open(sealed(ID_CARD)))).toMatch(/is a 'date'/);
  });

  test('plaintext moves in from text or from a Date', async () => {
    const moving = vault.table('births', { dto: Birth, legacy: 'plaintext' });
    for (const old of [born, '1990-01-01']) {
      expect(await moving.open({ born: old })).toEqual({ born });
      expect(await births.open(await moving.reseal({ born: old }))).toEqual({ born });
    }
  });
});

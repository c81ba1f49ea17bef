import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MASKS } from '../../src/dto/marks/mask-kinds.js';
import * as library from '../../src/index.js';
import { make } from '../support/dtos.js';
import { fuzz } from '../support/fuzz.js';
import { dec, KEY } from '../support/peers.js';
import { guest, holding, start } from '../access/app.js';

const { classic, encrypted, EncryptField, fieldCrypto, Mask, plainResponse } = library;
const answer = (body) => (ctx) => (ctx.body = body);

test.each<[any, any, any]>([
  ['idCard', '11010119900101000X', '110***********000X'],
  ['idCard', 'E12345678', '******678'],
  ['phone', '13800000001', '138****0001'],
  ['phone', 13800000001, '138****0001'],
  ['phone', ['1234567', null, '12'], ['*****67', null, '**']],
  ['phone', null, null],
  ['name', '张三', '张*'],
  ['name', '欧阳示例', '欧***'],
  ['name', '张', '*'],
  ['name', '', ''],
  ['name', '𠮷田', '𠮷*'],
  ['name', 'e\u0301ve', 'e\u0301**'],
  ['name', '👨‍👩‍👧', '*'],
  ['email', 'sample@example.com', 's*****@example.com'],
  ['email', 'a@example.com', '*@example.com'],
  ['email', 'ab@c, de@f', 'a*********'],
  ['bankCard', '6222000000000001', '6222********0001'],
  ['address', '示例省示例市示例路100号', '示例省示例市*******'],
  ['address', '示例路', '示**'],
  ['address', '𠮷'.repeat(50_000), '********'],
  [(text) => `${text.length} characters`, 'abc', '3 characters'],
])('mask %#: %s', async (kind, value, shown) => {
  class Row {
    @Mask(kind) value;
  }
  const { send } = await start(answer({ rows: [make(Row, { value })] }));
  expect((await send('/')).json).toEqual({ rows: [{ value: shown }] });
});

test('no built-in mask shows all of a value, or half of a character', () => {
  const unit = fc.constantFrom('1', 'a', '@', '张', '𠮷', 'e\u0301', '🇨🇳');
  const property = fc.property(fc.string({ unit, minLength: 1, maxLength: 20 }), (text) => {
    const whole = (any) => Array.from(new Intl.Segmenter().segment(any), (one) => one.segment);
    for (const mask of Object.values(MASKS)) {
      const shown = whole(mask(text));
      expect(shown).toContain('*');
      expect(shown).toEqual(whole(text).map((one, at) => (shown[at] === '*' ? '*' : one)));
    }
  });
  fuzz(property, 300);
});

class Customer {
  @Mask('phone', { unless: 'customer:phone' }) @EncryptField() phone!: string;
}
const row = Object.freeze({ phone: '13800000001' });

test.each<[string, boolean, any, any, any]>([
  ['before encryption', true, encrypted(), make(Customer, row), dec],
  ['with encryption off', false, encrypted(), make(Customer, row), String],
  ['to plain rows on a plain route', true, plainResponse(Customer), row, String],
])('a mask applies %s, unless the caller may see it', async (_, enabled, mark, body, read) => {
  const crypto = fieldCrypto({ scheme: classic({ key: KEY }), enabled });
  const { send } = await start(crypto, mark, answer(body));
  const shown: string[] = [];
  for (const user of [undefined, guest, holding('customer:*'), { permissions: '*' }]) {
    shown.push(read((await send('/', { user })).json.phone));
  }
  expect(shown).toEqual(['138****0001', '138****0001', '13800000001', '138****0001']);
});

test('what cannot be masked is not sent', async () => {
  class Odd {
    @Mask('name') object;
    @Mask((text) => [text] as any) list;
  }
  for (const members of [{ object: { name: 'secret' } }, { list: 'secret' }]) {
    const response = await (await start(answer(make(Odd, members)))).send('/');
    expect(response.status).toBe(500);
    expect(response.text).not.toContain('secret');
  }
});

test('mistakes fail at start-up', () => {
  expect(() => Mask('mobile' as any)).toThrow(/"phone"/);
  expect(() => Mask('phone', { except: 'a' } as any)).toThrow(/unknown option/);
  expect(() => Mask('phone', { unless: '' })).toThrow(/unless/);
  expect(() => (Mask as any)({}, 'phone')).toThrow(/parentheses/);
});

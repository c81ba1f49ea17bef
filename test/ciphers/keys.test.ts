import { expect, test } from 'vitest';
import { classic, createVault, signed } from '../../src/index.js';

const HEX = '00112233445566778899aabbccddeeff';

const READERS = {
  'a bare key': (wrap) => classic({ key: wrap(HEX) }),
  '{ hex }': (wrap) => classic({ key: { hex: wrap(HEX) } }),
  '{ utf8 }': (wrap) => classic({ key: { utf8: wrap('0011223344556677') } }),
  "a partner's secret": (wrap) => signed({ keys: { partner: wrap(HEX) } }),
  'a vault key': (wrap) => createVault({ keys: [{ id: 'k1', secret: wrap(HEX) }] }),
};

test.each(Object.entries(READERS))('%s with white space around it is to be kept', (_, read) => {
  for (const wrap of [(key) => `${key}\r`, (key) => `${key}\n`, (key) => ` ${key}`]) {
    expect(() => read(wrap)).toThrow(/white space at one end.*keep the key$/);
    expect(() => read(wrap)).not.toThrow(/keygen|00112233/);
  }
});

test('a space counts as a byte of a key that is 16 bytes with it', () => {
  expect(classic({ key: 'sample key 1234 ' }).name).toBe('classic');
});

test.each([[{ secret: `${HEX}\n` }], [[`${HEX}\n`]], [{ hex: 7 }]])(
  '%j is named as an object of another form',
  (key) => {
    expect(() => classic({ key } as any)).toThrow('got an object of another form');
    expect(() => classic({ key } as any)).not.toThrow('white space');
  },
);

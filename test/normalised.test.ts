import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { normalised } from '../src/normalised.js';

const ALL = Array.from({ length: 0x110000 }, (_, point) => String.fromCodePoint(point));
const IN_A_RUN = /[\p{M}\uff9e\uff9f]/u;
const MARKS = ALL.filter((character) => IN_A_RUN.test(character));

test('gives what normalize gives', () => {
  const few = fc.constantFrom(
    ...'\u0301\u0316\u0323\u0334\u0344\u0345\u034f\u0f73\u0bbe\uff9e\u{1d165}',
  );
  const run = fc.string({
    unit: fc.oneof(few, fc.constantFrom(...MARKS)),
    minLength: 100,
    maxLength: 400,
  });
  const base = fc.constantFrom('', 'a', 'ᾂ', 'ｶ', 'ெ', '한', 'ṩ', '\ud800', '𠮷');
  const property = fc.property(fc.array(fc.tuple(base, run), { maxLength: 3 }), (parts) => {
    const text = parts.flat().join('');
    for (const form of ['NFKC', 'NFKD'] as const)
      expect(normalised(text, form)).toBe(text.normalize(form));
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
  const every = `a${MARKS.toReversed().join('')}`;
  expect(normalised(every, 'NFKC')).toBe(every.normalize('NFKC'));
});

test('a cut between two stretches changes nothing', () => {
  const composed = ALL.filter((character) => character.normalize('NFD') !== character);
  const unit = fc.constantFrom(
    ...'\u1100\u1161\u11a8\u0bc6\u0bbeｶﾞe\u0301\u0323\ufdfa\u{16d63}\u{16d67}\u{1611e}\u{1611f}\u{113c2}',
    '\ud800',
    '\udc00',
  );
  const texts = fc.sample(fc.string({ unit, minLength: 200, maxLength: 600 }), {
    seed: 1,
    numRuns: 300,
  });
  for (const text of [...texts, composed.join('').normalize('NFD')]) {
    expect(normalised(text, 'NFKC')).toBe(text.normalize('NFKC'));
  }
});

test('no other character can prolong a run of marks', () => {
  const beginsWithMark = (character) => {
    const probe = `\u0345${[...character.normalize('NFKD')][0]}\u0334`;
    return probe.normalize('NFD') !== probe;
  };
  expect(ALL.filter((character) => !IN_A_RUN.test(character) && beginsWithMark(character))).toEqual(
    [],
  );
});

test('a long run reaches normalize in order', () => {
  const [above, below] = ['\u0301'.repeat(1000), '\u0316'.repeat(1000)];
  const spy = vi.spyOn(String.prototype, 'normalize');
  normalised(`a${above}${below}`, 'NFKC');
  const long = spy.mock.contexts.map(String).filter((text) => text.length > 64);
  spy.mockRestore();
  expect(long).toEqual([`a${below}${above}`]);
});

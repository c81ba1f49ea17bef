import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { allMarks } from '../../src/dto/marks/marks.js';
import { MASKS } from '../../src/dto/marks/mask-kinds.js';
import { Mask } from '../../src/index.js';
import { fuzz } from '../support/fuzz.js';

const parts = [...'a0*@#!é张😀👍🏽🇨🇳\u200d\u0301\ufe0f\u{16ff0}\u0600 ，', '***'];
const texts = fc.string({ unit: fc.constantFrom(...parts), minLength: 1, maxLength: 18 });

function ruleOf(kind) {
  class Row {
    @Mask(kind) value;
  }
  return allMarks(Row).get('value')!.mask!;
}

test('a mask hides whole characters, as Intl.Segmenter finds them', async () => {
  const segmenter = new Intl.Segmenter();
  await fuzz(
    fc.property(texts, (text) => {
      const all = Array.from(segmenter.segment(text), ({ segment }) => segment);
      const head = all.length > 1 ? all[0] : '';
      expect(MASKS.name(text)).toBe(head + '*'.repeat(all.length - (head ? 1 : 0)));
    }),
    1000,
  );
});

test.each(Object.keys(MASKS))('%s knows its masks as the general test does', async (kind) => {
  const [builtIn, general] = [ruleOf(kind), ruleOf((text) => MASKS[kind](text))];
  await fuzz(
    fc.property(texts, (text) => {
      for (const one of [text, MASKS[kind](text)]) {
        expect(builtIn.isMask!(one)).toBe(general.isMask!(one));
      }
    }),
    300,
  );
});

test('text with no star, or with no character that joins, is not segmented', () => {
  const segment = vi.spyOn(Intl.Segmenter.prototype, 'segment');
  const verdicts = ['😀!@#', 'e\u0301!@#', '😀*@#', '😀***'].map(ruleOf('name').isMask!);
  expect([verdicts, segment.mock.calls]).toEqual([[false, false, false, true], []]);
  segment.mockRestore();
});

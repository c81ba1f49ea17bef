import { expect, test, vi } from 'vitest';
import { matcherOf } from '../../examples/registry/server/residents/search-text.js';

test('a long run of accents is normalised in short stretches, and still matches', () => {
  const normalize = vi.spyOn(String.prototype, 'normalize');
  const query = `e${'\u0301'.repeat(500)}${'\u0316\uff9e'.repeat(500)}𝐚`;
  expect(['RÉA', 'RAE'].map(matcherOf(query))).toEqual([true, false]);
  expect(Math.max(...normalize.mock.contexts.map((text: any) => text.length))).toBeLessThan(130);
  normalize.mockRestore();
});

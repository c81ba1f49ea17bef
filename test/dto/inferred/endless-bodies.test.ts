import { expect, test } from 'vitest';
import { plainResponse } from '../../../src/index.js';
import { send } from '../../support/peers.js';
import { serveRoute } from '../../support/route.js';

const rows = Array.from({ length: 10_000 }, (_, id) => ({ id }));
const fresh = () => ({
  rows,
  get boss() {
    return fresh();
  },
});
const tripled = (depth, below = {}) =>
  depth === 0 ? below : tripled(depth - 1, { three: [below, below, below] });

test.each([
  ['a getter that gives a new parent each time', fresh],
  ['objects that share each other', () => tripled(15)],
])('%s is refused', async (_, body) => {
  const { url, errors } = await serveRoute([plainResponse()], body);
  expect((await send(url)).json.error).toBe('NOT_SERIALIZABLE');
  expect(errors[0].message).toContain('repeats its objects without end');
});

test('many rows may share a few objects', async () => {
  const [unit, role, tags] = [{}, {}, []];
  const body = Array.from({ length: 150_000 }, () => ({ unit, role, tags }));
  expect((await send((await serveRoute([plainResponse()], () => body)).url)).json).toHaveLength(
    150_000,
  );
});

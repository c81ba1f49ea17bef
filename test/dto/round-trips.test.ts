// What a request may bring, a response must be able to carry.
import { describe, expect, test } from 'vitest';
import { decrypted, EncryptField, encrypted, Nested, PlainField, shape } from '../../src/index.js';
import { enc, sendClassic } from '../support/peers.js';
import { serveRoute } from '../support/route.js';

class Note {
  @EncryptField({ type: 'json' }) secret;
  @EncryptField({ type: 'number' }) amount;
  @PlainField({ type: 'json' }) open;
  @Nested(() => Note) reply;
}

const nested = (depth, name, leaf: unknown = 1) =>
  depth === 0 ? leaf : { [name]: nested(depth - 1, name, leaf) };
const Page = shape({ data: { page: { records: [Note] } } });
const paged = (note) => ({ data: { page: { records: [note] } } });

describe.each([false, true])('exact: %s', (exact) => {
  const echo = async (wire, plain) => {
    const { url } = await serveRoute([decrypted(Note), encrypted(Page)], paged, { exact });
    return (await sendClassic(url, wire, plain)).json;
  };
  const deepest = JSON.stringify(nested(32, 'a'));

  test.each([
    ['plain JSON', () => ({ open: nested(31, 'a') })],
    ['rows', () => nested(31, 'reply', {})],
    ['encrypted JSON in the deepest row', (secret) => nested(31, 'reply', { secret })],
  ])('the deepest %s fits in a page', async (_, note) => {
    expect(await echo(note(enc(deepest)), note(deepest))).toEqual(paged(note(enc(deepest))));
  });

  test('one level more is refused on the way in', async () => {
    const note = { open: nested(32, 'a') };
    expect((await echo(note, note)).error).toBe('TOO_DEEP');
  });

  test.each(['1e999', '-1E+999', '9'.repeat(400), `1${'0'.repeat(400)}.5`])(
    '%s is no number',
    async (amount) => {
      expect(await echo({ amount: enc(amount) }, { amount })).toMatchObject({
        code: 400,
        error: 'WRONG_TYPE',
      });
    },
  );
});

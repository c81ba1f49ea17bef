import { expect, test, vi } from 'vitest';
import { ADDRESS, failure, K2, PHONE, residents } from './samples.js';

const table = (options = {}) => residents({ rowId: 'id', ...options });
const ROWS = [1, 2].map((id) => ({ id, address: ADDRESS, phone: PHONE }));
const [first, second] = await table().seal(ROWS);
const damaged = { ...first, address: second.address };

test.each([
  ['moved', second.address],
  ['cut short', first.address.slice(0, 40)],
  ['in capitals', first.address.toUpperCase()],
  ['never sealed', ADDRESS],
])('a value that is %s gets a stand-in, and the rest opens', async (_, address) => {
  const [row, unreadable] = [{ ...first, address }, vi.fn(() => '?')];
  const opened = await table().open([row, second], { unreadable });
  expect(JSON.stringify(opened)).toBe(JSON.stringify([{ ...ROWS[0], address: '?' }, ROWS[1]]));
  const error = expect.objectContaining({ code: 'VAULT_VALUE_INVALID' });
  expect(unreadable.mock.calls).toEqual([[error, row, 'address']]);
});

test.each([
  [table({ keys: [K2] }), first, /^VAULT_KEY_MISSING/],
  [table(), { address: first.address }, /row id "id" is missing/],
  [table(), { id: 1, home: first.address }, /under its own name/],
])('a fault of the set-up still throws (%#)', async (sealed, row, reason) => {
  expect(await failure(sealed.open([row], { unreadable: () => null }))).toMatch(reason);
});

test.each([
  [{ unreadable: null }, /expected \(error/],
  [{ unredable: () => null }, /unknown option/],
  [{ unreadable: async () => null }, /must be synchronous/],
])('wrong options are refused (%#)', async (options, reason) => {
  expect(await failure(table().open(damaged, options))).toMatch(reason);
});

test('open still serves as the callback of map', async () => {
  expect(await Promise.all([first, second].map(table().open))).toEqual(ROWS);
});

test.each([[null], [undefined], [''], ['?'], [0], [{ lost: true }]])(
  'the stand-in %j is not sealed from the row or a copy of it',
  async (standIn) => {
    const opened = await table().open(damaged, { unreadable: () => standIn });
    const joined = await residents({ columns: { other: {} } }).open(opened);
    for (const row of [opened, { ...opened, phone: '1' }, Object.assign({}, opened), joined]) {
      expect(await failure(table().seal([row]))).toMatch(/address: .* stand-in/);
    }
    const mended = await table().seal({ ...opened, address: ADDRESS });
    expect(await table().open(mended)).toStrictEqual(ROWS[0]);
    delete opened.address;
    expect(await table().seal(opened)).not.toHaveProperty('address');
  },
);

test('a text that stood in is a 400 when a form sends it back', async () => {
  const sealed = table();
  const sent = JSON.stringify(await sealed.open(damaged, { unreadable: () => '(unreadable)' }));
  await expect(sealed.seal(JSON.parse(sent))).rejects.toMatchObject({ status: 400 });
  expect(await sealed.seal({ id: 1, address: null })).toEqual({ id: 1, address: null });
});

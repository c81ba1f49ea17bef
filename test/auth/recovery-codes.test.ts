import { readFileSync } from 'node:fs';
import { sha256 } from '@noble/hashes/sha2.js';
import { describe, expect, it, vi } from 'vitest';
import { recoveryCodes } from '../../src/index.js';
import { bearer, PASSWORD, userTable } from './app.js';
import { factorApp } from './factor-contract.js';

// Python's hashlib made these digests. If one fails, mend the code.
const frozen = JSON.parse(
  readFileSync(new URL('../fixtures/auth/recovery-codes-rc1.json', import.meta.url), 'utf8'),
);

async function recoveryApp({ userId, digest } = frozen[0]) {
  const stored = new Set([digest]);
  const spend = vi.fn(async (id, given): Promise<any> => id === userId && stored.delete(given));
  const [recovery, users] = [
    recoveryCodes({ spend }),
    { ...userTable(), savePassword: () => true },
  ];
  const routes = { paths: { confirm: '/confirm', password: '/password' } };
  const app = await factorApp({ users, secondFactors: { recovery } }, { routes });
  Object.assign(users.rows[0], { id: userId, secondFactors: ['recovery'] });
  const logIn = async (code) => (await app.give(await app.ticket(), code, 'recovery')).outcome;
  return { ...app, recovery, stored, spend, logIn };
}

it.each(frozen)('a stored digest of user $userId takes its code once', async (sample: any) => {
  const { logIn } = await recoveryApp(sample);
  expect([await logIn(sample.code), await logIn(sample.code)]).toEqual(['200', '401 CODE_INVALID']);
});

it('makes ten codes of 120 bits, with the digests that the docs describe', async () => {
  const { recovery, stored, logIn } = await recoveryApp();
  const { codes, digests } = recovery.create(1);
  const digestOf = (code) =>
    `rc1.${Buffer.from(sha256(Buffer.from(`rc1:${code.replaceAll('-', '')}:1`))).toString('hex')}`;
  expect(digests).toEqual(codes.map(digestOf));
  expect(new Set(codes).size).toBe(10);
  for (const code of codes) expect(code).toMatch(/^\w{4}(-\w{4}){5}$/);
  const many = Array.from({ length: 20 }, () => recovery.create(1).codes).flat();
  expect(new Set(many.join('').replaceAll('-', '')).size).toBe(32);
  for (const digest of digests) stored.add(digest);
  for (const code of codes) expect(await logIn(code)).toBe('200');
});

it.each([
  '7q2m-xk4d-0z1b-9htw-c3vn-r8eg',
  '7Q2MXK4D0Z1B9HTWC3VNR8EG',
  ' 7Q2M XK4D 0Z1B\t9HTW\u00a0C3VN\u3000R8EG\r\n',
  '7Q2M – XK4D—0Z1B\u20119HTW\u2212C3VN\u00adR8EG\u200b',
  '７Ｑ２Ｍ－ＸＫ４Ｄ－０Ｚ１Ｂ－９ＨＴＷ－ｃ３ｖｎ－Ｒ８ＥＧ',
  '7Q2M-XK4D-OZIB-9HTW-C3VN-R8EG',
  '7q2m-xk4d-ozlb-9htw-c3vn-r8eg',
])('takes a code typed as %j', async (typed) => {
  expect(await (await recoveryApp()).logIn(typed)).toBe('200');
});

it("refuses another user's code, even with its digest in this user's row", async () => {
  const { logIn } = await recoveryApp({ userId: 3, digest: frozen[0].digest });
  expect(await logIn(frozen[0].code)).toBe('401 CODE_INVALID');
});

it('counts wrong codes, asks the database only about likely ones, and spends none under a lock', async () => {
  const { logIn, spend, stored, events } = await recoveryApp();
  const { code } = frozen[0];
  for (const wrong of ['-', code.slice(1), `${code}0`, "' OR 1=1", code.replace('7', '8')]) {
    expect(await logIn(wrong)).toBe('401 CODE_INVALID');
  }
  expect(await logIn(code)).toBe('429 LOGIN_LOCKED');
  expect([spend.mock.calls.length, stored.size]).toEqual([1, 1]);
  expect(JSON.stringify(events)).not.toContain('XK4D');
});

it('serves for step-up and for a change of password, once each', async () => {
  const { recovery, stored, ticket, give, call } = await recoveryApp();
  const { codes, digests } = recovery.create(1);
  for (const digest of digests) stored.add(digest);
  const headers = bearer((await give(await ticket(), codes[0], 'recovery')).data.token);
  async function post(path, code, more = {}) {
    return (await call(path, { json: { factor: 'recovery', code, ...more }, headers })).outcome;
  }
  expect(await post('/auth/confirm', codes[0])).toBe('401 CODE_INVALID');
  expect(await post('/auth/confirm', codes[1])).toBe('200');
  const change = { password: PASSWORD, newPassword: 'Another-password-1' };
  expect(await post('/auth/password', codes[1], change)).toBe('401 CODE_INVALID');
  expect(await post('/auth/password', codes[2], change)).toBe('200');
});

describe('a mistake of the host', () => {
  it.each([[{ affected: 0 }], [[]], [undefined], [1]])('%j from spend is a 500', async (result) => {
    const { logIn, spend, errors } = await recoveryApp();
    spend.mockResolvedValueOnce(result);
    expect(await logIn(frozen[0].code)).toMatch(/^500/);
    expect(errors[0].message).toContain('expected true or false');
  });

  it('a database that is down is a 503, and the code still works', async () => {
    const { logIn, spend } = await recoveryApp();
    spend.mockRejectedValueOnce(new Error('down'));
    expect(await logIn(frozen[0].code)).toBe('503 STORE_UNAVAILABLE');
    expect(await logIn(frozen[0].code)).toBe('200');
  });

  it('in the options or the user id is refused at once', () => {
    expect(() => recoveryCodes({} as any)).toThrow('recoveryCodes spend');
    expect(() => recoveryCodes({ spend: () => true }).create(undefined as any)).toThrow('user id');
  });
});

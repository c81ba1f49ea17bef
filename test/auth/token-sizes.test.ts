import { expect, it } from 'vitest';
import { createAuth } from '../../src/index.js';
import { authApp, hmacToken, SECRET, userTable } from './app.js';

it("an issuer's token of 11,000 characters needs maxLength, and the log says so", async () => {
  const token = hmacToken({ alg: 'HS256' }, { sub: 'u', exp: 4102444800, pad: 'x'.repeat(8200) });
  const stateless = { user: ({ sub }) => ({ id: sub, username: sub }) };
  const usual = await authApp({ stateless });
  expect((await usual.visit(token)).outcome).toBe('401 TOKEN_INVALID');
  expect(usual.errors[0].cause.message).toContain('raise tokens.maxLength');
  const raised = await authApp({ stateless, tokens: { maxLength: token.length } });
  expect([token.length > 11_000, (await raised.visit(token)).status]).toEqual([true, 200]);
});

it('maxLength holds for the tokens that a login issues', async () => {
  const claims = () => ({ pad: 'x'.repeat(8200) });
  expect((await (await authApp({ tokens: { claims } })).login()).status).toBe(500);
  const app = await authApp({ tokens: { claims, maxLength: 12_000 } });
  expect((await app.visit((await app.tokens()).token)).status).toBe(200);
});

it.each([0, '9000', 65_537, Infinity])('maxLength %j fails at start-up', (maxLength: any) => {
  const options = { secret: SECRET, users: userTable(), tokens: { maxLength } };
  expect(() => createAuth(options)).toThrow('tokens.maxLength');
});

it.each([false, true])(
  'a cookie over 4,096 bytes fails its login and ends no session, with rememberMe %s',
  async (rememberMe) => {
    let size = 2820;
    const app = await authApp({
      transport: { cookie: true },
      sessions: { max: 1 },
      tokens: { claims: () => ({ pad: 'x'.repeat(size) }) },
    });
    let largest = '';
    for (; size < 3000; size++) {
      const { status, headers } = await app.login('ann', undefined, { rememberMe });
      if (status !== 200) {
        expect([status, headers.get('set-cookie')]).toEqual([500, null]);
        break;
      }
      largest = headers.get('set-cookie')!;
    }
    // Base64 skips one length in four.
    expect([4095, 4096]).toContain(largest.length);
    expect(app.errors[0].message).toContain('give fewer claims');
    const headers = { cookie: largest.split(';')[0] };
    expect((await app.call('/private', { headers })).status).toBe(200);
  },
);

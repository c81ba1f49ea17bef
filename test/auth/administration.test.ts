import bodyParser from 'koa-bodyparser';
import { expect, test } from 'vitest';
import { createAuth, errorResponses, passwordEncoder } from '../../src/index.js';
import { send } from '../support/peers.js';
import { serve } from '../support/serve.js';

const user: any = { id: 1, username: 'sample' };
const auth = createAuth({
  secret: 'a sample secret that is long enough',
  users: { byLogin: async () => user, byId: async () => user },
  passwordRules: { minLength: 10 },
  lockout: { attempts: 2, duration: 60_000 },
});

test("a new user's password is held to the rules", async () => {
  await expect(
    auth.hashNewPassword({ username: 'sample', password: 'Sample-1' }),
  ).rejects.toMatchObject({
    code: 'PASSWORD_REJECTED',
    members: { rules: ['minLength', 'username'] },
  });
  const hash = await auth.hashNewPassword({ username: 'sample', password: 'a made-up phrase' });
  expect(await passwordEncoder().verify('a made-up phrase', hash)).toBe(true);
});

test('a lock shows until it is lifted', async () => {
  user.passwordHash = await auth.passwords.hash('a made-up phrase');
  const { url } = await serve([errorResponses(), bodyParser(), auth.routes().routes()]);
  const body = new URLSearchParams({ username: 'sample', password: 'wrong' });
  const guess = () => send(`${url}/auth/login`, { method: 'POST', body });
  await guess();
  expect(await auth.lockedUntil(1)).toBeUndefined();
  const before = Date.now();
  await guess();
  expect(await auth.lockedUntil('1')).toBeGreaterThanOrEqual(before + 60_000);
  await auth.unlock('sample');
  expect(await auth.lockedUntil(1)).toBeUndefined();
});

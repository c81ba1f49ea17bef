import { expect, it } from 'vitest';
import { phoneCodes } from '../../src/index.js';
import { authApp, userTable } from './app.js';

it("a provider's failure names the user where one is known", async () => {
  const users = userTable();
  users.rows[1].status = 'disabled';
  const portal = {
    secretFields: [],
    verify({ input, identify }: any) {
      if (input.who === 'ann') identify(users.rows[0]);
      return input.who === 'bob' ? users.rows[1] : undefined;
    },
  };
  const phone = phoneCodes({ byPhone: users.byLogin, send() {} });
  const { call, events } = await authApp({ users, providers: { portal, phone } });
  for (const who of ['ann', 'bob', 'nobody']) await call('/auth/login/portal', { json: { who } });
  for (const number of ['10000000001', '10000000009']) {
    await call('/auth/login/phone', { json: { phone: number, code: '000000' } });
  }
  expect(events.map(({ userId, username, reason }) => [userId, username, reason])).toEqual([
    [1, 'ann', 'BAD_CREDENTIALS'],
    [2, 'bob', 'ACCOUNT_DISABLED'],
    [undefined, '', 'BAD_CREDENTIALS'],
    [1, '10000000001', 'CODE_INVALID'],
    [undefined, '10000000009', 'CODE_INVALID'],
  ]);
});

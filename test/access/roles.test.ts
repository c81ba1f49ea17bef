import bodyParser from 'koa-bodyparser';
import { expect, test, vi } from 'vitest';
import { roleModel } from '../../src/index.js';
import { sendClassic } from '../support/peers.js';
import { start } from './app.js';

const data = {
  roles: [
    { name: 'staff', permissions: ['news:read'] },
    { name: 'ROLE_payer', permissions: ['pay:*'], inherits: ['staff'] },
    { name: 'auditor', permissions: ['books:read'], inherits: ['ROLE_staff'] },
    { name: 'treasurer', inherits: ['payer'], maxHolders: 2 },
    { name: 'chief', inherits: ['treasurer'], permissions: null },
    { name: 'signer', requires: ['payer'] },
  ],
  groups: [
    { name: 'audit', roles: ['auditor'] },
    { name: 'board', roles: ['chief'] },
  ],
  exclusive: [['payer', 'auditor']],
  maxRolesPerUser: 2,
};

test('rights join own, inherited and group roles, and leave out undefined ones', async () => {
  const { rights } = roleModel(data);
  const user = { roles: ['ROLE_treasurer', 'gone'], groups: ['audit', 'gone'], permissions: ['x'] };
  expect(await rights(user)).toEqual({
    roles: ['treasurer', 'auditor', 'payer', 'staff'],
    permissions: ['x', 'books:read', 'pay:*', 'news:read'],
  });
  expect(await rights({ roles: 'staff' as any })).toEqual({ roles: [], permissions: [] });
});

test('equal users share frozen rights, and a changed user gets new ones', async () => {
  const { rights } = roleModel(data);
  const user = { roles: Object.freeze(['staff']), groups: [] as string[] };
  const first = await rights(user);
  expect(await rights({ roles: ['staff'] })).toBe(first);
  expect(Object.isFrozen(first.permissions)).toBe(true);
  user.groups.push('audit');
  Object.freeze(user.groups);
  expect((await rights(user)).roles).toEqual(['staff', 'auditor']);
  user.roles = Object.freeze([]);
  expect((await rights(user)).roles).toEqual(['auditor', 'staff']);
});

test.each<[any, number, string?]>([
  [{ roles: ['payer', 'signer'] }, 204],
  [{ roles: ['chief', 'signer'], others: 1 }, 204],
  [{ roles: ['auditor', 'ROLE_auditor', 'staff'], groups: ['audit'] }, 204],
  [{ roles: ['payer', 'auditor'] }, 409, 'exclusive (payer, auditor)'],
  [{ roles: ['chief'], groups: ['audit'] }, 409, 'exclusive (payer, auditor)'],
  [{ roles: ['signer'] }, 409, 'requires (signer, payer)'],
  [{ roles: ['treasurer'], others: 2 }, 409, 'maxHolders (treasurer)'],
  [{ roles: [], groups: ['board'], others: 2 }, 409, 'maxHolders (treasurer)'],
  [{ roles: ['staff', 'payer', 'signer'] }, 409, 'maxRolesPerUser (staff, payer, signer)'],
  [{ roles: ['ghost'], groups: ['club'] }, 409, 'unknown (ghost, club)'],
  [{ roles: 'payer' }, 400, 'roles'],
  [{ roles: [], groups: [{}] }, 400, 'groups'],
  [{ roles: ['treasurer'] }, 500],
  [{ roles: ['treasurer'], others: '1' }, 500],
])('assigning %j gives %i', async (body, status, named = '') => {
  const model = roleModel(() => data);
  const { url } = await start(bodyParser(), async (ctx) => {
    const { others, ...assignment } = ctx.request.body;
    await model.checkAssignment({ ...assignment, otherHolders: async () => others });
    ctx.status = 204;
  });
  const response = await sendClassic(url, body, '');
  expect([response.status, response.text]).toEqual([status, expect.stringContaining(named)]);
});

test('the count of holders is told what gives the role, and the error carries the rule', async () => {
  const otherHolders = vi.fn(() => 2);
  await expect(
    roleModel(data).checkAssignment({ roles: ['treasurer'], otherHolders }),
  ).rejects.toMatchObject({ code: 'ROLE_RULE_BROKEN', rule: 'maxHolders', names: ['treasurer'] });
  expect(otherHolders.mock.calls).toEqual([
    ['treasurer', { roles: ['treasurer', 'chief'], groups: ['board'] }],
  ]);
});

const [a, b] = [{ name: 'a' }, { name: 'b' }];
test.each<[any, RegExp]>([
  [{}, /expected \{ roles/],
  [{ roles: [{ ...a, inherits: ['a'] }] }, /cycle: a > a/],
  [
    {
      roles: [
        { ...a, inherits: ['b'] },
        { ...b, inherits: ['ROLE_a'] },
      ],
    },
    /cycle: a > b > a/,
  ],
  [{ roles: [{ ...a, inherits: ['b'] }] }, /no role b/],
  [{ roles: [{ ...a, inherit: ['b'] }] }, /unknown option/],
  [{ roles: [{ ...a, permissions: 'x' }] }, /expected a list/],
  [{ roles: [{ ...a, maxHolders: 0 }] }, /maxHolders/],
  [{ roles: [a, { name: 'ROLE_a' }] }, /twice/],
  [{ roles: [{}] }, /role name/],
  [{ roles: [a], groups: [{ name: 'g', roles: ['b'] }] }, /no role b/],
  [{ roles: [a, b], exclusive: ['a', 'b'] }, /expected a list/],
  [{ roles: [a, b], exclusive: [['a']] }, /two or more/],
])('refuses %j', async (wrong, message) => {
  expect(() => roleModel(wrong)).toThrow(message);
  await expect(roleModel(() => wrong).rights({ roles: ['a'] })).rejects.toThrow(message);
});

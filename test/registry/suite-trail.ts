import { expect, test } from 'vitest';
import {
  create,
  edit,
  holderOf,
  logOf,
  outcome,
  reveal,
  roleOf,
  search,
  userId,
} from './harness.js';
import { dumpOf, inClear, inDatabase } from './released-data.js';
import { RULE } from './suite-admin.js';

const lineOf = (it) =>
  [
    it.actor,
    it.kind,
    it.target,
    it.reason,
    it.changed,
    it.added?.map((x) => `+${x}`),
    it.removed?.map((x) => `-${x}`),
  ]
    .flat()
    .filter(Boolean)
    .join(' ');
const linesOf = async (api, query = {}) => (await logOf(api, query)).records.map(lineOf).reverse();

export function trailSuite(start) {
  test('each line of the trail says who did what, to whom and why', async () => {
    const registry = await start();
    const [admin, clerk] = [await registry.logIn('admin'), await registry.logIn('clerk')];
    const created = await create(clerk, { name: 'Test' });
    await search(clerk);
    await reveal(clerk, created.id, 'contact');
    await reveal(admin, created.id, 'inspection');
    await edit(clerk, { ...created, phone: '10011112222' });
    await admin.put('/roles/clerk', {
      ...roleOf(['resident:view', 'resident:reveal', 'resident:edit'], ['auditor']),
      titleEn: 'Clerk',
      titleZh: '登记员',
    });
    const { id: rule } = await admin.post('/rules', { ...RULE, path: '/api/menus' });
    await admin.put(`/rules/${rule}`, { ...RULE, path: '/api/menus', allow: 'authenticated' });
    const id = await userId(admin, 'clerk');
    await admin.put(`/users/${id}/roles`, { roles: ['auditor'] });
    await admin.put(`/users/${id}/status`, { status: 'disabled' });

    const all = await linesOf(admin);
    expect(all).toEqual([
      'admin login',
      'clerk login',
      'clerk resident.create Test',
      'clerk disclosure Test contact',
      'admin disclosure Test inspection',
      'clerk resident.edit Test phone',
      'admin role.edit clerk -permissions=resident:create',
      'admin rule.create /api/menus +position=1 +path=/api/menus +allow=nobody',
      'admin rule.edit /api/menus +allow=authenticated -allow=nobody',
      'admin user.roles clerk +roles=auditor -roles=clerk',
      'admin user.disable clerk',
      'admin kick clerk SESSION_KICKED',
    ]);
    expect(await linesOf(admin, { user: ' Clerk' })).toEqual(
      [1, 2, 3, 5, 9, 10, 11].map((at) => all[at]),
    );
    expect(await linesOf(admin, { user: '%' })).toEqual([]);
    const { createdAt } = (await logOf(admin, { kind: 'resident.create' })).records[0];
    expect(await linesOf(admin, { before: createdAt })).toEqual(all.slice(0, 2));
    expect(await linesOf(admin, { from: createdAt })).toEqual(all.slice(2));
    expect(await outcome(logOf(admin, { from: '1/2/2026' }))).toBe('400 WRONG_TYPE from');

    const reader = await holderOf(registry, admin, 'reader', ['log:view']);
    expect((await linesOf(reader, { kind: 'disclosure' }))[0]).toBe(
      `clerk disclosure ${created.id} contact`,
    );
    await registry.stop();
    expect(inClear(await dumpOf(registry.variables))).toBeUndefined();
  });

  test('verification passes over a restart, and finds a changed, a removed and a cut record', async () => {
    const first = await start();
    for (let count = 0; count < 6; count++) await first.logIn('clerk');
    await first.stop();
    async function verified() {
      const registry = await start(first);
      const auditor = await registry.logIn('auditor', first.passwords.auditor);
      const { ok, problems } = await auditor.get('/log/verification');
      expect((await logOf(auditor)).total).toBeGreaterThan(4);
      await registry.stop();
      return [ok, ...problems.map(({ kind, seq }) => `${kind} ${seq}`)];
    }
    expect(await verified()).toEqual([true]);

    await inDatabase(first.variables, async (db) => {
      await db
        .updateTable('audit')
        .set({ detail: '{"added":[{}],' })
        .where('seq', '=', 2)
        .execute();
      await db.deleteFrom('audit').where('seq', 'in', [4, 6]).execute();
    });
    expect(await verified()).toEqual([false, 'changed 2', 'removed 4', 'cut 6']);
  });
}

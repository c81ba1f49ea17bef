import { classic, createClient } from 'koa-field-crypt/client';
import { expect, test } from 'vitest';
import { outcome, search } from './harness.js';

export const RULE = { position: 1, method: null, path: '/**', allow: 'nobody', names: [] };

const screens = (items) => items.flatMap((it) => (it.path ? [it.path] : screens(it.children)));

export function adminSuite(start) {
  test("the menu follows each caller's rights, and the stored rows", async () => {
    const { logIn } = await start();
    const [admin, clerk, auditor] = await Promise.all(
      ['admin', 'clerk', 'auditor'].map((name) => logIn(name)),
    );
    const navigation = async (api) => {
      const { menus, buttons } = (await api.get('/auth/me')).data;
      return [screens(menus.en), buttons];
    };
    expect(await navigation(clerk)).toEqual([['residents'], ['resident:create', 'resident:edit']]);
    expect(await navigation(auditor)).toEqual([
      ['residents', 'users', 'roles', 'online', 'log'],
      [],
    ]);

    const menus = await admin.get('/menus');
    const titled = (title) => menus.find((menu) => menu.titleEn === title);
    const put = ({ id, ...menu }, changes) =>
      outcome(admin.put(`/menus/${id}`, { ...menu, ...changes }));
    expect(await put(titled('Add resident'), { enabled: false })).toBe('ok');
    const added = await admin.post('/menus', {
      ...titled('Residents'),
      id: undefined,
      titleZh: '新',
      position: 0,
    });
    expect((await clerk.get('/auth/me')).data.menus.zh.map((it) => it.title)).toEqual([
      '新',
      '居民档案',
    ]);
    await admin.delete(`/menus/${added.id}`);
    expect(await navigation(clerk)).toEqual([['residents'], ['resident:edit']]);

    const [directory, users] = [titled('Administration'), titled('Users')];
    expect(await put(directory, { parentId: users.id })).toBe('400 VALIDATION_FAILED parentId');
    expect(await put(users, { parentId: added.id })).toBe('400 VALIDATION_FAILED parentId');
    expect(await put(users, { screen: null })).toBe('400 VALIDATION_FAILED screen');
    expect(await put(titled('Kick'), { permission: null })).toBe(
      '400 VALIDATION_FAILED permission',
    );
    expect(await outcome(admin.delete(`/menus/${users.id}`))).toBe('409 MENU_IN_USE');
    for (const title of ['Administration', 'Menus', 'Manage menus', 'URL rules', 'Manage rules']) {
      expect(await put(titled(title), { enabled: false })).toBe('409 MENU_NEEDED');
    }
  });

  test('a URL rule holds from the next request, and locks no administrator out', async () => {
    const { logIn } = await start();
    const [admin, clerk] = [await logIn('admin'), await logIn('clerk')];
    const { id } = await admin.post('/rules', RULE);
    expect(await outcome(search(clerk))).toBe('403 FORBIDDEN');
    expect(await outcome(search(admin))).toBe('403 FORBIDDEN');

    const returning = await logIn('admin');
    expect(screens((await returning.get('/auth/me')).data.menus.en)).toContain('rules');
    expect((await returning.get('/rules'))[0]).toEqual({ ...RULE, id });
    await returning.put(`/rules/${id}`, { ...RULE, allow: 'roles', names: ['auditor', 'clerk'] });
    expect([await outcome(search(clerk)), await outcome(search(admin))]).toEqual([
      'ok',
      '403 FORBIDDEN',
    ]);
    // The rule lets the clerk through, and the route's own guard does not.
    expect(await outcome(clerk.get('/users'))).toBe('403 FORBIDDEN');
    await returning.delete(`/rules/${id}`);

    const mistakes = [
      { path: 'no-slash' },
      { path: '/users/:id' },
      { path: '/a**' },
      { method: 'FETCH' },
      { allow: 'public' },
      { names: [], allow: 'roles' },
      { names: ['unknown'], allow: 'permissions' },
    ];
    for (const mistake of mistakes) {
      const answer = await outcome(admin.post('/rules', { ...RULE, ...mistake }));
      expect(answer).toBe(`400 VALIDATION_FAILED ${Object.keys(mistake)[0]}`);
    }
    expect(await outcome(search(admin))).toBe('ok');
  });

  test('the log has logins and refusals, and nothing that a caller typed in secret', async () => {
    const { logIn } = await start();
    const clerk = await logIn('clerk');
    await outcome(logIn('clerk', 'wrong'));
    await outcome(logIn('my-password', 'wrong'));
    await outcome(clerk.get('/users?secret=1'));
    const request = clerk.prepare('GET', '/residents');
    await clerk.send(request);
    await outcome(clerk.send(request));
    await outcome(clerk.send({ ...request, url: `${request.url}?page=2` }));
    await clerk.logout();

    const auditor = await logIn('auditor');
    const { records } = await auditor.get('/log');
    const lines = records.map((it) =>
      [it.kind, it.username, it.reason, it.request].filter(Boolean).join(' '),
    );
    expect(lines.sort()).toEqual([
      'failure BAD_CREDENTIALS',
      'failure clerk BAD_CREDENTIALS',
      'login auditor',
      'login clerk',
      'logout clerk',
      'refusal REQUEST_REPLAYED GET /api/residents',
      'refusal SIGNATURE_INVALID GET /api/residents',
      'refusal clerk FORBIDDEN GET /api/users',
    ]);
    expect(records[0].ip).toBe('127.0.0.1');
    expect((await auditor.get('/log?kind=failure')).total).toBe(2);
  });

  test('one caller fills no more than sixty lines of the log a minute', async () => {
    const { logIn, url } = await start();
    const auditor = await logIn('auditor');
    await Promise.all(Array.from({ length: 70 }, () => fetch(`${url}/api/${'x'.repeat(300)}`)));
    expect((await auditor.get('/log?kind=refusal')).total).toBe(60);
  });

  test("only the partner's route speaks classic, and /health needs nothing", async () => {
    const { url, keys } = await start();
    const partner = createClient({ baseUrl: url, scheme: classic({ key: keys.SM4_KEY }) });
    const info = { name: '示例', sex: 'F', age: 30 };
    const fields = { encrypt: ['name'], decrypt: ['name'] };
    expect(await partner.post('/demo/test/saveInfo', info, fields)).toEqual(info);
    const login = partner.post(
      '/api/auth/login',
      { username: 'admin', password: 'x' },
      { encrypt: ['password'] },
    );
    expect(await outcome(login)).toBe('401 SIGNATURE_MISSING');
    expect(await (await fetch(`${url}/health`)).json()).toEqual({ status: 'ok' });
  });

  test('a restart keeps the keys, the records and the accounts', async () => {
    const first = await start();
    const before = await search(await first.logIn('clerk'));
    await first.stop();
    const second = await start(first);
    expect([second.keys, second.newAccounts]).toEqual([first.keys, []]);
    expect(await search(await second.logIn('clerk', first.passwords.clerk))).toEqual(before);
  });
}

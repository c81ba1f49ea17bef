import { classic, createClient } from 'koa-field-crypt/client';
import { expect, test } from 'vitest';
import { outcome, search, userId } from './harness.js';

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

  test('rules that can never work are marked', async () => {
    const admin = await (await start()).logIn('admin');
    await admin.post('/roles', {
      name: 'gone',
      titleEn: 'a',
      titleZh: 'a',
      permissions: [],
      excludes: [],
    });
    const cases: [object, string?][] = [
      [{ path: '/residents/**' }, 'noRoute'],
      [{ path: '/api/' }, 'noRoute'],
      [{ path: '/api/log', method: 'DELETE' }, 'noRoute'],
      [{ path: '/api/auth/login' }, 'shadowed'],
      [{ path: '/api/log/verification' }, 'shadowed'],
      [{ path: '/api/menus/{id}', allow: 'roles', names: ['gone'] }, 'noRole'],
      [{ path: '/api/residents/*/whole' }],
    ];
    for (const [at, [rule]] of cases.entries())
      await admin.post('/rules', { ...RULE, ...rule, position: 100 + at });
    await admin.delete('/roles/gone');
    expect((await admin.get('/rules')).map(({ problem }) => problem)).toEqual([
      undefined,
      undefined,
      ...cases.map(([, problem]) => problem),
    ]);
  });

  test('of two saves of what both callers saw, the second is refused', async () => {
    const admin = await (await start()).logIn('admin');
    const [role, [rule], menus] = [
      (await admin.get('/roles'))[2],
      await admin.get('/rules'),
      await admin.get('/menus'),
    ];
    const saves = [
      ['/roles/clerk', role, { permissions: ['resident:view'] }],
      [`/rules/${rule.id}`, rule, { names: ['clerk'] }],
      [`/menus/${menus[0].id}`, menus[0], { titleEn: 'Renamed' }],
      [`/users/${await userId(admin, 'clerk')}/roles`, { roles: ['clerk'] }, { roles: [] }],
    ];
    for (const [path, seen, change] of saves) {
      const both = [1, 2].map(() => outcome(admin.put(path, { ...seen, ...change, seen })));
      expect([path, ...(await Promise.all(both)).sort()]).toEqual([
        path,
        '409 EDIT_CONFLICT',
        'ok',
      ]);
    }
  });

  test('a change that is sent again with its key is made once, and a refused one may be tried again', async () => {
    const admin = await (await start()).logIn('admin');
    const add = (path) => outcome(admin.post('/rules?once=0123456789abcdef', { ...RULE, path }));
    expect(await add('no-slash')).toBe('400 VALIDATION_FAILED path');
    const answers = await Promise.all([1, 2, 3].map(() => add('/api/menus')));
    expect(answers.sort().join()).toMatch(/^(409 (ALREADY_SAVED|STILL_SAVING),){2}ok$/);
    expect([await add('/api/menus'), (await admin.get('/rules')).length]).toEqual([
      '409 ALREADY_SAVED',
      3,
    ]);
  });

  test('a logged-in user gets the OpenAPI document', async () => {
    const { client, logIn } = await start();
    expect(await outcome(client().get('/openapi.json'))).toBe('401 TOKEN_MISSING');
    const { openapi, paths, components } = await (await logIn('clerk')).get('/openapi.json');
    expect([openapi, Object.keys(paths['/api/residents/{id}'])]).toEqual([
      '3.1.0',
      ['get', 'put', 'delete'],
    ]);
    expect(paths).toHaveProperty(['/api/auth/confirm']);
    expect(components.schemas.Resident.properties.idCard).toHaveProperty('x-encrypted');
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
      'failure BAD_CREDENTIALS POST /api/auth/login',
      'failure clerk BAD_CREDENTIALS POST /api/auth/login',
      'login auditor POST /api/auth/login',
      'login clerk POST /api/auth/login',
      'logout clerk POST /api/auth/logout',
      'refusal REQUEST_REPLAYED GET /api/residents',
      'refusal SIGNATURE_INVALID GET /api/residents',
      // The client's own question after a refused signature.
      'refusal TOKEN_MISSING GET /api/auth/me',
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
    const info = { name: '示例', sex: 'F' };
    const fields = { encrypt: ['name'], decrypt: ['name'] };
    expect(await partner.post('/demo/test/saveInfo', { ...info, age: 30 }, fields)).toEqual(info);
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

import { expect, test } from 'vitest';
import {
  holderOf,
  NEW_PASSWORD,
  outcome,
  PASSWORD,
  register,
  reveal,
  roleOf,
  search,
  setClock,
  userId,
} from './harness.js';

const setPassword = (api, path, body) =>
  api.put(`${path}/password`, body, { encrypt: Object.keys(body) });

export function userSuite(start) {
  async function withAdmin() {
    const registry = await start();
    return { registry, admin: await registry.logIn('admin') };
  }

  test('a login needs the captcha and the password', async () => {
    const { client, logIn, passwords } = await start();
    const stranger = client();
    const credentials = { username: 'clerk', password: passwords.clerk };
    const { captchaId } = (await stranger.get('/auth/captcha')).data;
    expect(await outcome(stranger.login(credentials))).toBe('400 CAPTCHA_REQUIRED');
    const guess = { ...credentials, captchaId, captcha: '0000' };
    expect(await outcome(stranger.login(guess))).toBe('400 CAPTCHA_INVALID');
    expect(await outcome(logIn('clerk', 'wrong'))).toBe('401 BAD_CREDENTIALS');
    expect(await outcome(logIn("'😀", 'wrong'))).toBe('401 BAD_CREDENTIALS');
    // The log could not name a user who logged in under a padded name.
    expect(await outcome(logIn(`${'\t'.repeat(40)}clerk`, passwords.clerk))).toBe(
      '401 BAD_CREDENTIALS',
    );
    expect(await outcome(logIn('Clerk', passwords.clerk))).toBe('ok');
  });

  test('each route refuses a stranger, and a user with no role', async () => {
    const { registry, admin } = await withAdmin();
    await register(admin, 'nobody', []);
    const [stranger, nobody] = [registry.client(), await registry.logIn('nobody')];
    const routes = [
      ...['residents', 'users', 'roles', 'menus', 'rules'].flatMap((name) => [
        `GET /${name}`,
        `POST /${name}`,
        `DELETE /${name}/x`,
      ]),
      ...['residents', 'roles', 'menus', 'rules'].map((name) => `PUT /${name}/x`),
      ...['roles', 'status', 'password'].map((name) => `PUT /users/x/${name}`),
      ...[
        'GET /residents/x',
        'GET /users/availability',
        'GET /online',
        'DELETE /online/x',
        'GET /log',
        'GET /log/verification',
        'GET /residents/x/whole',
        'GET /users/x',
        'DELETE /users/x/lock',
      ],
    ];
    for (const route of routes) {
      const answers = [stranger, nobody].map((api) => outcome(api.request(...route.split(' '))));
      expect([route, ...(await Promise.all(answers))]).toEqual([
        route,
        '401 TOKEN_MISSING',
        '403 FORBIDDEN',
      ]);
    }
  });

  test('registrations at one time give one user, whose name stays taken when deleted', async () => {
    const { registry, admin } = await withAdmin();
    const isFree = async () => (await admin.get('/users/availability?username=sample')).available;
    expect(await isFree()).toBe(true);
    const answers = await Promise.all(
      [1, 2, 3].map(() => outcome(register(admin, 'sample', ['clerk'], NEW_PASSWORD))),
    );
    expect(answers.sort()).toEqual(['409 USERNAME_TAKEN', '409 USERNAME_TAKEN', 'ok']);
    const { records } = await admin.get('/users');
    expect(records.map((user) => user.username)).toEqual(['admin', 'auditor', 'clerk', 'sample']);
    expect(Object.keys(records[3])).toEqual(['id', 'username', 'status', 'createdAt', 'roles']);
    expect(await outcome(register(admin, 'Sample', [], 'short'))).toBe(
      '400 VALIDATION_FAILED username password',
    );
    expect(await outcome(register(admin, 'other', [], '密a'.repeat(20)))).toBe(
      '400 PASSWORD_TOO_LONG',
    );

    const sample = await registry.logIn('sample', NEW_PASSWORD);
    await admin.delete(`/users/${records[3].id}`);
    expect(await outcome(search(sample))).toBe('401 SESSION_KICKED');
    expect(await outcome(registry.logIn('sample', NEW_PASSWORD))).toBe('401 BAD_CREDENTIALS');
    expect([await isFree(), (await admin.get('/users')).total]).toEqual([false, 3]);
    expect(await outcome(admin.put(`/users/${records[3].id}/status`, { status: 'active' }))).toBe(
      '404 NOT_FOUND',
    );
  });

  test('disabling a user, or kicking a session, takes effect at once', async () => {
    const { registry, admin } = await withAdmin();
    const [kicked, disabled] = [await registry.logIn('clerk'), await registry.logIn('clerk')];
    const { sessionId, id } = (await kicked.get('/auth/me')).data;
    expect((await admin.get('/online')).records.map((it) => it.username)).toEqual([
      'clerk',
      'clerk',
      'admin',
    ]);
    await admin.delete(`/online/${sessionId}`);
    expect(await outcome(search(kicked))).toBe('401 SESSION_KICKED');
    expect(await outcome(admin.delete(`/online/${sessionId}`))).toBe('404 NOT_FOUND');

    expect(await outcome(search(disabled))).toBe('ok');
    await admin.put(`/users/${id}/status`, { status: 'disabled' });
    expect(await outcome(registry.logIn('clerk'))).toBe('401 ACCOUNT_DISABLED');
    await admin.put(`/users/${id}/status`, { status: 'active' });
    expect(await outcome(search(disabled))).toBe('401 SESSION_KICKED');
    expect(await outcome(registry.logIn('clerk'))).toBe('ok');
  });

  test('a new password ends the other sessions, and a reset also lifts a lockout', async () => {
    const { registry, admin } = await withAdmin();
    const [here, elsewhere] = [await registry.logIn('clerk'), await registry.logIn('clerk')];
    const change = (currentPassword) =>
      outcome(setPassword(here, '/account', { currentPassword, password: NEW_PASSWORD }));
    expect(await change('wrong')).toBe('401 BAD_CREDENTIALS');
    expect(await change(registry.passwords.clerk)).toBe('ok');
    expect(await outcome(search(elsewhere))).toBe('401 SESSION_KICKED');
    expect(await outcome(search(here))).toBe('ok');
    expect(await outcome(registry.logIn('clerk', NEW_PASSWORD))).toBe('ok');

    for (let tries = 0; tries < 5; tries++) {
      expect(await outcome(registry.logIn('clerk'))).toBe('401 BAD_CREDENTIALS');
    }
    expect(await outcome(registry.logIn('clerk', NEW_PASSWORD))).toBe('429 LOGIN_LOCKED');
    await setPassword(admin, `/users/${await userId(admin, 'clerk')}`, { password: PASSWORD });
    expect(await outcome(search(here))).toBe('401 SESSION_KICKED');
    expect(await outcome(registry.logIn('clerk', PASSWORD))).toBe('ok');
  });

  test('every way to a new password follows the rules, and an expired one is changed at the login', async () => {
    const { registry, admin } = await withAdmin();
    const clerk = await registry.logIn('clerk');
    const [currentPassword, path] = [
      registry.passwords.clerk,
      `/users/${await userId(admin, 'clerk')}`,
    ];
    const broken = (call) =>
      call.then(
        () => [],
        (error) => error.body.rules,
      );
    for (const [password, rule] of [
      ['onlylowercase', 'classes'],
      ['The CLERK 2026', 'username'],
      [currentPassword, 'history'],
    ]) {
      expect(await broken(setPassword(clerk, '/account', { currentPassword, password }))).toEqual([
        rule,
      ]);
      expect(await broken(setPassword(admin, path, { password }))).toEqual([rule]);
    }
    expect(await broken(register(admin, 'sample', [], PASSWORD))).toEqual(['username']);

    setClock(Date.now() + 91 * 86_400_000);
    expect(await outcome(registry.logIn('clerk'))).toBe('401 PASSWORD_EXPIRED');
    const stranger = registry.client();
    const { captchaId, image } = (await stranger.get('/auth/captcha')).data;
    const proof = {
      username: 'clerk',
      password: currentPassword,
      captchaId,
      captcha: registry.answers.get(image),
    };
    await stranger.changePassword({ ...proof, newPassword: NEW_PASSWORD });
    expect(await outcome(registry.logIn('clerk', NEW_PASSWORD))).toBe('ok');
  });

  test('only an administrator kicks or unlocks one', async () => {
    const { registry, admin } = await withAdmin();
    const permissions = ['online:view', 'online:kick', 'user:view', 'user:manage'];
    const guard = await holderOf(registry, admin, 'guard', permissions);
    const [clerk, second] = [await registry.logIn('clerk'), await registry.logIn('admin')];
    const kick = async (by, api) =>
      outcome(by.delete(`/online/${(await api.get('/auth/me')).data.sessionId}`));
    expect([
      await kick(guard, second),
      await kick(guard, clerk),
      await kick(admin, second),
    ]).toEqual(['403 FORBIDDEN', 'ok', 'ok']);

    for (let tries = 0; tries < 5; tries++) await outcome(registry.logIn('admin', 'wrong'));
    const path = `/users/${await userId(admin, 'admin')}`;
    expect((await guard.get(path)).lockedUntil).toBeGreaterThan(Date.now());
    expect(await outcome(guard.delete(`${path}/lock`))).toBe('403 FORBIDDEN');
    await admin.delete(`${path}/lock`);
    expect(Object.keys(await guard.get(path))).toEqual([
      'id',
      'username',
      'status',
      'createdAt',
      'roles',
    ]);
    expect(await outcome(registry.logIn('admin'))).toBe('ok');
  });

  test("a change to a user's roles, or to a role, holds from the next request", async () => {
    const { registry, admin } = await withAdmin();
    const clerk = await registry.logIn('clerk');
    const phone = async () => (await reveal(clerk, (await search(clerk)).records[0].id)).phone;
    expect(await phone()).toBe('10012340001');
    await admin.put('/roles/clerk', roleOf(['resident:view']));
    expect([await outcome(search(clerk)), await outcome(phone())]).toEqual(['ok', '403 FORBIDDEN']);
    await admin.put(`/users/${await userId(admin, 'clerk')}/roles`, { roles: [] });
    expect(await outcome(search(clerk))).toBe('403 FORBIDDEN');
  });

  test('separation of duties holds for new users, assignments and new exclusions', async () => {
    const { admin } = await withAdmin();
    const id = await userId(admin, 'clerk');
    const assign = (...roles) => outcome(admin.put(`/users/${id}/roles`, { roles }));
    expect(await outcome(register(admin, 'both', ['clerk', 'auditor']))).toBe(
      '409 ROLE_RULE_BROKEN',
    );
    expect(await assign('auditor', 'clerk')).toBe('409 ROLE_RULE_BROKEN');
    expect(await assign('unknown')).toBe('409 ROLE_RULE_BROKEN');

    await admin.post('/roles', { name: 'payer', ...roleOf([]) });
    expect(await assign('clerk', 'payer')).toBe('ok');
    const exclude = (name) => outcome(admin.put('/roles/payer', roleOf([], [name])));
    expect(await exclude('clerk')).toBe('409 ROLE_RULE_BROKEN');
    expect(await exclude('payer')).toBe('400 VALIDATION_FAILED excludes');
    expect(await outcome(admin.delete('/roles/payer'))).toBe('409 ROLE_IN_USE');
    expect(await assign('clerk')).toBe('ok');
    expect(await exclude('clerk')).toBe('ok');
    expect(await assign('clerk', 'payer')).toBe('409 ROLE_RULE_BROKEN');

    expect(await outcome(admin.post('/roles', { name: 'payer', ...roleOf([]) }))).toBe(
      '409 ROLE_TAKEN',
    );
    await admin.delete('/roles/payer');
    expect((await admin.get('/roles')).map(({ name, excludes }) => [name, excludes])).toEqual([
      ['admin', ['auditor']],
      ['auditor', ['admin', 'clerk']],
      ['clerk', ['auditor']],
    ]);
  });

  test('one administrator always remains, even if two step down at one time', async () => {
    const { registry, admin } = await withAdmin();
    const path = `/users/${await userId(admin, 'admin')}`;
    const last = '409 LAST_ADMINISTRATOR';
    expect(await outcome(admin.put(`${path}/status`, { status: 'disabled' }))).toBe(last);
    expect(await outcome(admin.put(`${path}/roles`, { roles: ['clerk'] }))).toBe(last);
    expect(await outcome(admin.delete(path))).toBe(last);
    expect(await outcome(admin.put('/roles/admin', roleOf([])))).toBe('409 ROLE_BUILT_IN');
    expect(await outcome(admin.delete('/roles/admin'))).toBe('409 ROLE_BUILT_IN');
    expect(await outcome(admin.delete('/roles/ADMIN'))).toBe('404 NOT_FOUND');

    const { id } = await register(admin, 'second', ['admin']);
    const second = await registry.logIn('second');
    const answers = await Promise.all([
      outcome(admin.put(`${path}/status`, { status: 'disabled' })),
      outcome(second.put(`/users/${id}/roles`, { roles: [] })),
    ]);
    expect(answers.sort()).toEqual([last, 'ok']);
  });

  test('a manager of users and roles cannot gain a permission', async () => {
    const { registry, admin } = await withAdmin();
    const permissions = ['user:view', 'user:manage', 'role:manage'];
    const manager = await holderOf(registry, admin, 'manager', permissions);
    const [own, clerk] = [await userId(admin, 'manager'), await userId(admin, 'clerk')];
    const answers = await Promise.all(
      [
        register(manager, 'puppet', ['clerk']),
        manager.put(`/users/${own}/roles`, { roles: ['admin'] }),
        setPassword(manager, `/users/${clerk}`, { password: PASSWORD }),
        manager.put('/roles/manager', roleOf([...permissions, 'resident:reveal'])),
        manager.put('/roles/clerk', roleOf([])),
      ].map(outcome),
    );
    expect(answers).toEqual(Array(5).fill('403 FORBIDDEN'));
    expect(await outcome(register(manager, 'deputy', ['manager']))).toBe('ok');
  });
}

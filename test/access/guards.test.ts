import Router from '@koa/router';
import bodyParser from 'koa-bodyparser';
import { expect, test, vi } from 'vitest';
import * as library from '../../src/index.js';
import { Info } from '../support/dtos.js';
import { enc, KEY, sendClassic } from '../support/peers.js';
import { serve } from '../support/serve.js';
import { admin, guest, holding, sendRaw, start } from './app.js';

const { Authorize, authorize, Controller, controllers, Get, hasPermission, hasRole } = library;
const { RequirePermission, requirePermission, RequireRole, requireRole } = library;

test.each([
  ['system:user:list', 'system:user:list', 200],
  ['system:user:list', 'system:user:LIST', 403],
  ['system:user', 'system:user:list', 403],
  ['system:user:*', 'system:user:list', 200],
  ['system:user:*', 'system:user:role:add', 200],
  ['system:user:*', 'system:user', 403],
  ['system:user:*', 'system:users:list', 403],
  ['system:user:*', 'system:user.list', 403],
  ['system:*:list', 'system:role:list', 200],
  ['system:*:list', 'system:role:edit', 403],
  ['system:*:list', 'system:a:b:list', 403],
  ['system:us*', 'system:user', 403],
  ['btn.sysUser.*', 'btn.sysUser.list', 200],
  ['btn.sysUser.*', 'btn.sysRole.list', 403],
  ['*', 'btn.sysUser.list', 200],
  ['*:*:*', 'btn.sysUser.list', 200],
  ['system:user:list', 'system:user:*', 403],
  ['system:*', '*', 403],
])('the grant %s on a route that needs %s gives %i', async (grant, code, expected) => {
  const { status } = await start(requirePermission(code));
  expect(await status('/', holding(grant))).toBe(expected);
});

test('any of, all of, and ROLE_ on either side', async () => {
  const both = { roles: ['ROLE_a', 'b'], permissions: ['a', 'b'] };
  const one = { roles: ['b'], permissions: ['b'] };
  for (const [guard, expected] of [
    [requirePermission('a', 'b'), [401, 403, 200, 200]],
    [requirePermission({ all: ['a', 'b'] }), [401, 403, 403, 200]],
    [requireRole('a', 'ROLE_b'), [401, 403, 200, 200]],
    [requireRole({ all: ['a', 'ROLE_b'] }), [401, 403, 403, 200]],
  ]) {
    const { status } = await start(guard);
    const got: number[] = [];
    for (const user of [undefined, guest, one, both]) got.push(await status('/', user));
    expect(got).toEqual(expected);
  }
});

test.each([
  {},
  { roles: 'admin', permissions: '*' },
  { roles: { 0: 'admin', length: 1 }, permissions: { admin: true } },
  { roles: [['admin'], null], permissions: [['*'], 7] },
  { roles: ['*'], permissions: [] },
])('the foreign user %j is granted nothing', async (user) => {
  for (const guard of [requireRole('admin'), requirePermission('admin')]) {
    const foreign = (ctx, next) => ((ctx.state.user = user), next());
    expect(await (await start(foreign, guard)).status('/')).toBe(403);
  }
});

test('a list that is not frozen is read anew each time', () => {
  const user = { roles: ['a'], permissions: ['a:*'] };
  expect([hasRole(user, 'a'), hasPermission(user, 'a:b')]).toEqual([true, true]);
  user.roles.pop();
  user.permissions.pop();
  expect([hasRole(user, 'a'), hasPermission(user, 'a:b')]).toEqual([false, false]);
  expect([hasRole(undefined, 'a'), hasPermission(null, 'a')]).toEqual([false, false]);
});

test('a custom check passes on true alone, and one that throws refuses', async () => {
  for (const verdict of [1, 'true', {}, undefined, Promise.resolve(false)]) {
    expect(await (await start(authorize(() => verdict as any))).status('/', guest)).toBe(403);
  }
  const cause = new Error('database down');
  const { status, errors } = await start(
    authorize(() => {
      throw cause;
    }),
  );
  expect([await status('/'), await status('/', guest)]).toEqual([401, 403]);
  expect(errors.map((error) => error.cause)).toEqual([cause]);
});

test("a handler's own error is not taken for a refusal", async () => {
  const router = new Router().get(
    '/',
    authorize(() => true),
    (ctx) => ctx.throw(404),
  );
  expect(await (await start(router.routes())).status('/', guest)).toBe(404);
});

test('guards of the base class, the class, the base method and the override must all pass', async () => {
  const handler = vi.fn(() => 'ran');
  @RequireRole('admin')
  class Base {
    @Get('/:id') @RequirePermission('read') read() {}
  }
  @RequirePermission('users')
  @Controller('/users')
  class Users extends Base {
    @Authorize(async (user, ctx) => String(user.id) === ctx.params.id) override read() {
      return handler();
    }
  }
  const { send } = await start(controllers([new Users()]).routes());
  const user = { ...admin, permissions: ['read', 'users'] };
  for (const lack of [
    { roles: [] },
    { permissions: ['read'] },
    { permissions: ['users'] },
    { id: 9 },
  ]) {
    expect((await send('/users/2', { user: { ...user, ...lack } })).status).toBe(403);
  }
  expect(handler).not.toHaveBeenCalled();
  expect((await send('/users/2', { user })).text).toBe('ran');
});

test('a refused request is not decrypted, whatever the order of the decorators', async () => {
  const [handler, validate] = [vi.fn(), vi.fn(() => [])];
  @Controller()
  class Infos {
    @library.DecryptMethod(Info) @RequirePermission('save') @library.Post() save(info) {
      handler(info.name);
    }
  }
  const crypto = library.fieldCrypto({ scheme: library.classic({ key: KEY }), validate });
  const { url } = await start(bodyParser(), crypto, controllers([new Infos()]).routes());
  const post = async (name, user?) => {
    const headers = user ? { 'x-user': JSON.stringify(user) } : {};
    return (await sendClassic(url, { name }, { name: 'x' }, { headers })).status;
  };
  // Decryption would answer 400 to these.
  expect([await post('junk'), await post('junk', guest)]).toEqual([401, 403]);
  expect(await post(enc('x'), guest)).toBe(403);
  expect(validate).not.toHaveBeenCalled();
  expect(await post(enc('x'), holding('save'))).toBe(204);
  expect(handler.mock.calls).toEqual([['x']]);
});

test('a guard with no authentication above it is an error', async () => {
  const handler = vi.fn();
  for (const guard of [requireRole('a'), requirePermission('a'), authorize(() => true)]) {
    const { url, errors } = await serve([library.errorResponses(), guard, handler]);
    expect((await sendRaw(url, '/')).status).toBe(500);
    expect(errors[0].message).toMatch(/authenticate\(\)/);
  }
  expect(handler).not.toHaveBeenCalled();
});

test('mistakes fail at start-up', () => {
  for (const names of [
    [],
    [''],
    [undefined],
    ['a,b'],
    [{ all: [] }],
    [{ any: ['a'] }],
    ['a', { all: ['b'] }],
  ]) {
    expect(() => requirePermission(...(names as any))).toThrow(/one or more permissions/);
    expect(() => RequireRole(...(names as any))).toThrow(/one or more roles/);
  }
  expect(() => authorize('admin' as any)).toThrow(/one function/);
  for (const bare of [RequirePermission, RequireRole, Authorize] as any[]) {
    expect(() => {
      @bare
      @Controller()
      class OnClass {}
      return OnClass;
    }).toThrow(/parentheses/);
    expect(() => {
      class OnMethod {
        @bare read() {}
      }
      return OnMethod;
    }).toThrow(/parentheses/);
  }
});

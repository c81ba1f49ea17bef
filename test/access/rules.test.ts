import cors from '@koa/cors';
import Router from '@koa/router';
import mount from 'koa-mount';
import { describe, expect, test } from 'vitest';
import { accessRules, errorResponses } from '../../src/index.js';
import { serve } from '../support/serve.js';
import { admin, guest, holding, sendRaw, start } from './app.js';

const open = (path) => ({ path, allow: 'public' as const });
const adminOnly = (path) => ({ path, allow: { roles: ['admin'] } });

test.each<[any, number[]]>([
  ['public', [200, 200, 200, 200]],
  ['anonymous', [200, 403, 403, 403]],
  ['authenticated', [401, 200, 200, 200]],
  ['nobody', [401, 403, 403, 403]],
  [{ roles: ['other', 'ROLE_admin'] }, [401, 403, 200, 403]],
  [{ permissions: ['a', 'c'] }, [401, 403, 403, 200]],
  [{ permissions: 'b' }, [401, 403, 403, 200]],
  [{ permissions: { all: ['a', 'b'] } }, [401, 403, 403, 200]],
  [{ permissions: { all: ['a', 'c'] } }, [401, 403, 403, 403]],
  [async (user, ctx) => user.id === Number(ctx.query.id), [401, 200, 403, 403]],
  [() => 'yes', [401, 403, 403, 403]],
  [() => Promise.reject(new Error('down')), [401, 403, 403, 403]],
])('allow %j', async (allow, expected) => {
  const { status } = await start(accessRules([{ path: '/it', allow }]));
  const got: number[] = [];
  for (const user of [undefined, guest, admin, holding('a', 'b')]) {
    got.push(await status('/it?id=1', user));
  }
  expect(got).toEqual(expected);
});

test('the first match decides, and no match is a refusal', async () => {
  const { status } = await start(
    accessRules([adminOnly('/a/*/c'), open('/a/**'), adminOnly('/a/b')]),
  );
  expect(await status('/a/b/c', guest)).toBe(403);
  expect(await status('/a/b')).toBe(200);
  expect([await status('/b'), await status('/b', holding('*'))]).toEqual([401, 403]);
});

test.each([
  ['/', ['/'], ['/a']],
  ['/a/**', ['/a', '/a/', '/A/b/c'], ['/ab', '/', '/b/a']],
  ['/a/*', ['/a/b', '/a/b/'], ['/a', '/a/', '/a/b/c']],
  ['/a/{id}/c', ['/a/1/c', '/a/x%40y/c', '/a/100%/c'], ['/a/c', '/a/1/2/c']],
  ['/t?st', ['/test', '/TXST'], ['/tst', '/teest']],
  ['/?', ['/a', '/%F0%9F%98%80'], ['/', '/ab']],
  ['/**/*.js', ['/a.js', '/a/b/.js'], ['/a.json', '/a.js/b', '/a?x=.js', '/a;.js']],
  ['/{name}.pdf', ['/a.pdf'], ['/.pdf']],
  ['/a/**/b/**/c', ['/a/b/c', '/a/x/b/b/y/c'], ['/a/c/b']],
  ['/文件/a b', ['/%E6%96%87%e4%bb%b6/a%20b'], ['/%E6%96%87/a%20b']],
  ['/k', ['/K'], ['/%E2%84%AA', '/%6b', '/k;x']],
])('the pattern %s', async (pattern, matching, others) => {
  const { status } = await start(accessRules([open(pattern)]));
  for (const path of matching) expect(await status(path), path).toBe(200);
  for (const path of others) expect(await status(path), path).toBe(401);
});

test('methods narrow a rule, GET covers HEAD, and HEAD never opens a GET handler', async () => {
  const { status } = await start(
    accessRules([
      { method: 'get', path: '/news', allow: 'public' },
      { method: ['PUT', 'DELETE'], path: '/news', allow: { roles: ['admin'] } },
      { method: 'HEAD', path: '/secret', allow: 'public' },
      { method: null, path: '/**', allow: 'authenticated' },
    ]),
  );
  expect(await status('/news', undefined, 'HEAD')).toBe(200);
  expect(await status('/news', guest, 'DELETE')).toBe(403);
  expect(await status('/news', guest, 'POST')).toBe(200);
  expect(await status('/secret', undefined, 'HEAD')).toBe(401);
});

describe('spellings', () => {
  test.each([
    '/ADMIN/Users',
    '/admin/users/',
    '/admin/users?/public',
    '/admin/users#/public',
    '/admin\\users#',
    '/admin/%75sers',
    '/admin%2Fusers',
    '/admin%5cusers',
    '/admin%2F%2Fusers',
    '/admin;a=b/users;c',
    'http://127.0.0.1/admin/users',
  ])('%s meets the strict rule', async (target) => {
    const { status } = await start(accessRules([adminOnly('/admin/users'), open('/**')]));
    expect([await status(target, guest), await status(target, admin)]).toEqual([403, 200]);
  });

  test.each([
    '//admin',
    '/a//b',
    '/a/../admin',
    '/a/./b',
    '/a/%2e%2E/admin',
    '/a/..%2fadmin',
    '/a/..;/admin',
    '/a/..%5Cadmin',
    '*',
  ])('%s is a bad request', async (target) => {
    const { status } = await start(accessRules([open('/**')]));
    expect(await status(target, admin, 'OPTIONS')).toBe(400);
  });

  test('an escaped literal, which the router takes as a parameter, is not public', async () => {
    const { status } = await start(accessRules([open('/users/login'), adminOnly('/users/{id}')]));
    expect(await status('/users/login')).toBe(200);
    expect(await status('/users/%6cogin')).toBe(401);
    expect(await status('/users/%6cogin', admin)).toBe(200);
  });

  test('{id} may hold an encoded slash, but * does not open deeper files', async () => {
    const rules = [adminOnly('/keys/a/b'), open('/keys/{id}'), open('/static/*'), adminOnly('/**')];
    const { status } = await start(accessRules(rules));
    expect(await status('/keys/x%2Fy')).toBe(200);
    expect(await status('/keys/a%2Fb')).toBe(401);
    expect(await status('/static/private%2Fkey')).toBe(401);
  });

  test('sensitive and strict add the readings of such routers', async () => {
    const rules = [open('/users/login'), adminOnly('/users/**')];
    const { status } = await start(accessRules(rules, { sensitive: true, strict: true }));
    expect(await status('/users/login')).toBe(200);
    for (const path of ['/users/LOGIN', '/users/login/', '/USERS/1']) {
      expect(await status(path), path).toBe(401);
    }
  });

  test('above a mount rules see the whole path, and inside it the rest', async () => {
    const inner = mount('/api', accessRules([adminOnly('/keys'), open('/**')]));
    const { status } = await start(accessRules([adminOnly('/api/users'), open('/**')]), inner);
    expect(await status('/api/users')).toBe(401);
    expect(await status('/api/keys')).toBe(401);
    expect(await status('/api/news')).toBe(200);
    // Below the mount, Koa would parse this again and find /users.
    expect(await status('/api//a@b/users#')).toBe(400);
  });

  test('a path forwarded to the router is judged too', async () => {
    const forward = (ctx, next) => ((ctx.newRouterPath = '/admin'), next());
    const { status } = await start(forward, accessRules([adminOnly('/admin'), open('/**')]));
    expect([await status('/news'), await status('/news', admin)]).toEqual([401, 200]);
  });
});

describe('OPTIONS', () => {
  const headers = { origin: 'https://app.example', 'access-control-request-method': 'PUT' };
  const preflight = { method: 'OPTIONS', headers };

  test('a preflight passes with the CORS headers of the middleware above', async () => {
    const byHand = (ctx, next) => (ctx.set('Access-Control-Allow-Origin', '*'), next());
    for (const layer of [cors(), byHand]) {
      const { send } = await start(layer, accessRules([adminOnly('/**')]));
      expect(await send('/it', preflight)).toMatchObject({
        status: 204,
        headers: { 'access-control-allow-origin': '*' },
      });
    }
  });

  test('a claimed preflight runs no closed handler', async () => {
    let runs = 0;
    const router = new Router().all('/all', () => runs++).options('/options', () => runs++);
    const { send, ran } = await start(accessRules([adminOnly('/**')]), router.routes());
    for (const path of ['/all', '/options', '/plain']) {
      expect(await send(path, preflight)).toMatchObject({ status: 204, text: '' });
    }
    expect([runs, ran]).toEqual([0, []]);
  });

  test('a public rule hands a preflight to the middleware below', async () => {
    const { send } = await start(accessRules([{ ...open('/**'), method: 'OPTIONS' }]), cors());
    expect((await send('/it', preflight)).headers['access-control-allow-origin']).toBe('*');
  });

  test('any other OPTIONS request is judged', async () => {
    const { send, status } = await start(accessRules([adminOnly('/**')]));
    for (const [name, value] of Object.entries(headers)) {
      const half = { method: 'OPTIONS', headers: { [name]: value } };
      expect((await send('/it', half)).status).toBe(401);
    }
    expect((await send('/it', { headers })).status).toBe(401);
    expect(await status('/it', admin, 'OPTIONS')).toBe(200);
  });
});

test('with no authentication above, public works, closed is 403, and a login rule is an error', async () => {
  const rules = accessRules([open('/news'), { path: '/me', allow: 'authenticated' }]);
  const { url, errors } = await serve([errorResponses(), rules, (ctx) => (ctx.body = 'ran')]);
  expect((await sendRaw(url, '/news')).text).toBe('ran');
  expect((await sendRaw(url, '/other')).json.error).toBe('FORBIDDEN');
  expect((await sendRaw(url, '/me')).json.error).toBe('CONFIG_INVALID');
  expect(errors[0].message).toMatch(/authenticate\(\)/);
});

test.each<[any, any, RegExp]>([
  [undefined, {}, /expected a list/],
  [[null], {}, /accessRules\[0\]/],
  [[{ ...open('/a'), methods: ['GET'] }], {}, /unknown option "methods"/],
  [[{ ...open('/a'), method: 'GET,POST' }], {}, /method: expected/],
  [[{ ...open('/a'), method: [] }], {}, /method: expected/],
  [[open('a')], {}, /begin it with/],
  [[open(/a/)], {}, /expected a pattern/],
  [[open('/users/:id')], {}, /not :id/],
  [[open('/users/{id:\\d+}')], {}, /no regular expression/],
  [[open('/a**')], {}, /segment of its own/],
  [[open('/a//b')], {}, /leave out/],
  [[open('/%61')], {}, /not its escape/],
  [[open('/a?b=1')], {}, /query/],
  [[open('/a ')], {}, /spaces/],
  [[{ path: '/a' }], {}, /allow: expected/],
  [[{ path: '/a', allow: 'toString' }], {}, /allow: expected/],
  [[{ path: '/a', allow: { roles: [] } }], {}, /one or more roles/],
  [[{ path: '/a', allow: { roles: { all: [] } } }], {}, /one or more roles/],
  [[{ path: '/a', allow: { roles: ['a'], permissions: ['b'] } }], {}, /allow: expected/],
  [[], { cache: 1 }, /unknown option/],
  [[], { strict: 'yes' }, /strict/],
  [[], { maxAge: 1 }, /needs a function/],
  [() => [], { store: {} }, /store: expected/],
  [() => [], { maxAge: 0 }, /maxAge/],
])('refuses %j with %j at start-up', (rules, options, message) => {
  expect(() => accessRules(rules, options)).toThrow(message);
});

test('a plus also meets the rule for a space, as older routers read it', async () => {
  const { status } = await start(accessRules([adminOnly('/a/b c'), open('/a/*'), open('/c++')]));
  const paths = ['/a/b+c', '/a/b%20c', '/a/b%2Bc', '/a/b+d', '/c++'];
  const got: number[] = [];
  for (const path of paths) got.push(await status(path));
  expect(got).toEqual([401, 401, 200, 200, 200]);
});

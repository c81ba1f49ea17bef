// Slips in a host's set-up that would leave something open.
import Router from '@koa/router';
import { expect, onTestFinished, test, vi } from 'vitest';
import * as ours from '../../src/index.js';
import { SECRET, userTable } from '../auth/app.js';
import { send } from '../support/peers.js';
import { serve } from '../support/serve.js';

class Customer {
  @ours.Mask('phone') phone = '13800000001';
}

test.each([
  ['authenticate', ours.createAuth({ secret: SECRET, users: userTable() }).authenticate()],
  ['accessRules', ours.accessRules([{ path: '/**', allow: 'public' }])],
])('a mask holds where %s is our only layer', async (_, layer) => {
  const { url } = await serve([layer, (ctx) => (ctx.body = new Customer())]);
  expect((await send(url)).json).toEqual({ phone: '138****0001' });
});

test("a guard cannot be added behind the controllers' handlers; a router can", async () => {
  const router = ours.controllers([]);
  expect(() => router.use(ours.requireRole('admin'))).toThrow('after the handlers');
  expect(() => router.use('/admin', ours.requireRole('admin'))).toThrow('after the handlers');
  const inner = new Router().get('/b', (ctx) => (ctx.body = 'inner'));
  const { url } = await serve([router.use('/a', inner.routes()).routes()]);
  expect((await send(`${url}/a/b`)).text).toBe('inner');
});

test('a rule after the catch-all warns', () => {
  const warn = vi.spyOn(process, 'emitWarning').mockReturnValue();
  onTestFinished(() => warn.mockRestore());
  const admin = { path: '/admin/**', allow: 'nobody' } as const;
  ours.accessRules([admin, { path: '/**', allow: 'public' }]);
  ours.accessRules([{ method: 'GET', path: '/**', allow: 'public' }, admin]);
  expect(warn).not.toHaveBeenCalled();
  ours.accessRules([{ path: '/**', allow: 'public' }, admin]);
  expect(warn.mock.calls[0][0]).toContain('/admin/** never applies');
});

test.each(['/a/(.*)', '/a,/b', '/a, /b'])('the pattern %s is refused', (path) => {
  expect(() => ours.accessRules([{ path, allow: 'nobody' }])).toThrow(JSON.stringify(path));
});

import Router from '@koa/router';
import { vi } from 'vitest';
import { requireRecentLogin, totpCodes } from '../../../src/index.js';
import { authApp, bearer, PASSWORD, userTable } from '../app.js';
import { TOTP_SECRET } from '../factor-contract.js';

export const NEW = 'a-new-password';
export const PATHS = { confirm: '/confirm', password: '/password' };

/**
 * An app with the routes of step-up and of a change, and `/reveal` behind `requireRecentLogin`.
 * It knows the factors `totp` and `pin`, whose code is `right`, and the provider `portal`.
 */
export async function proofApp(options: any = {}, { routes, guard, ...setUp }: any = {}) {
  const users = options.users ?? userTable();
  const pin = {
    challenge: vi.fn(() => ({ hint: 'five letters' })),
    verify: vi.fn(async ({ code }) => code === 'right'),
  };
  const revealed = vi.fn((ctx) => void (ctx.body = 'whole'));
  const router = new Router().get('/reveal', requireRecentLogin(guard), revealed);
  const defaults = {
    secondFactors: { totp: totpCodes({ secretOf: () => TOTP_SECRET }), pin },
    providers: { portal: { secretFields: [], verify: ({ input }) => users.byLogin(input.name) } },
  };
  const app = await authApp(
    { users, ...defaults, ...options },
    { ...setUp, routes: { paths: PATHS, ...routes }, after: [router.routes()] },
  );
  const post = (path, json, token?) => app.call(path, { json, headers: token && bearer(token) });
  return {
    ...app,
    pin,
    router,
    revealed,
    post,
    reveal: (token) => app.visit(token, '/reveal'),
    portal: (name = 'ann') => post('/auth/login/portal', { name }),
    confirm: (token, json: any = { password: PASSWORD }) => post('/auth/confirm', json, token),
    change: (json = {}, token?) =>
      post(
        '/auth/password',
        { ...(!token && { username: 'ann' }), password: PASSWORD, newPassword: NEW, ...json },
        token,
      ),
    named: (name) => app.events.filter((event) => event.name === name),
  };
}

/** Two instances on one user table. */
export async function proofCluster(stores, options = {}) {
  const users = userTable();
  const [first, second] = await stores();
  const a = await proofApp({ users, store: first, ...options });
  const b = await proofApp({ users, store: second, ...options });
  const named = (name) => [...a.named(name), ...b.named(name)];
  return { a, b, users, named, either: (at) => (at % 2 ? a : b) };
}

/** Holds each call of a mock until `count` have come, so that they surely overlap. */
export function meet(mock, count) {
  const run = mock.getMockImplementation();
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  mock.mockImplementation(async (...given) => {
    if (--count <= 0) open();
    await opened;
    return run(...given);
  });
}

/** Runs `first` to its end just before the mock's next call takes effect. */
export function interpose(mock, first) {
  const run = mock.getMockImplementation();
  mock.mockImplementationOnce(async (...given) => (await first(), run(...given)));
}

import Router from '@koa/router';
import { describe, expect, it, vi } from 'vitest';
import { createClient } from '../../src/client/index.js';
import { decrypted, encrypted, fieldCrypto, requireRole } from '../../src/index.js';
import { authApp, HOUR, PASSWORD, times, travel } from '../auth/app.js';
import { altering, ANN, memoryStorage, PAIRS, Person } from './app.js';

/** The real `createAuth` under a scheme. `saved` is what the guarded POST has been handed. */
async function start(pair, options = {}, { routes, errors }: any = {}) {
  const paths: string[] = [];
  const saved: string[] = [];
  const record = (ctx, next) => {
    paths.push(ctx.path);
    return next();
  };
  const router = new Router().post(
    '/people',
    requireRole('admin'),
    decrypted(Person),
    encrypted(Person),
    (ctx) => {
      saved.push(ctx.state.input.name);
      ctx.body = ctx.state.input;
    },
  );
  const before = [record, fieldCrypto({ scheme: PAIRS[pair].server({}) })];
  const app = await authApp(options, { before, after: [router.routes()], routes, errors });
  const onSessionEnd = vi.fn();
  const connect = (more = {}) =>
    createClient({ baseUrl: app.url, scheme: PAIRS[pair].client(), onSessionEnd, ...more });
  return {
    ...app,
    saved,
    connect,
    async loggedIn(more = {}) {
      const api = connect(more);
      await api.login(ANN);
      return api;
    },
    endings: () => onSessionEnd.mock.calls.map(([reason]) => reason.code),
    count: (path) => paths.filter((other) => other === path).length,
  };
}

const save = (api, name = 'Sample', options = {}) =>
  api.post('/people', { name }, { encrypt: Person, decrypt: Person, ...options });
const whoIs = async (api) => (await api.get('/private')).data.username;

/** A `fetch` that holds back the first response from `path` until it is released. */
function holding(path) {
  let release, arrive;
  const released = new Promise((resolve) => (release = resolve));
  const arrived = new Promise((resolve) => (arrive = resolve));
  let isFirst = true;
  async function held(url, init) {
    const response = await fetch(url, init);
    if (url.endsWith(path) && isFirst) {
      isFirst = false;
      arrive();
      await released;
    }
    return response;
  }
  return { fetch: held, arrived, release };
}

describe.each(['classic', 'shared', 'sm2'])('under %s', (pair) => {
  it('logs in with no password or token in clear, and attaches the token', async () => {
    const { connect } = await start(pair);
    const seen: any[] = [];
    const api = connect({ onExchange: (exchange) => seen.push(exchange) });
    await expect(save(api)).rejects.toMatchObject({ code: 'TOKEN_MISSING', status: 401 });
    const tokens = await api.login(ANN);
    expect(tokens.expiresIn).toBeGreaterThan(0);
    const shown = JSON.stringify(seen.at(-1));
    expect(shown).toContain('/auth/login');
    for (const secret of [PASSWORD, tokens.token, tokens.refreshToken]) {
      expect(shown).not.toContain(secret);
    }
    expect([api.loggedIn, await whoIs(api)]).toEqual([true, 'ann']);
  });

  it('keeps its login when another login fails, or a right is missing', async () => {
    const { connect, endings } = await start(pair);
    const api = connect();
    await api.login({ ...ANN, username: 'bob' });
    const wrong = api.login({ ...ANN, password: 'wrong' });
    await expect(wrong).rejects.toMatchObject({ code: 'BAD_CREDENTIALS' });
    await expect(save(api)).rejects.toMatchObject({ code: 'FORBIDDEN' });
    expect([await whoIs(api), endings()]).toEqual(['bob', []]);
  });

  it('refreshes once for any number of waiting calls, and each runs once', async () => {
    const { loggedIn, saved, count } = await start(pair);
    const api = await loggedIn();
    const names = Array.from({ length: 20 }, (_, at) => `Sample ${at}`);
    for (const round of [1, 2]) {
      travel(HOUR);
      const answers = await Promise.all(names.map((name) => save(api, name)));
      expect(answers.map(({ name }) => name)).toEqual(names);
      expect(saved.splice(0).sort()).toEqual(names.toSorted());
      expect(count('/auth/refresh')).toBe(round);
    }
  });

  it('stays logged in across a reload, also with an expired token', async () => {
    const { loggedIn, connect } = await start(pair);
    const storage = memoryStorage();
    await loggedIn({ storage });
    expect(await whoIs(connect({ storage }))).toBe('ann');
    travel(HOUR);
    expect(await whoIs(connect({ storage }))).toBe('ann');
    expect(connect().loggedIn).toBe(false);
  });

  it.each([0, HOUR])('logs out on the server and in its storage, after %i ms', async (wait) => {
    const { connect, auth, endings } = await start(pair);
    const storage = memoryStorage();
    const api = connect({ storage });
    const { token, refreshToken } = await api.login(ANN);
    travel(wait);
    await api.logout();
    await api.logout();
    expect([await auth.sessions(1), endings()]).toEqual([[], ['SESSION_LOGGED_OUT']]);
    const stored = [...storage.items.values()].join();
    for (const secret of [token, refreshToken, 'secret']) expect(stored).not.toContain(secret);
    await expect(whoIs(api)).rejects.toMatchObject({ code: 'TOKEN_MISSING' });
  });

  it.each([0, HOUR])('reports a kick once, after %i ms', async (wait) => {
    const { loggedIn, auth, endings } = await start(pair);
    const api = await loggedIn();
    await auth.kickUser(1);
    travel(wait);
    await times(5, () => expect(whoIs(api)).rejects.toMatchObject({ status: 401 }));
    expect([api.loggedIn, endings()]).toEqual([false, [expect.stringMatching(/^SESSION_/)]]);
  });

  it('refreshes where errors come as HTTP 200 and the token has its own header', async () => {
    const format = (error, ctx) => {
      ctx.status = 200;
      return { code: error.code, message: error.message, data: null };
    };
    const routes = { prefix: '/user', encrypt: false };
    const app = await start(
      pair,
      { transport: { header: 'token' } },
      { routes, errors: { format } },
    );
    const api = await app.loggedIn({ auth: { ...routes, header: 'token' } });
    travel(HOUR);
    expect([await whoIs(api), app.count('/user/refresh')]).toEqual(['ann', 1]);
  });
});

it('has tokens that are useless without its SM2 secret', async () => {
  const { connect, visit } = await start('sm2');
  const tokens = await connect().login(ANN);
  expect((await visit(tokens.token)).outcome).toBe('401 TOKEN_BINDING_FAILED');
  const other = connect();
  other.setTokens(tokens);
  await expect(whoIs(other)).rejects.toMatchObject({ code: 'TOKEN_BINDING_FAILED' });
});

it('does not refresh again for a refusal that arrives after the refresh', async () => {
  const { loggedIn, count } = await start('sm2');
  const { fetch, arrived, release } = holding('/people');
  const api = await loggedIn({ fetch });
  travel(HOUR);
  const slow = save(api);
  await arrived;
  await whoIs(api);
  release();
  expect([(await slow).name, count('/auth/refresh')]).toEqual(['Sample', 1]);
});

it('never resends a call as another user', async () => {
  const { loggedIn, saved, count } = await start('sm2');
  const { fetch, arrived, release } = holding('/people');
  const api = await loggedIn({ fetch });
  travel(HOUR);
  const slow = save(api);
  await arrived;
  await api.login({ ...ANN, username: 'bob' });
  release();
  await expect(slow).rejects.toMatchObject({ code: 'TOKEN_EXPIRED' });
  expect([saved, count('/people'), await whoIs(api)]).toEqual([[], 1, 'bob']);
});

it('stays logged out when a refresh answers after the logout', async () => {
  const { loggedIn } = await start('sm2');
  const { fetch, arrived, release } = holding('/auth/refresh');
  const api = await loggedIn({ fetch });
  const refresh = api.refresh();
  await arrived;
  await api.logout();
  release();
  await refresh;
  expect(api.loggedIn).toBe(false);
});

it('lets one waiting call give up without stopping the refresh', async () => {
  const { loggedIn, saved, count } = await start('sm2');
  const { fetch, arrived, release } = holding('/auth/refresh');
  const api = await loggedIn({ fetch });
  travel(HOUR);
  const controller = new AbortController();
  const impatient = save(api, 'Impatient', { signal: controller.signal });
  await arrived;
  const patient = save(api, 'Patient');
  controller.abort(new Error('left the page'));
  await expect(impatient).rejects.toThrow('left the page');
  release();
  await patient;
  expect([saved, count('/auth/refresh')]).toEqual([['Patient'], 1]);
});

it('keeps its login when a refresh fails on the network', async () => {
  const { loggedIn, endings } = await start('sm2');
  let isCut = true;
  const api = await loggedIn({
    fetch: (url, init) =>
      isCut && url.endsWith('/refresh') ? Promise.reject(new Error('cut')) : fetch(url, init),
  });
  travel(HOUR);
  await expect(whoIs(api)).rejects.toMatchObject({ code: 'NETWORK_FAILED' });
  isCut = false;
  expect([await whoIs(api), endings()]).toEqual(['ann', []]);
});

it('ends its login when the session has expired', async () => {
  const { loggedIn, endings } = await start('sm2');
  const api = await loggedIn();
  travel(24 * HOUR);
  await expect(whoIs(api)).rejects.toMatchObject({ code: 'SESSION_EXPIRED' });
  expect([api.loggedIn, endings()]).toEqual([false, ['SESSION_EXPIRED']]);
});

it.each(['TOKEN_EXPIRED', 'SESSION_KICKED'])('does not act on an unsigned %s', async (code) => {
  const { loggedIn, connect, saved, count } = await start('sm2');
  const storage = memoryStorage();
  await loggedIn({ storage });
  const fetch = altering((response) =>
    Object.assign(response, { status: 401, headers: { 'x-crypto-error': code } }),
  );
  const api = connect({ storage, fetch });
  await expect(save(api)).rejects.toMatchObject({ code, verified: false });
  expect([saved, count('/auth/refresh'), api.loggedIn]).toEqual([['Sample'], 0, true]);
});

it("neither refreshes nor logs out for the fate of a call's own token", async () => {
  const { connect, count } = await start('classic');
  const api = connect();
  const { token } = await api.login(ANN);
  travel(HOUR);
  await api.login(ANN);
  for (const [own, code] of [
    [token, 'TOKEN_EXPIRED'],
    ['made-up', 'TOKEN_INVALID'],
  ]) {
    const headers = { Authorization: `Bearer ${own}` };
    await expect(save(api, 'Sample', { headers })).rejects.toMatchObject({ code });
  }
  expect([count('/people'), count('/auth/refresh'), api.loggedIn]).toEqual([2, 0, true]);
});

describe('two tabs on one storage', () => {
  it('both carry on after refreshing at once, and both log out', async () => {
    const { loggedIn, connect, endings } = await start('sm2');
    const storage = memoryStorage();
    const tabs = [await loggedIn({ storage }), connect({ storage })];
    for (let round = 0; round < 2; round++) {
      travel(HOUR);
      expect(await Promise.all(tabs.map(whoIs))).toEqual(['ann', 'ann']);
    }
    await tabs[0].logout();
    expect([tabs[1].loggedIn, endings().length]).toEqual([false, 2]);
  });

  it('a late refresh does not bring back tokens that the other tab has spent', async () => {
    const { loggedIn, connect } = await start('sm2');
    const storage = memoryStorage();
    const { fetch, arrived, release } = holding('/auth/refresh');
    const [slow, quick] = [await loggedIn({ storage, fetch }), connect({ storage })];
    const late = slow.refresh();
    await arrived;
    await quick.refresh();
    await quick.refresh();
    release();
    await late;
    travel(HOUR);
    expect(await whoIs(slow)).toBe('ann');
  });
});

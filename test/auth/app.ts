import { createHmac } from 'node:crypto';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import bcrypt from 'bcrypt';
import { onTestFinished, vi } from 'vitest';
import { optionalUser, requireUser } from '../../src/auth/caller.js';
import { EVENT_NAMES } from '../../src/auth/events.js';
import { createAuth } from '../../src/auth/index.js';
import { errorResponses } from '../../src/http/errors/error-responses.js';
import { serve } from '../support/serve.js';

export const SECRET = 'a made-up secret of thirty-two bytes or more';
export const PASSWORD = 'right-password';
export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
const passwordHash = bcrypt.hashSync(PASSWORD, 4);

/** A user table. `rows` can be changed at any time. */
export function userTable() {
  const rows: any[] = [
    { id: 1, username: 'ann', email: 'ann@example.test', phone: '10000000001', roles: ['admin'] },
    { id: 2, username: 'bob', permissions: ['info:read'] },
  ].map((row) => ({ ...row, passwordHash }));
  const find = async (test) => structuredClone(rows.find(test));
  return {
    rows,
    byLogin: vi.fn((login) => find((row) => [row.username, row.email, row.phone].includes(login))),
    byId: vi.fn((id) => find((row) => row.id === id)),
    savePasswordHash: vi.fn(async (id, hash) => {
      rows.find((row) => row.id === id).passwordHash = hash;
    }),
    savePassword: vi.fn(async (id, password, previous): Promise<any> => {
      const row = rows.find((row) => row.id === id && row.passwordHash === previous);
      return Boolean(row && Object.assign(row, password));
    }),
  };
}

export const bearer = (token) => ({ authorization: `Bearer ${token}` });

/** Moves the clock, and only the clock, until the test ends. */
export function travel(milliseconds) {
  if (!vi.isFakeTimers()) {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
  }
  vi.setSystemTime(Date.now() + milliseconds);
}

export function caller(url) {
  return async function call(path, { json, form, body, headers = {}, method }: any = {}) {
    if (json !== undefined) body = JSON.stringify(json);
    if (form) body = new URLSearchParams(form);
    const response = await fetch(url + path, {
      method: method ?? (body === undefined ? 'GET' : 'POST'),
      headers: {
        ...(typeof body === 'string' && { 'content-type': 'application/json' }),
        ...headers,
      },
      body,
      redirect: 'manual',
    });
    const text = await response.text();
    const parsed = text.startsWith('{') ? JSON.parse(text) : undefined;
    const { status } = response;
    // One string to compare: the status, and the error's code if there is one.
    const outcome = [status, parsed?.error].join(' ').trim();
    return { status, outcome, text, body: parsed, data: parsed?.data, headers: response.headers };
  };
}

/** An app with the auth routes, `/public`, and `/private`, whose handler counts in `handled`. */
export async function authApp(
  options: any = {},
  { routes, before = [], after = [], errors, App }: any = {},
) {
  const users = options.users ?? userTable();
  const defaults = {
    ...(!options.tokens?.keys && { secret: SECRET }),
    ...(!options.stateless && { users, passwords: { cost: 4 } }),
  };
  const auth = createAuth({ ...defaults, ...options });
  const events: any[] = [];
  for (const name of EVENT_NAMES) {
    auth.on(name, (event) => events.push({ name, ...event }));
  }
  const handled: any[] = [];
  const router = new Router()
    .get('/public', (ctx) => (ctx.body = { user: ctx.state.user?.username ?? null }))
    .get('/optional', (ctx) => (ctx.body = { user: optionalUser(ctx)?.username ?? null }))
    .all('/private', (ctx) => {
      handled.push(requireUser(ctx));
      ctx.body = { data: ctx.state.user };
    });
  const layers = [errorResponses(errors), bodyParser(), ...before, auth.authenticate(), ...after];
  const served = await serve([...layers, auth.routes(routes).routes(), router.routes()], App);
  const call = caller(served.url);
  const login = (username = 'ann', password = PASSWORD, more = {}) =>
    call('/auth/login', { json: { username, password, ...more } });
  return {
    ...served,
    auth,
    users,
    events,
    handled,
    call,
    login,
    tokens: async (username = 'ann', more = {}) => (await login(username, PASSWORD, more)).data,
    visit: (token, path = '/private') => call(path, { headers: bearer(token) }),
    refresh: (refreshToken) => call('/auth/refresh', { json: { refreshToken } }),
    logout: (token) => call('/auth/logout', { method: 'POST', headers: bearer(token) }),
  };
}

export const claimsOf = (token) =>
  JSON.parse(Buffer.from(token.split('.')[1], 'base64url').toString());

/** How often each outcome occurs. */
export function tally(responses) {
  const counts = {};
  for (const { outcome } of responses) counts[outcome] = (counts[outcome] ?? 0) + 1;
  return counts;
}

export const times = (count, run) => Promise.all(Array.from({ length: count }, (_, at) => run(at)));

const encoded = (part) =>
  (Buffer.isBuffer(part) ? part : Buffer.from(JSON.stringify(part))).toString('base64url');

/** A token made without jsonwebtoken. `header` and `payload` are JSON values or bytes. */
export function hmacToken(header, payload, secret: any = SECRET, hash = 'sha256') {
  const text = `${encoded(header)}.${encoded(payload)}`;
  return `${text}.${createHmac(hash, secret).update(text).digest('base64url')}`;
}

// Runs the code in the docs as it stands there.
import { createHash, timingSafeEqual } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { compileFunction } from 'node:vm';
import { bodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import smCrypto from 'sm-crypto';
import { describe, expect, it, onTestFinished } from 'vitest';
import { accessRules, createAuth, errorResponses, sm2 } from '../../../src/index.js';
import { md5 } from '../../support/peers.js';
import { vectors } from '../../support/vectors.js';
import { ROOT, scratchFolder, start } from '../../support/processes.js';
import { serve } from '../../support/serve.js';
import {
  bearer,
  caller,
  hmacToken,
  HOUR,
  PASSWORD,
  SECRET,
  travel,
  userTable,
} from '../../auth/app.js';

function codeIn(page) {
  const text = readFileSync(join(ROOT, 'docs', page), 'utf8');
  return Array.from(text.matchAll(/^```js\n(.*?)^```/gms), ([, code]) => code!);
}

it('the first example of authentication.md runs on the built package', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const file = join(folder.path, 'server.mjs');
  writeFileSync(file, codeIn('authentication.md')[0]!);
  const env = { ...process.env, PORT: '0', JWT_SECRET: SECRET };
  const server = await start(process.execPath, [file], /port (\d+)\./, { env });
  onTestFinished(server.stop);
  const call = caller(`http://127.0.0.1:${server.match[1]}`);
  expect((await call('/hello')).outcome).toBe('401 TOKEN_MISSING');
  const form = { username: 'sample', password: 'sample-password' };
  const { data } = await call('/auth/login', { form });
  expect((await call('/hello', { headers: bearer(data.token) })).body).toEqual({ hello: 'sample' });
});

/** Runs a page's code, which makes `auth`, and serves that with the routes that it adds. */
async function served(code, given) {
  const router = new Router();
  const scope = { createAuth, router, secret: SECRET, ...given };
  const body = `${code.replace(/^import .*$/gm, '')}; return auth;`;
  const auth = compileFunction(body, Object.keys(scope))(...Object.values(scope));
  const layers = [errorResponses(), bodyParser(), auth.authenticate(), auth.routes().routes()];
  const call = caller((await serve([...layers, router.routes()])).url);
  const login = (password = PASSWORD) =>
    call('/auth/login', { json: { username: 'ann', password } });
  return { call, login };
}

describe("java-tokens.md reads jjwt's secret", () => {
  const { jwtSecretBase64, tokens } = vectors('logins');
  const claims = { userId: 7, username: 'sample', authorities: 'ROLE_admin', exp: 4102444800 };
  const under = (base64) =>
    hmacToken({ alg: 'HS512' }, claims, Buffer.from(base64, 'base64'), 'sha512');

  it.each([
    [jwtSecretBase64, tokens.find(({ algorithm, valid }) => algorithm === 'HS512' && valid).token],
    ['abcdefghijklmnopqrstuvwxy', under('abcdefghijklmnopqrstuvwx')],
    ['abcdefghijklmnopqrstuvwxyz', under('abcdefghijklmnopqrstuvwx')],
    ['abcdefghijklmnopqrstuvwxyz0', under('abcdefghijklmnopqrstuvwx')],
    ['made-up_secret!', under('madeupsecret')],
  ])('%s', async (JWT_SECRET, token) => {
    const { call } = await served(codeIn('../examples/peers/java-tokens.md')[0], {
      process: { env: { JWT_SECRET } },
    });
    const { data } = await call('/auth/me', { headers: bearer(token) });
    expect(data).toMatchObject({ id: 7, roles: ['ROLE_admin'] });
  });
});

it('passwords.md reads a salted hash, and a password that sm-crypto encrypted', async () => {
  const [salted, encrypted] = codeIn('passwords.md');
  const users = userTable();
  users.rows[0].passwordHash = `x:y:${md5(`${PASSWORD}x:y`)}`;
  const { login } = await served(salted, { users, createHash, timingSafeEqual });
  expect([(await login('wrong')).status, (await login()).status]).toEqual([401, 200]);

  const { publicKey, privateKey } = sm2.generateKeyPair();
  const page = await served(encrypted, { users, sm2, privateKey });
  expect((await page.login()).outcome).toBe('401 BAD_CREDENTIALS');
  expect((await page.login(smCrypto.sm2.doEncrypt(PASSWORD, publicKey))).status).toBe(200);
});

describe('login-formats.md sets up', () => {
  const [wiring, ...setUps] = codeIn('../examples/peers/login-formats.md');
  const ann = { username: 'ann', password: PASSWORD };

  async function frontEnd(index) {
    const layers: any[] = [];
    const app = { use: (layer) => (layers.push(layer), app) };
    const scope = {
      app,
      bodyParser,
      createAuth,
      errorResponses,
      secret: SECRET,
      users: userTable(),
    };
    compileFunction(setUps[index]! + wiring, Object.keys(scope))(...Object.values(scope));
    const guard = accessRules([{ path: '/**', allow: 'authenticated' }]);
    const { url } = await serve([
      ...layers,
      guard,
      (ctx) => (ctx.body = { id: ctx.state.user.id }),
    ]);
    return caller(url);
  }

  it('a token header, and errors as HTTP 200', async () => {
    const call = await frontEnd(0);
    const { body } = await call('/auth/login', { json: ann });
    expect(body).toMatchObject({ code: 200, message: 'OK' });
    const headers = { token: body.data.token };
    travel(HOUR);
    expect((await call('/orders', { headers })).body).toEqual({ id: 1 });
    await call('/auth/logout', { method: 'POST', headers });
    for (const [answer, message] of [
      [await call('/orders', { headers }), 'You have logged out'],
      [
        await call('/auth/login', { json: { ...ann, password: 'no' } }),
        'The login or password is wrong',
      ],
    ] as const) {
      expect([answer.status, answer.body]).toEqual([200, { code: 401, message, data: null }]);
    }
  });

  it('userName in a form, and a token with its prefix', async () => {
    const call = await frontEnd(1);
    const login = (password) => call('/user/login', { form: { userName: 'ann', password } });
    expect((await login('no')).body).toEqual({ code: 401, msg: '账号或密码错误', data: null });
    const { body } = await login(PASSWORD);
    const token = expect.stringMatching(/^Bearer ey/);
    expect(body).toEqual({ code: 200, msg: 'OK', data: expect.objectContaining({ token }) });
    const headers = { authorization: body.data.token };
    expect((await call('/orders', { headers })).body).toEqual({ id: 1 });
  });

  it('the token in an accessToken response header', async () => {
    const call = await frontEnd(2);
    let answer = await call('/auth/login', { json: ann });
    for (let visit = 0; visit < 3; visit++) {
      travel(1.5 * HOUR);
      answer = await call('/orders', {
        headers: { accessToken: answer.headers.get('accessToken') },
      });
      expect(answer.body).toEqual({ id: 1 });
    }
  });

  it('a cookie with rememberMe', async () => {
    const call = await frontEnd(3);
    travel(0);
    async function cookieOf(form) {
      const { status, headers } = await call('/login', { form });
      expect([status, headers.get('location')]).toEqual([303, '/admin']);
      return headers.get('set-cookie')!;
    }
    const [brief, kept] = [await cookieOf(ann), await cookieOf({ ...ann, rememberMe: 'on' })];
    expect(brief).not.toContain('Max-Age');
    expect(kept).toContain(`Max-Age=${14 * 86_400}`);
    const visit = (cookie) => call('/orders', { headers: { cookie: cookie.split(';')[0] } });
    travel(13 * 24 * HOUR);
    expect((await visit(brief)).outcome).toBe('401 SESSION_EXPIRED');
    expect((await visit(kept)).body).toEqual({ id: 1 });
  });
});

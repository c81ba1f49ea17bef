// Runs the guide's server and page code, and its recipe, against a real oidc-provider.
import { cpSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:https';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { createClient, signed } from '../../../src/client/index.js';
import { sm2 } from '../../../src/index.js';
import { SECRET } from '../../auth/app.js';
import { readPage } from '../../docs/markdown.js';
import { ROOT, run, scratchFolder, start, TSC } from '../../support/processes.js';

const CALLBACK = 'https://residents.example/signed-in';
const { path: cwd, remove } = scratchFolder();
const { publicKey, privateKey } = sm2.generateKeyPair();
const env: Record<string, string> = {
  JWT_SECRET: SECRET,
  SM2_PRIVATE_KEY: privateKey,
  OIDC_CLIENT_ID: 'residents',
  OIDC_CLIENT_SECRET: 'a-made-up-client-secret',
  NODE_EXTRA_CA_CERTS: join(cwd, 'issuer.crt'),
};
const programs: any[] = [];
let issuer, server, page;

async function launch(file, variables = {}) {
  const options = { cwd, env: { ...env, ...variables } };
  const program = await start(process.execPath, [file], /Listening on (\S+)\n/, options);
  programs.push(program);
  return { ...program, url: program.match[1] };
}

beforeAll(async () => {
  cpSync(join(ROOT, 'test/fixtures/single-sign-on'), cwd, { recursive: true });
  cpSync(join(ROOT, 'examples/single-sign-on'), cwd, { recursive: true });
  for (const { code } of readPage('docs/guide/single-sign-on.md').blocks) {
    const name = /^\/\/ (\S+\.ts)\n/.exec(code)?.[1];
    if (name) writeFileSync(join(cwd, name), code);
  }
  await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
  symlinkSync(ROOT, join(cwd, 'node_modules/koa-field-crypt'));
  await run(process.execPath, [TSC, '-p', cwd]);
  const certificate =
    'req -x509 -newkey rsa:2048 -nodes -keyout issuer.key -out issuer.crt -subj /CN=issuer ' +
    '-addext subjectAltName=IP:127.0.0.1';
  await run('openssl', certificate.split(' '), { cwd });
  issuer = await launch('issuer.js');
  env.OIDC_ISSUER = issuer.url;
  server = await launch('server.js');
  page = await import(join(cwd, 'sign-on.js'));
});

afterAll(async () => {
  for (const program of programs) await program.stop();
  remove();
});

/** Goes through the issuer's pages as a browser would, and gives the query that it ends with. */
async function atIssuer(address: URL, subject: string | undefined) {
  const [cookies, ca] = [new Map(), readFileSync(env.NODE_EXTRA_CA_CERTS)];
  const prompts = [`prompt=login&login=${subject}&password=any`, 'prompt=consent'];
  while (!address.href.startsWith(CALLBACK)) {
    expect(address.origin).toBe(issuer.url);
    const isForm = address.pathname.startsWith('/interaction/');
    if (isForm && !subject) address.pathname += '/abort';
    const form = isForm && subject ? prompts.shift() : undefined;
    const headers = {
      cookie: [...cookies.values()].join('; '),
      'content-type': 'application/x-www-form-urlencoded',
    };
    const response: any = await new Promise((resolve, reject) => {
      const method = form ? 'POST' : 'GET';
      request(address, { ca, method, headers }, resolve).on('error', reject).end(form);
    });
    expect(response.resume().statusCode).toBe(303);
    for (const line of response.headers['set-cookie'] ?? []) {
      cookies.set(line.split('=')[0], line.split(';')[0]);
    }
    address = new URL(response.headers.location, address);
  }
  return address.search;
}

/** A tab that has pressed the button. `address` is where the page then sent it. */
async function begunTab(baseUrl = server.url) {
  const api = createClient({
    baseUrl,
    scheme: signed({ keyId: 'web', serverPublicKey: publicKey }),
  });
  const items = new Map();
  const sessionStorage = {
    getItem: (name) => items.get(name) ?? null,
    setItem: (name, text) => items.set(name, text),
    removeItem: (name) => items.delete(name),
  };
  const location = { assign: vi.fn(), pathname: '/signed-in', search: '' };
  function inTab(step) {
    const globals = { sessionStorage, location, history: { replaceState() {} } };
    for (const [name, value] of Object.entries(globals)) vi.stubGlobal(name, value);
    return step(api);
  }
  onTestFinished(() => void vi.unstubAllGlobals());
  await inTab(page.beginSignOn);
  return {
    api,
    address: new URL(location.assign.mock.calls[0][0]),
    secret: items.get('sign-on'),
    finish(query) {
      location.search = query;
      return inTab(page.finishSignOn).then(
        () => 'ok',
        ({ status, code }) => `${status} ${code}`,
      );
    },
  };
}

async function expectRefusal(
  tab,
  query,
  reason: string,
  outcome = '401 BAD_CREDENTIALS',
  at = server,
) {
  const earlier = at.output().length;
  expect([await tab.finish(query), tab.api.loggedIn]).toEqual([outcome, false]);
  await vi.waitFor(() => expect(at.output().slice(earlier)).toContain(reason), 30_000);
  const code = new URLSearchParams(query).get('code') ?? tab.secret;
  for (const secret of [code, tab.secret, 'eyJ', env.OIDC_CLIENT_SECRET]) {
    expect(at.output()).not.toContain(secret);
  }
}

function changed(query, name, value) {
  const members = new URLSearchParams(query);
  members.set(name, value);
  return `?${members}`;
}

test('a linked user gets a session, once', async () => {
  const tab = await begunTab();
  const query = await atIssuer(tab.address, 'subject-1');
  expect(await tab.finish(query)).toBe('ok');
  expect(await tab.api.get('/auth/me')).toMatchObject({ data: { id: 1, roles: ['clerk'] } });
  expect(await tab.finish(query)).toBe('400 VALIDATION_FAILED');
  const again = { secret: tab.secret, query };
  await expect(
    tab.api.loginWith('company', again, { encrypt: ['secret', 'query'] }),
  ).rejects.toMatchObject({ code: 'BAD_CREDENTIALS' });
  await vi.waitFor(() => expect(server.output()).toContain('or has finished it'), 30_000);
});

test('an unknown subject, a disabled user and a user who cancels get none', async () => {
  const [unknown, disabled, cancelling] = [await begunTab(), await begunTab(), await begunTab()];
  await expectRefusal(unknown, await atIssuer(unknown.address, 'subject-9'), 'does not find');
  expect(await disabled.finish(await atIssuer(disabled.address, 'subject-2'))).toMatch(
    'ACCOUNT_DISABLED',
  );
  await expectRefusal(cancelling, await atIssuer(cancelling.address, undefined), 'said no');
});

test("state refuses another tab's callback, and PKCE its code", async () => {
  const [owner, second, third] = [await begunTab(), await begunTab(), await begunTab()];
  const query = await atIssuer(owner.address, 'subject-1');
  await expectRefusal(second, query, '"state"');
  const state = third.address.searchParams.get('state');
  await expectRefusal(third, changed(query, 'state', state), 'not of this login');
});

test('an ID token with another nonce is refused', async () => {
  const tab = await begunTab();
  tab.address.searchParams.set('nonce', 'another');
  await expectRefusal(tab, await atIssuer(tab.address, 'subject-1'), '"nonce"');
});

test.each([
  ['iss', 'https://127.0.0.1', '"iss"'],
  ['code', '', 'no authorization code'],
  ['id_token', 'a.b.c', 'not supported'],
  ['response', 'a.b.c', 'JARM'],
])('a callback with %s=%s is refused', async (name, value, reason) => {
  const tab = await begunTab();
  const query = changed(await atIssuer(tab.address, 'subject-1'), name, value);
  expect(await tab.finish(query)).toBe('401 BAD_CREDENTIALS');
  await vi.waitFor(() => expect(server.output()).toContain(reason), 30_000);
});

test('an oversized query is a 400', async () => {
  expect(await (await begunTab()).finish(`?${'x'.repeat(9000)}`)).toBe('400 VALIDATION_FAILED');
});

test('a wrong client secret, or an issuer that is down, is a 503', async () => {
  const unavailable = '503 STORE_UNAVAILABLE';
  const mistaken = await launch('server.js', { OIDC_CLIENT_SECRET: 'wrong' });
  const [tab, late] = [await begunTab(mistaken.url), await begunTab()];
  const query = await atIssuer(tab.address, 'subject-1');
  await expectRefusal(tab, query, 'invalid_client', unavailable, mistaken);

  const lateQuery = await atIssuer(late.address, 'subject-1');
  await issuer.stop();
  await expectRefusal(late, lateQuery, 'OpenID Connect', unavailable);
});

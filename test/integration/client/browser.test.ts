import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { extname, join } from 'node:path';
import { build, createServer } from 'vite';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { createAuth } from '../../../src/index.js';
import { HOUR, SECRET, userTable } from '../../auth/app.js';
import { ANN, key, loginLayers, SAMPLE, secret, sm2, start } from '../../client/app.js';
import { installCopy } from '../../client/installed.js';
import { axiosRecipe, documentedCors } from '../../support/doc-examples.js';
import { launchChromium } from '../../support/chromium.js';
import { ROOT, scratchFolder } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

/** What test/fixtures/browser/main.ts gives to code that runs in the page. */
declare const page: any;

const KEYS = {
  classic: { key },
  shared: { keyId: 'partner-1', secret },
  sm2: { keyId: 'server-1', serverPublicKey: sm2.publicKey },
};

const project = scratchFolder();
const vite = { root: project.path, configFile: false, logLevel: 'warn' } as const;
const imported = new Set<string>();
let browser;

beforeAll(async () => {
  cpSync(join(ROOT, 'test/fixtures/browser'), project.path, { recursive: true });
  writeFileSync(join(project.path, 'axios-recipe.ts'), axiosRecipe());
  writeFileSync(join(project.path, 'package.json'), '{ "type": "module" }');
  installCopy(project.path);
  const resolveId = (id) => void imported.add(id);
  await build({ ...vite, plugins: [{ name: 'list-imports', enforce: 'pre', resolveId }] });
  browser = await launchChromium({ loopbackHosts: ['page.test', 'api.test'] });
});

afterAll(async () => {
  await browser?.close();
  project.remove();
});

const named = (host, url) => url.replace('127.0.0.1', host);

function builtPage(ctx, next) {
  const file = join(project.path, 'dist', ctx.path);
  if (!extname(file) || !existsSync(file)) return next();
  ctx.type = extname(file);
  ctx.body = readFileSync(file);
}

async function openTab(origin, baseUrl, pair) {
  const tab = await browser.newPage();
  onTestFinished(() => tab.close());
  const crashes: Error[] = [];
  tab.on('pageerror', (error) => crashes.push(error));
  const settings = JSON.stringify({ baseUrl, keys: KEYS[pair] });
  await tab.goto(`${origin}/index.html?${new URLSearchParams({ settings })}`);
  expect(crashes).toEqual([]);
  return tab;
}

/** The page and the server on two origins, with CORS as the docs set it up. */
async function acrossOrigins(pair, { before = [] as any[], ...options } = {}) {
  const origin = named('page.test', (await serve([builtPage])).url);
  const server = await start(pair, {
    ...options,
    before: [await documentedCors(origin), ...before],
  });
  return { ...server, tab: await openTab(origin, named('api.test', server.url), pair) };
}

async function roundTrip(sample) {
  const person = await page.api.post('/people', sample, page.fields);
  return [JSON.parse(JSON.stringify(person)), page.isTyped(person)];
}

const whoIs = async () => (await page.api.get('/auth/me')).data.username;

it('bundles no module of Node, and nothing of the server', () => {
  const expected = ['koa-field-crypt/client', expect.stringMatching(/^sm-crypto/)];
  expect([...imported]).toEqual(expect.arrayContaining(expected));
  const isForServers = (id) => isBuiltin(id) || /koa$|@koa|jsonwebtoken|bcrypt|lru-cache/.test(id);
  expect([...imported].filter(isForServers)).toEqual([]);
});

describe.each(Object.keys(KEYS))('in Chromium, across origins, under %s', (pair) => {
  it('sends and opens DTOs with @Type, where there is no crypto.subtle', async () => {
    const { tab, inputs } = await acrossOrigins(pair);
    expect(await tab.evaluate('[isSecureContext, typeof crypto.subtle]')).toEqual([
      false,
      'undefined',
    ]);
    const sent = tab.waitForRequest((request) => request.method() === 'POST');
    expect(await tab.evaluate(roundTrip, SAMPLE)).toEqual([SAMPLE, true]);
    expect(inputs).toEqual([SAMPLE]);
    expect((await sent).postData()).not.toMatch(/𠮷|Sample Street|13800000000|1234\.5/);

    const query = { name: SAMPLE.name, sex: "女 & 'x'" };
    const ask = async (query) => (await page.api.get('/people', { query, ...page.fields })).name;
    expect([await tab.evaluate(ask, query), inputs[1]]).toEqual([SAMPLE.name, query]);
  });

  it('reads errors, and follows no redirect', async () => {
    const { tab, requests } = await acrossOrigins(pair);
    const refusal = () => page.api.get('/refuse').catch(({ code, headers }) => [code, headers]);
    expect(await tab.evaluate(refusal)).toEqual(['OUT_OF_STOCK', { 'Retry-After': '3' }]);
    expect(await tab.evaluate(() => page.failure(page.api.get('/redirect')))).toBe(
      'RESPONSE_UNVERIFIED',
    );
    expect(requests.map(({ url }) => url)).not.toContain('/echo');
  });

  it('refuses a changed response', async () => {
    const meddler = async (ctx, next) => {
      await next();
      ctx.body = ctx.body.replace('"total":2', '"total":3');
    };
    const { tab } = await acrossOrigins(pair, { before: [meddler] });
    expect(await tab.evaluate(() => page.failure(page.api.get('/page')))).toBe(
      'RESPONSE_UNVERIFIED',
    );
  });

  it('logs in, stays so across a reload, refreshes, and logs out', async () => {
    const { tab } = await acrossOrigins(pair, { after: loginLayers() });
    await tab.evaluate((user) => page.api.login(user), ANN);
    await tab.reload();
    expect(await tab.evaluate(whoIs)).toBe('ann');
    await tab.evaluate(() => page.api.refresh());
    expect(await tab.evaluate(whoIs)).toBe('ann');
    await tab.evaluate(() => page.api.logout());
    await tab.reload();
    expect(await tab.evaluate(() => page.failure(page.api.get('/auth/me')))).toBe('TOKEN_MISSING');
  });

  it('works through the axios recipe', async () => {
    const { tab, inputs, requests } = await acrossOrigins(pair);
    const outcomes = await tab.evaluate(async (body) => {
      const call = (...rest) => page.viaAxios(page.api, ...rest);
      return [
        (await call('POST', '/people', { body, ...page.fields })).name,
        (await call('POST', '/people', { query: { name: 'Query' }, ...page.fields })).name,
        await page.failure(call('GET', '/refuse')),
        await page.failure(call('GET', '/redirect')),
      ];
    }, SAMPLE);
    expect(outcomes).toEqual([SAMPLE.name, 'Query', 'OUT_OF_STOCK', 'RESPONSE_UNVERIFIED']);
    expect(inputs).toEqual([SAMPLE, { name: 'Query' }]);
    expect(requests.map(({ url }) => url)).not.toContain('/echo');
  });
});

it.each([
  ['Access-Control-Expose-Headers', 'RESPONSE_UNVERIFIED'],
  ['Access-Control-Allow-Headers', 'NETWORK_FAILED'],
])('without %s, a call fails with %s', async (header, code) => {
  const origin = named('page.test', (await serve([builtPage])).url);
  const forgetful = (ctx, next) => next().then(() => ctx.remove(header));
  const { url } = await start('sm2', { before: [forgetful, await documentedCors(origin)] });
  const tab = await openTab(origin, named('api.test', url), 'sm2');
  expect(await tab.evaluate(() => page.failure(page.api.get('/echo')))).toBe(code);
});

it('logs in on a machine whose clock is wrong, after syncClock()', async () => {
  const { tab } = await acrossOrigins('sm2', { after: loginLayers() });
  await tab.clock.setSystemTime(Date.now() - HOUR);
  const logIn = (user) => page.failure(page.api.login(user));
  expect(await tab.evaluate(logIn, ANN)).toBe('REQUEST_STALE');
  // That answer has set the clock too, so forget it.
  await tab.evaluate(() => sessionStorage.clear());
  await tab.evaluate(() => page.api.syncClock());
  expect(await tab.evaluate(logIn, ANN)).toBe('no failure');
});

it("logs in with a cookie on the page's own origin, with a relative baseUrl", async () => {
  const transport = { cookie: { secure: false } };
  const auth = createAuth({
    secret: SECRET,
    users: userTable(),
    passwords: { cost: 4 },
    transport,
  });
  const after = [auth.authenticate(), auth.routes().routes()];
  const { url } = await start('sm2', { before: [builtPage], after });
  const tab = await openTab(named('page.test', url), '/', 'sm2');
  await tab.evaluate((user) => page.api.post('/auth/login', user, { encrypt: ['password'] }), ANN);
  await tab.reload();
  expect(await tab.evaluate(whoIs)).toBe('ann');
  await tab.evaluate(() => page.api.post('/auth/logout'));
  expect(await tab.evaluate(() => page.failure(page.api.get('/auth/me')))).toBe('TOKEN_MISSING');
});

it("works under Vite's development server, which bundles dependencies by itself", async () => {
  const server = {
    host: '127.0.0.1',
    port: 0,
    allowedHosts: ['page.test'],
    ws: false,
    watch: null,
  } as const;
  const development = await createServer({ ...vite, server: server as any });
  onTestFinished(() => development.close());
  await development.listen();
  const origin = `http://page.test:${(development.httpServer!.address() as any).port}`;
  const { url, inputs } = await start('sm2', { before: [await documentedCors(origin)] });
  const tab = await openTab(origin, named('api.test', url), 'sm2');
  expect(await tab.evaluate(roundTrip, SAMPLE)).toEqual([SAMPLE, true]);
  expect(inputs).toEqual([SAMPLE]);
});

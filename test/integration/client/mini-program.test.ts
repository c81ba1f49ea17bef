import { buildSync } from 'esbuild';
import { randomBytes } from 'node:crypto';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createContext, runInContext } from 'node:vm';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { ANN, key, loginLayers, plain, SAMPLE, secret, sm2, start } from '../../client/app.js';
import { installCopy } from '../../client/installed.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { queryGateway } from '../../support/query-gateways.js';

const RECIPE = join(ROOT, 'examples/mini-program');
const SCHEMES = {
  classic: `classic({ key: '${key}' })`,
  gson: `classic({ key: '${key}', dialect: 'gson', encoding: 'base64', header: 'X-Sum' })`,
  shared: `signed({ keyId: 'partner-1', secret: '${secret}' })`,
  sm2: `signed({ keyId: 'server-1', serverPublicKey: '${sm2.publicKey}' })`,
};

const project = scratchFolder();
let recipe, bareClient;

function bundle(entry) {
  const options = { bundle: true, format: 'cjs', target: 'es2017', write: false } as const;
  const settings = { ...options, absWorkingDir: project.path, entryPoints: [entry] };
  return buildSync(settings).outputFiles[0].text;
}

beforeAll(async () => {
  cpSync(RECIPE, project.path, { recursive: true });
  await run('npm', ['ci', '--ignore-scripts'], { cwd: project.path });
  installCopy(project.path);
  recipe = bundle('api.js');
  bareClient = bundle('node_modules/koa-field-crypt/dist/client/index.js');
});
afterAll(project.remove);

/** Loads a bundle in a new realm, and gives a function that runs code beside its exports. */
function load(code, globals = {}) {
  const realm = createContext(globals);
  runInContext('delete globalThis.console; delete globalThis.WebAssembly;', realm);
  // A mini-program's module may also have such names hidden from it by its wrapper.
  const wrapped = `(function (module, window, self, URL, fetch, crypto) {${code}\nreturn module.exports})`;
  realm.exported = runInContext(wrapped, realm)({ exports: {} });
  runInContext(
    `Object.assign(globalThis, exported);
     globalThis.require = () => exported;
     Math.random = () => { throw new Error('Math.random was called'); };`,
    realm,
  );
  return (program) => runInContext(program, realm);
}

/** `wx`, as its documentation describes these four functions. */
function standInForWx(items = new Map()) {
  return {
    getStorageSync: (name) => items.get(name) ?? '',
    setStorageSync: (name, value) => void items.set(name, value),
    getRandomValues({ length, success, fail }) {
      if (length > 1048576) return fail({ errMsg: 'getRandomValues:fail' });
      setImmediate(success, { randomValues: Uint8Array.from(randomBytes(length)).buffer });
    },
    request({ method, url, header, data, responseType, success, fail }) {
      const headers = { 'content-type': 'application/json', ...header };
      const capitalized = (name) => name.replace(/\b./g, (letter) => letter.toUpperCase());
      fetch(url, { method, headers, body: data }).then(
        async (response) =>
          success({
            statusCode: response.status,
            header: Object.fromEntries(
              [...response.headers].map(([name, value]) => [capitalized(name), value]),
            ),
            data: await (responseType === 'arraybuffer' ? response.arrayBuffer() : response.json()),
          }),
        () => fail({ errMsg: 'request:fail' }),
      );
    },
  };
}

function launch(url, pair, wx = standInForWx()) {
  const evaluate = load(recipe, { wx });
  evaluate(`var api = createApi({ baseUrl: '${url}', scheme: ${SCHEMES[pair]} })`);
  return async (method, ...values) => evaluate(`api.${method}(...${JSON.stringify(values)})`);
}

describe('the client by itself, with no web global', () => {
  it('imports, and names URL as missing', () => {
    const evaluate = load(bareClient);
    const kinds = '[typeof fetch, typeof URL, typeof TextEncoder, typeof crypto, typeof atob]';
    expect([...new Set(evaluate(kinds))]).toEqual(['undefined']);
    const create = `createClient({ baseUrl: 'http://127.0.0.1', scheme: ${SCHEMES.sm2} })`;
    expect(() => evaluate(create)).toThrow(/no global URL/);
  });

  it.each([
    [/crypto\.getRandomValues/, { URL }],
    [/no global fetch/, { URL, crypto }],
    [/no global AbortController/, { URL, crypto, fetch }],
    [/no global setTimeout/, { URL, crypto, fetch, AbortController }],
  ])('says %s, and sends nothing', async (message, globals) => {
    const { url, requests } = await start('sm2');
    const call = `createClient({ baseUrl: '${url}', scheme: ${SCHEMES.sm2} }).get('/echo')`;
    await expect(load(bareClient, globals)(call)).rejects.toMatchObject({
      code: 'CONFIG_INVALID',
      message: expect.stringMatching(message),
    });
    expect(requests).toEqual([]);
  });
});

describe.each(Object.keys(SCHEMES))('the recipe under %s', (pair) => {
  const paths = {
    ...{ name: 'string', 'address.street': 'string', 'contacts[].phone': 'string' },
    ...{ aliases: 'string', salary: 'number', insured: 'boolean', notes: 'json' },
  };
  const fields = { encrypt: paths, decrypt: paths };

  it('encrypts a body and a query, and opens answers and errors', async () => {
    const { url, inputs } = await start(pair);
    const api = launch(url, pair);
    const query = { name: SAMPLE.name, sex: "女 & 'x'" };
    expect(plain(await api('call', 'POST', '/people', { body: SAMPLE, ...fields }))).toEqual(
      SAMPLE,
    );
    expect(plain(await api('call', 'GET', '/people', { query, ...fields }))).toEqual(query);
    expect(inputs).toEqual([SAMPLE, query]);
    await expect(api('call', 'GET', '/refuse')).rejects.toMatchObject({ code: 'OUT_OF_STOCK' });
  });

  it('logs in, and stays so after a restart', async () => {
    const { url } = await start(pair, { after: loginLayers() });
    const items = new Map();
    await launch(url, pair, standInForWx(items))('login', ANN);
    const me = await launch(url, pair, standInForWx(items))('call', 'GET', '/auth/me');
    expect(me.data.username).toBe('ann');
  });
});

it("runs the README's page", async () => {
  const { url, inputs } = await start('sm2', { after: loginLayers() });
  const [, page] = /```js\n(.*?)```/s.exec(readFileSync(join(RECIPE, 'README.md'), 'utf8'))!;
  const globals = { wx: standInForWx(), API_URL: url, SM2_PUBLIC_KEY: sm2.publicKey };
  const saveName = load(recipe, globals)(`{ ${page}; saveName }`);
  expect(await saveName(ANN.username, ANN.password, '示例')).toBe('示例');
  expect(inputs).toEqual([{ name: '示例' }]);
});

it('writes a query that survives a gateway', async () => {
  const { url, inputs } = await start('sm2');
  const query = { sex: "o'k ~", name: SAMPLE.name };
  await launch(await queryGateway(url), 'sm2')('call', 'GET', '/people', {
    query,
    encrypt: ['name'],
  });
  expect(inputs).toEqual([query]);
});

it('uses no random bytes twice, in large and concurrent calls', async () => {
  const { url, requests } = await start('sm2');
  const api = launch(url, 'sm2');
  const options = { body: { aliases: Array(600).fill('same') }, encrypt: ['aliases'] };
  const answers = await Promise.all([1, 2, 3].map(() => api('call', 'POST', '/echo', options)));
  expect(new Set(answers.flatMap(({ body }) => [...body.aliases])).size).toBe(1800);
  expect(new Set(requests.map(({ headers }) => headers['x-crypto-nonce'])).size).toBe(3);
});

it('sends nothing if wx has no random bytes', async () => {
  const { url, requests } = await start('sm2');
  const getRandomValues = ({ fail }) => fail({ errMsg: 'getRandomValues:fail' });
  const api = launch(url, 'sm2', { ...standInForWx(), getRandomValues });
  await expect(api('call', 'GET', '/echo')).rejects.toThrow(/No secure random bytes/);
  expect(requests).toEqual([]);
});

it('keeps every path below baseUrl with the added URL', async () => {
  const { url, requests } = await start('shared');
  const api = launch(`${url}/api`, 'shared');
  for (const path of ['/../echo', '/%2e%2e/echo', '/..\\echo']) {
    await expect(api('call', 'GET', path)).rejects.toThrow(/stays below baseUrl/);
  }
  expect(requests).toEqual([]);
});

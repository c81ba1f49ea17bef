import {
  constants,
  generateKeyPairSync,
  privateDecrypt,
  publicEncrypt,
  randomBytes,
} from 'node:crypto';
import { join } from 'node:path';
import CryptoJS from 'crypto-js';
import { buildSync } from 'esbuild';
import { JSEncrypt } from 'jsencrypt';
import { beforeAll, expect, test } from 'vitest';
import { decryptJson, encryptJson } from '../../peers/crypto-js.js';
import {
  browser,
  CUSTOMER,
  flatten,
  keptByRouter,
  loadFrame,
  PASSWORD,
  solve,
} from '../../peers/sample.js';
import { ROUTES } from '../../peers/sys-menu.js';
import { condaProgram } from '../../support/conda.js';
import { ROOT, scratchFolder, start } from '../../support/processes.js';

const FIXTURE = join(ROOT, 'test/fixtures/peers');
const { Base64, Utf8 } = CryptoJS.enc;

function keyPair() {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  return {
    publicKey: publicKey.export({ type: 'spki', format: 'der' }).toString('base64'),
    privateKey: privateKey.export({ type: 'pkcs8', format: 'der' }).toString('base64'),
  };
}
const [requests, responses] = [keyPair(), keyPair()];
const env = { REQUEST_PRIVATE_KEY: requests.privateKey, RESPONSE_PUBLIC_KEY: responses.publicKey };

function rsa(key) {
  const cipher = new JSEncrypt();
  cipher.setKey(key);
  return cipher;
}

let url: string;
let program: string;

beforeAll(async () => {
  const folder = scratchFolder();
  program = join(folder.path, 'server.js');
  buildSync({
    entryPoints: [join(FIXTURE, 'plus-server.ts')],
    outfile: program,
    ...{ bundle: true, packages: 'external', platform: 'node', format: 'esm' },
  });
  const node = await condaProgram('nodejs=24', 'node');
  const server = await start(node, [program], /port (\d+)\./, { env });
  url = `http://127.0.0.1:${server.match[1]}`;
  return () => server.stop().finally(folder.remove);
});

function page() {
  const http = browser(url);
  const get = async (path) => (await http.get(path)).data;

  /** `isSealed` tells whether the answer came encrypted. */
  async function post(path, value, { publicKey = requests.publicKey, ...config }: any = {}) {
    const key = Utf8.parse(randomBytes(16).toString('hex'));
    const headers = { 'encrypt-key': rsa(publicKey).encrypt(Base64.stringify(key)) };
    const answer = await http.post(path, encryptJson(value, key), { headers, ...config });
    const wrapped = answer.headers['encrypt-key'];
    if (!wrapped) return { ...answer.data, isSealed: false };
    const answerKey = Base64.parse(rsa(responses.privateKey).decrypt(wrapped) as string);
    return { ...decryptJson(answer.data, answerKey), isSealed: true };
  }

  async function login(username, password = PASSWORD) {
    const { uuid, img } = (await get('/auth/code')).data;
    const code = solve(`data:image/gif;base64,${img}`);
    const form = { username, password, code, uuid, clientId: 'sample', grantType: 'password' };
    const answer = await post('/auth/login', form);
    if (answer.data) http.defaults.headers.Authorization = `Bearer ${answer.data.access_token}`;
    return answer;
  }

  async function logout() {
    await loadFrame(http, 200, { 'GET /resource/sse/close': null });
    return (await http.post('/auth/logout')).data;
  }
  return { http, get, post, login, logout };
}

test('login, user, menus and logout', async () => {
  const { get, login, logout } = page();
  expect((await get('/auth/tenant/list')).data).toEqual({ tenantEnabled: false });
  expect(await login('ann', 'wrong')).toMatchObject({ code: 500, msg: '账号或密码错误' });
  expect(await login('ann')).toMatchObject({ code: 200, isSealed: true });
  expect((await get('/system/user/getInfo')).data).toMatchObject({
    user: { userId: 1, userName: 'ann' },
    roles: ['ROLE_DEFAULT'],
    permissions: ['crm:customer:list', 'crm:customer:add'],
  });
  expect((await get('/system/menu/getRouters')).data).toMatchObject(ROUTES);
  expect((await logout()).code).toBe(200);
  expect((await get('/system/user/getInfo')).code).toBe(401);
  expect((await logout()).code).toBe(200);
});

test('rows with no name get distinct ones, without which the login hangs', async () => {
  const { get, login } = page();
  await login('bob');
  const routes = flatten((await get('/system/menu/getRouters')).data);
  expect(routes.map(({ component }) => component)).toEqual(
    expect.arrayContaining(['crm/lead', 'help']),
  );
  expect(routes.filter(({ name }) => !name)).toEqual([]);
  expect(keptByRouter(routes)).toEqual(routes);
});

test('a user whom the app kicked through `auth` can leave the page', async () => {
  const { get, login, logout } = page();
  await login('ann');
  await get('/kick');
  expect((await get('/system/user/getInfo')).code).toBe(401);
  expect((await logout()).code).toBe(200);
});

test.each([
  ['in the quotes that axios adds', {}],
  ['bare', { transformRequest: (text) => text }],
])('an encrypted call, %s', async (_form, config) => {
  const { post, login } = page();
  await login('ann');
  const answer = await post('/crm/customer', { ...CUSTOMER, isAdmin: true }, config);
  expect(answer).toEqual({ code: 200, msg: '操作成功', data: CUSTOMER, isSealed: true });
});

test('bad RSA padding, a wrong AES key and a body in clear get one answer', async () => {
  const { http, post, login } = page();
  await login('ann');
  const refusal = { code: 400, msg: '解密或摘要校验失败', data: null };
  const otherKey = rsa(requests.publicKey).encrypt(randomBytes(32).toString('base64'));
  for (const config of [
    { publicKey: responses.publicKey },
    { headers: { 'encrypt-key': otherKey } },
  ]) {
    expect(await post('/crm/customer', CUSTOMER, config)).toEqual({ ...refusal, isSealed: false });
  }
  expect((await http.post('/crm/customer', CUSTOMER)).data).toEqual(refusal);
});

test('a call without the permission is refused', async () => {
  const { post, login } = page();
  await login('bob');
  expect(await post('/crm/customer', CUSTOMER)).toMatchObject({ code: 403, data: null });
});

test('the recipe starts only on a Node that decrypts this padding, and else says why', async () => {
  const options = { padding: constants.RSA_PKCS1_PADDING };
  const pair = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const sealed = publicEncrypt({ key: pair.publicKey, ...options }, Buffer.from('sample'));
  let expected = 'started';
  try {
    privateDecrypt({ key: pair.privateKey, ...options }, sealed);
  } catch {
    // As Node 20 does, which CI runs this on.
    expected = 'needs a Node with OpenSSL 3.2';
  }
  const outcome = await start(process.execPath, [program], /port (\d+)\./, { env }).then(
    (server) => server.stop().then(() => 'started'),
    (error) => error.message,
  );
  expect(outcome).toContain(expected);
});

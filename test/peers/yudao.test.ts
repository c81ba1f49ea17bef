import CryptoJS from 'crypto-js';
import { expect, test } from 'vitest';
import { yudao } from '../../examples/peers/yudao.js';
import { HOUR, travel } from '../auth/app.js';
import { decryptJson, encryptJson } from './crypto-js.js';
import {
  authOptions,
  awkwardRows,
  CUSTOMER,
  flatten,
  keptByRouter,
  loadFrame,
  menuRows,
  open,
  PASSWORD,
} from './sample.js';

const keys = { requestKey: 'made-up-key-for-requests-0000000', responseKey: '1'.repeat(32) };
const sealed = (value, key = keys.requestKey) => encryptJson(value, CryptoJS.enc.Utf8.parse(key));
const ENCRYPTED = { headers: { 'X-Api-Encrypt': 'true' } };

async function page(username, menus = menuRows('customer', 'crm/customer/index')) {
  const app = yudao({ auth: authOptions(false), menus, ...keys });
  const { http, auth } = await open(app, { prefix: '/admin-api', origin: 'http://localhost' });
  http.defaults.headers.get = { 'Cache-Control': 'no-cache', Pragma: 'no-cache' };
  const use = (tokens) => (http.defaults.headers.Authorization = `Bearer ${tokens.accessToken}`);
  const form = { tenantName: '', username, password: PASSWORD, captchaVerification: '' };
  const { data: login } = await http.post('/system/auth/login', form);
  if (login.data) {
    use(login.data);
    await loadFrame(http, 0, {
      'GET /system/dict-data/simple-list': [],
      'GET /system/notify-message/get-unread-count': 0,
    });
  }
  const info = async () => (await http.get('/system/auth/get-permission-info')).data;
  return { auth, http, login, info, use };
}

test('login, user and menus', async () => {
  const { login, info } = await page('ann');
  expect(login.code).toBe(0);
  const customers = { parentId: 1, path: 'customer', component: 'crm/customer/index' };
  expect((await info()).data).toMatchObject({
    user: { id: 1, nickname: 'ann' },
    permissions: ['crm:customer:add'],
    menus: [
      {
        ...{ parentId: 0, name: '客户管理', path: '/crm', visible: true },
        children: [{ ...customers, componentName: 'Customer', children: null }],
      },
    ],
  });
});

test('a wrong login is no 401, on which the page would refresh', async () => {
  expect((await page('nobody')).login).toEqual({ code: 400, msg: '账号或密码错误', data: null });
});

test('an expired token is refreshed through the query, until the logout', async () => {
  const { http, login, info, use } = await page('ann');
  const refresh = async ({ refreshToken }) =>
    (await http.post(`/system/auth/refresh-token?refreshToken=${refreshToken}`)).data;
  travel(HOUR / 3);
  expect((await info()).code).toBe(401);
  const { data: tokens } = await refresh(login.data);
  use(tokens);
  expect((await info()).code).toBe(0);
  expect((await http.post('/system/auth/logout')).data).toMatchObject({ code: 0, data: true });
  expect((await info()).code).toBe(401);
  expect(await refresh(tokens)).toMatchObject({ code: 401, data: null });
});

test.each([
  ['in the quotes that axios adds', {}],
  ['bare', { transformRequest: (text) => text }],
])('an encrypted call, %s', async (_form, config) => {
  const { http } = await page('ann');
  const options = { ...ENCRYPTED, ...config };
  const { headers, data } = await http.post('/crm/customer/create', sealed(CUSTOMER), options);
  expect(headers['x-api-encrypt']).toBe('true');
  const answer = decryptJson(data, CryptoJS.enc.Utf8.parse(keys.responseKey));
  expect(answer).toEqual({ code: 0, msg: '', data: CUSTOMER });
});

test.each([
  ['under another key', 'ann', sealed(CUSTOMER, keys.responseKey), ENCRYPTED, 400],
  ['that holds only a text', 'ann', sealed('text'), ENCRYPTED, 400],
  ['that holds an empty text', 'ann', sealed(''), ENCRYPTED, 400],
  ['in clear', 'ann', CUSTOMER, {}, 400],
  ['without the permission', 'bob', sealed(CUSTOMER), ENCRYPTED, 403],
])('a call %s is refused in a form that the page reads', async (_how, user, body, config, code) => {
  const { http } = await page(user);
  const { headers, data } = await http.post('/crm/customer/create', body, config);
  expect([headers['x-api-encrypt'], data.code, data.data]).toEqual([undefined, code, null]);
});

test.each([1, 2])(
  'a call that waited for %i refreshes is encrypted as often again',
  async (waits) => {
    const { http } = await page('ann');
    let body = sealed(CUSTOMER);
    for (let count = 0; count < waits; count++) body = sealed(body);
    const { data } = await http.post('/crm/customer/create', body, ENCRYPTED);
    expect(decryptJson(data, CryptoJS.enc.Utf8.parse(keys.responseKey)).data).toEqual(CUSTOMER);
  },
);

test('pages with one path or one name all stay in the router', async () => {
  const { info } = await page('ann', awkwardRows);
  const routes = flatten((await info()).data.menus);
  expect(keptByRouter(routes, (route) => route.componentName || route.path)).toHaveLength(7);
});

test('a kick ends the session, and its refresh token', async () => {
  const { auth, http, login, info } = await page('ann');
  await auth.kickUser(1);
  expect((await info()).code).toBe(401);
  const refresh = `/system/auth/refresh-token?refreshToken=${login.data.refreshToken}`;
  expect((await http.post(refresh)).data).toMatchObject({ code: 401, data: null });
});

test('a member that the DTO does not declare crosses in neither direction', async () => {
  const { http } = await page('ann');
  const body = sealed({ ...CUSTOMER, isAdmin: true });
  const { data } = await http.post('/crm/customer/create', body, ENCRYPTED);
  expect(decryptJson(data, CryptoJS.enc.Utf8.parse(keys.responseKey)).data).toEqual(CUSTOMER);
});

test('a route that is added to the app needs no declaration', async () => {
  const app = yudao({ auth: authOptions(false), menus: awkwardRows, ...keys });
  app.use((ctx) => (ctx.body = { code: 0, data: [{ label: '示例' }] }));
  const { http } = await open(app, { prefix: '/admin-api' });
  const login = await http.post('/system/auth/login', { username: 'ann', password: PASSWORD });
  http.defaults.headers.Authorization = `Bearer ${login.data.data.accessToken}`;
  expect((await http.get('/system/dict-data/simple-list')).data.data).toEqual([{ label: '示例' }]);
});

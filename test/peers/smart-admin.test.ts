import CryptoJS from 'crypto-js';
import smCrypto from 'sm-crypto';
import { expect, test } from 'vitest';
import { smartAdmin } from '../../examples/peers/smart-admin.js';
import {
  authOptions,
  awkwardRows,
  CUSTOMER,
  loadFrame,
  menuRows,
  open,
  PASSWORD,
  solve,
} from './sample.js';

const KEY = 'made-up-key-0001';
const { Base64, Hex, Utf8 } = CryptoJS.enc;
const hexKey = (key) => Hex.stringify(Utf8.parse(key));
const encrypt = (text, key = KEY) =>
  Base64.stringify(Utf8.parse(smCrypto.sm4.encrypt(text, hexKey(key))));
const decrypt = (text) => smCrypto.sm4.decrypt(Utf8.stringify(Base64.parse(text)), hexKey(KEY));

const FRAME = {
  'GET /support/dict/getAllDictData': [],
  'GET /support/helpDoc/queryHelpDocByRelationId/0': [],
  'GET /support/helpDoc/queryHelpDocByRelationId/2': [],
  'GET /support/message/getUnreadCount': 0,
  'POST /support/feedback/query': { list: [], total: 0 },
  'POST /support/changeLog/queryPage': { list: [], total: 0 },
  'POST /oa/notice/employee/query': { list: [], total: 0 },
};

async function page(
  loginName,
  password = encrypt(PASSWORD),
  menus = menuRows('/crm/customer', '/crm/customer.vue'),
) {
  const app = smartAdmin({ auth: authOptions(), menus, key: KEY });
  const { http, auth } = await open(app, { origin: 'http://localhost:8081' });
  const get = async (path) => (await http.get(path)).data;
  expect((await get('/login/getTwoFactorLoginFlag')).data).toBe(false);
  const { captchaUuid, captchaBase64Image, expireSeconds } = (await get('/login/getCaptcha')).data;
  expect(expireSeconds).toBe(120);
  const captchaCode = solve(captchaBase64Image);
  const form = { loginName, password, captchaUuid, captchaCode, loginDevice: 1 };
  const { data: login } = await http.post('/login', form);
  if (login.ok) {
    http.defaults.headers.Authorization = `Bearer ${login.data.token}`;
    await loadFrame(http, 0, FRAME);
  }
  return {
    auth,
    get,
    login,
    add: async (body) => (await http.post('/crm/customer/add', body)).data,
  };
}

test('the login and a reload both give the user and the menu list', async () => {
  const { get, login } = await page('ann');
  const shown = { visibleFlag: true };
  const info = {
    employeeId: 1,
    loginName: 'ann',
    menuList: [
      { ...shown, menuId: 1, parentId: 0, menuType: 1, menuName: '客户管理' },
      { ...shown, parentId: 1, menuType: 2, path: '/crm/customer', component: '/crm/customer.vue' },
      { ...shown, menuType: 3, webPerms: 'crm:customer:add' },
    ],
  };
  expect(login).toMatchObject({ code: 0, data: info });
  expect((await get('/login/getLoginInfo')).data).toMatchObject(info);
});

test.each([
  ['that is wrong', encrypt('wrong')],
  ['in clear', PASSWORD],
  ['under another key', encrypt(PASSWORD, 'made-up-key-0002')],
])('a password %s gets the same message', async (_how, password) => {
  const { login } = await page('ann', password);
  expect(login).toEqual({ code: 401, ok: false, msg: '账号或密码错误', data: null });
});

test('an encrypted call, which carries only what its DTO declares', async () => {
  const { add } = await page('ann');
  const answer = await add({
    encryptData: encrypt(JSON.stringify({ ...CUSTOMER, isAdmin: true })),
  });
  expect(answer).toMatchObject({ code: 0, dataType: 10 });
  expect(JSON.parse(decrypt(answer.data))).toEqual(CUSTOMER);
});

test.each([
  ['in clear', 'ann', CUSTOMER, 400],
  ['that is no JSON inside', 'ann', { encryptData: encrypt('{') }, 400],
  ['without the permission', 'bob', { encryptData: encrypt('{}') }, 403],
])('a call %s is refused', async (_how, user, body, code) => {
  const { add } = await page(user);
  expect(await add(body)).toEqual({ code, ok: false, msg: expect.any(String), data: null });
});

test('after a logout by GET the page is sent back to its login', async () => {
  const { get } = await page('ann');
  expect((await get('/login/logout')).code).toBe(0);
  expect((await get('/login/getLoginInfo')).code).toBe(30007);
});

test('so it is after a kick', async () => {
  const { auth, get } = await page('ann');
  await auth.kickUser(1);
  expect((await get('/login/getLoginInfo')).code).toBe(30007);
});

test('a link is a frame at a local path', async () => {
  const { login } = await page('ann', encrypt(PASSWORD), awkwardRows);
  expect(login.data.menuList.filter((menu) => menu.frameFlag)).toMatchObject([
    { path: '/link/7', frameUrl: 'https://example.test/manual' },
  ]);
});

import smCrypto from 'sm-crypto';
import { expect, test } from 'vitest';
import { snowy } from '../../examples/peers/snowy.js';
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
  solve,
} from './sample.js';

const { publicKey, privateKey } = smCrypto.sm2.generateKeyPairHex();
const C1C3C2 = 1;
const encrypt = (text, key = publicKey) => smCrypto.sm2.doEncrypt(text, key, C1C3C2);
const options = { auth: authOptions(), menus: menuRows('/crm/customer', 'crm/customer/index') };

async function page(account, password = encrypt(PASSWORD), menus = options.menus) {
  const { http, auth } = await open(snowy({ ...options, menus, privateKey }));
  // A 401 here would cover the login form with a dialog.
  await loadFrame(http, 200, { 'GET /dev/config/sysThirdAllowFlagList': [] });
  const get = async (path) => (await http.get(path, { params: { _: Date.now() } })).data;
  expect((await get('/dev/config/sysBaseList')).data).toContainEqual({
    configKey: 'SNOWY_SYS_DEFAULT_CAPTCHA_OPEN_FLAG_FOR_B',
    configValue: 'true',
  });
  const { validCodeReqNo, validCodeBase64 } = (await get('/auth/b/getPicCaptcha')).data;
  const form = { account, password, validCodeReqNo, validCode: solve(validCodeBase64) };
  const { data: login } = await http.post('/auth/b/doLogin', form);
  if (login.data) {
    http.defaults.headers.token = login.data;
    await loadFrame(http, 200, {
      'GET /dev/dict/tree': [],
      'GET /sys/userCenter/isUserNeedBindPhone': false,
      'GET /sys/userCenter/isUserNeedBindEmail': false,
      'GET /sys/userCenter/isUserPasswordExpired': false,
    });
  }
  return { auth, get, login };
}

test('login, user, menus and logout', async () => {
  const { get } = await page('ann');
  const user = { id: 1, account: 'ann', buttonCodeList: ['crm:customer:add'] };
  expect((await get('/auth/b/getLoginUser')).data).toMatchObject(user);
  const customers = { name: 'Customer', path: '/crm/customer', component: 'crm/customer/index' };
  const crm = {
    meta: { title: '客户管理', type: 'catalog' },
    children: [{ ...customers, meta: { type: 'menu', hidden: false } }],
  };
  const { data: modules } = await get('/sys/userCenter/loginMenu');
  expect(modules).toMatchObject([{ meta: { type: 'module' }, children: [crm] }]);
  expect((await get('/auth/b/doLogout')).code).toBe(200);
  expect((await get('/auth/b/getLoginUser')).code).toBe(401);
});

test.each([
  ['ann', CUSTOMER.phone],
  ['bob', '138****0001'],
])('%s sees the phone as %s', async (account, phone) => {
  const { get } = await page(account);
  expect((await get('/crm/customer/page')).data.records).toEqual([{ ...CUSTOMER, phone }]);
});

test.each([
  ['that is wrong', encrypt('wrong')],
  ['in clear', PASSWORD],
  ['under another key', encrypt(PASSWORD, smCrypto.sm2.generateKeyPairHex().publicKey)],
])('a password %s gets the same message', async (_how, password) => {
  const { login } = await page('ann', password);
  expect(login).toEqual({ code: 500, msg: '账号或密码错误', data: null });
});

test('a malformed key fails at start-up', () => {
  expect(() => snowy({ ...options, privateKey: publicKey })).toThrow(/privateKey/);
});

test('with captcha: false the page is told to ask for none', async () => {
  const auth = { ...authOptions(), captcha: false };
  const { http } = await open(snowy({ ...options, auth, privateKey }));
  const { data: settings } = (await http.get('/dev/config/sysBaseList')).data;
  expect(settings.map(({ configValue }) => configValue)).toEqual(['false', 'false']);
  const form = { account: 'ann', password: encrypt(PASSWORD) };
  expect((await http.post('/auth/b/doLogin', form)).data.code).toBe(200);
});

test('pages with one name all stay in the router, and a link is marked as one', async () => {
  const { get } = await page('ann', encrypt(PASSWORD), awkwardRows);
  const routes = flatten((await get('/sys/userCenter/loginMenu')).data[0].children);
  expect(keptByRouter(routes)).toHaveLength(7);
  expect(routes.filter(({ meta }) => meta.type === 'link')).toMatchObject([{ id: 7 }]);
});

test('the app kicks a user through `auth`', async () => {
  const { auth, get } = await page('ann');
  await auth.kickUser(1);
  expect((await get('/auth/b/getLoginUser')).code).toBe(401);
});

import { expect, test } from 'vitest';
import { ruoyiVue3 } from '../../examples/peers/ruoyi-vue3.js';
import {
  authOptions,
  CUSTOMER,
  flatten,
  keptByRouter,
  loadFrame,
  open,
  PASSWORD,
  solve,
} from './sample.js';
import { ROUTES, SAME_PATHS, SYS_MENU } from './sys-menu.js';

async function page(options = authOptions(), rows = SYS_MENU) {
  const app = ruoyiVue3({ auth: options, menus: async () => rows });
  const { http, auth } = await open(app);
  const get = async (path) => (await http.get(path)).data;
  async function login(username, changes = {}) {
    const { uuid, img } = await get('/captchaImage');
    const code = solve(`data:image/gif;base64,${img}`);
    const form = { username, password: PASSWORD, code, uuid, ...changes };
    const { data } = await http.post('/login', form);
    if (!data.token) return data;
    http.defaults.headers.Authorization = `Bearer ${data.token}`;
    await loadFrame(http, 200, { 'GET /system/notice/listTop': [] });
    return data;
  }
  return { auth, get, login, logout: async () => (await http.post('/logout')).data };
}

test('a user with a wildcard grant and no role gets their buttons and routes', async () => {
  const { get, login } = await page();
  expect((await login('ann')).code).toBe(200);
  expect(await get('/getInfo')).toMatchObject({
    user: { userId: 1, userName: 'ann' },
    roles: ['ROLE_DEFAULT'],
    permissions: ['crm:customer:list', 'crm:customer:add'],
  });
  expect((await get('/getRouters')).data).toMatchObject(ROUTES);
  expect((await get('/crm/customer/list?pageNum=1')).rows).toEqual([CUSTOMER]);
});

test('a clerk gets no button, and a masked phone', async () => {
  const { get, login } = await page();
  await login('bob');
  const info = { roles: ['clerk'], permissions: ['crm:customer:list'] };
  expect(await get('/getInfo')).toMatchObject(info);
  expect((await get('/crm/customer/list')).rows).toEqual([{ ...CUSTOMER, phone: '138****0001' }]);
});

test.each([
  [{ password: 'wrong' }, '账号或密码错误'],
  [{ code: '0000' }, '图形验证码错误或已过期'],
  [{ uuid: undefined }, '请输入图形验证码'],
])('a login with %j shows its message, and not the dialog for 401', async (changes, msg) => {
  const { login } = await page();
  expect(await login('ann', changes)).toEqual({ code: 500, msg });
});

test('a logout ends the session, and succeeds again after that', async () => {
  const { get, login, logout } = await page();
  expect((await get('/getRouters')).code).toBe(401);
  await login('ann');
  expect((await logout()).code).toBe(200);
  expect((await get('/getInfo')).code).toBe(401);
  expect((await logout()).code).toBe(200);
});

test('the default captcha is a bitmap, which a browser shows although the page calls it a GIF', async () => {
  const { get } = await page(authOptions(false));
  const { img } = await get('/captchaImage');
  expect(Buffer.from(img, 'base64').toString('latin1', 0, 4)).toBe('\x89PNG');
});

test('with captcha: false the page is told to ask for none', async () => {
  const auth = { ...authOptions(), captcha: false };
  const { http } = await open(ruoyiVue3({ auth, menus: async () => SYS_MENU }));
  const { data } = await http.get('/captchaImage');
  expect(data).toMatchObject({ code: 200, captchaEnabled: false });
  expect((await http.post('/login', { username: 'ann', password: PASSWORD })).data.code).toBe(200);
});

test("pages with one path all stay in the router, and so do the page's own", async () => {
  const { get, login } = await page(authOptions(), SAME_PATHS);
  await login('ann');
  const own = ['Index', 'Profile', 'Data'].map((name) => ({ name }));
  const routes = [...own, ...flatten((await get('/getRouters')).data)];
  expect(routes).toHaveLength(own.length + SAME_PATHS.length);
  expect(keptByRouter(routes)).toEqual(routes);
});

test('the app kicks a user through `auth`', async () => {
  const { auth, get, login } = await page();
  await login('ann');
  await auth.kickUser(1);
  expect((await get('/getInfo')).code).toBe(401);
});

test("a placeholder needs a login, and gives way to the app's own route", async () => {
  const app = ruoyiVue3({ auth: { ...authOptions(), captcha: false }, menus: async () => [] });
  app.use((ctx) => (ctx.query.own ? (ctx.body = { code: 200, data: ['notice'] }) : undefined));
  const { http } = await open(app);
  const get = async (path) => (await http.get(path)).data;
  expect((await get('/system/notice/listTop')).code).toBe(401);
  const { data } = await http.post('/login', { username: 'ann', password: PASSWORD });
  http.defaults.headers.Authorization = `Bearer ${data.token}`;
  expect((await get('/system/notice/listTop')).data).toEqual([]);
  expect((await get('/system/notice/listTop?own=1')).data).toEqual(['notice']);
  expect((await get('/system/notice/other')).code).toBe(404);
});

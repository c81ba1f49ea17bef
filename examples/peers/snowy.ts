// A back end for Snowy (xiaonuobase/Snowy). The page encrypts the password with SM2 and nothing
// else, and that ciphertext logs in again if it is captured: serve it over HTTPS.
//
// Run in Chromium with the page at its commit da0291a8. CI runs only a stand-in for the page.
import Koa, { type Context, type Next } from 'koa';
import bodyParser from 'koa-bodyparser';
import {
  accessRules,
  type AuthOptions,
  buildMenus,
  Controller,
  controllers,
  createAuth,
  errorResponses,
  Get,
  Mask,
  type MenuItem,
  type MenuRow,
  PlainField,
  PlainResponse,
  RequirePermission,
  shape,
  sm2,
} from 'koa-field-crypt';

export interface Options {
  auth: AuthOptions;
  /** Whole paths, as in Snowy's table: '/crm/customer'. */
  menus: () => Promise<MenuRow[]>;
  /** The private half of `publicKey` in the page's smCrypto.js. Replace the pair it ships with. */
  privateKey: string;
}

/** vue-router drops one of two routes that share a name. */
function routeName(row: MenuRow, rows: MenuRow[]): string {
  const isOwn = rows.every((other) => other === row || other.name !== row.name);
  return row.name && isOwn ? row.name : String(row.id);
}

function menuTree(items: MenuItem[], rows: MenuRow[]): object[] {
  return items.map(({ id, type, title, path, icon, hidden, children }) => {
    const row = rows.find((one) => String(one.id) === String(id))!;
    const pageType = /^https?:\/\//i.test(path) ? 'link' : 'menu';
    return {
      ...{ id, path, component: row.component, name: routeName(row, rows) },
      meta: { title, icon, hidden, type: type === 'directory' ? 'catalog' : pageType },
      ...(children.length > 0 && { children: menuTree(children, rows) }),
    };
  });
}

const ok = (data: unknown = null) => ({ code: 200, msg: '操作成功', data });

/** What the page's frame asks for, with an answer that keeps it from showing an error. */
const PLACEHOLDERS = new Map<string, unknown>([
  ['GET /dev/config/sysThirdAllowFlagList', []],
  ['GET /dev/dict/tree', []],
  ['GET /sys/userCenter/isUserNeedBindPhone', false],
  ['GET /sys/userCenter/isUserNeedBindEmail', false],
  ['GET /sys/userCenter/isUserPasswordExpired', false],
]);

/** Answers those calls until you have routes for them. */
async function placeholders(ctx: Context, next: Next) {
  await next();
  const call = `${ctx.method} ${ctx.path}`;
  if (ctx.status === 404 && !ctx.body && PLACEHOLDERS.has(call)) {
    ctx.status = 200;
    ctx.body = ok(PLACEHOLDERS.get(call));
  }
}

class Customer {
  @PlainField() name!: string;
  @Mask('phone', { unless: 'crm:customer:phone' }) phone!: string;
}

const CustomerPage = shape({
  code: 'number',
  msg: 'string',
  data: { total: 'number', records: [Customer] },
});

@Controller('/crm/customer')
class Customers {
  @Get('/page')
  @RequirePermission('crm:customer:list')
  @PlainResponse(CustomerPage, { exact: true })
  page() {
    return ok({ total: 1, records: [{ name: '示例', phone: '13800000001' }] });
  }
}

export function snowy(options: Options) {
  // A malformed key fails here, not as a wrong password at each login.
  sm2.sign('probe', options.privateKey);
  const auth = createAuth({
    captcha: true,
    transport: { header: 'token' },
    // The page never refreshes its token. A logout or a kick still ends it at once.
    tokens: { ttl: 12 * 3_600_000 },
    decodePassword: (hex) =>
      Buffer.from(sm2.decrypt(hex, options.privateKey, { order: 'C1C3C2' })).toString(),
    ...options.auth,
  });
  const login = auth.routes({
    prefix: '/auth/b',
    paths: { login: '/doLogin', captcha: false, me: false, refresh: false, logout: false },
    fields: { username: 'account', captchaId: 'validCodeReqNo', captcha: 'validCode' },
    format: (tokens) => ok(tokens?.token),
  });

  @Controller()
  class Session {
    // Tells the login page whether to show a captcha. Releases differ in the setting's name.
    @Get('/dev/config/sysBaseList')
    settings() {
      const name = 'SNOWY_SYS_DEFAULT_CAPTCHA_OPEN';
      const names = [name, `${name}_FLAG_FOR_B`];
      const configValue = String(options.auth.captcha !== false);
      return ok(names.map((configKey) => ({ configKey, configValue })));
    }

    @Get('/auth/b/getPicCaptcha')
    async captcha() {
      const { captchaId, image } = await auth.captcha();
      return ok({ validCodeReqNo: captchaId, validCodeBase64: image });
    }

    @Get('/auth/b/getLoginUser')
    async user(_input: unknown, { state: { user } }: Context) {
      const { id, username: account, roles: roleCodeList } = user;
      const { buttons: buttonCodeList } = buildMenus(await options.menus(), user);
      return ok({ id, account, name: account, roleCodeList, buttonCodeList });
    }

    // Snowy groups menus into modules. Here there is one.
    @Get('/sys/userCenter/loginMenu')
    async menus(_input: unknown, ctx: Context) {
      const rows = await options.menus();
      const children = menuTree(buildMenus(rows, ctx.state.user).menus, rows);
      const meta = { title: '业务', type: 'module', icon: 'appstore-outlined' };
      return ok([{ id: 'main', name: 'main', path: '/main', meta, children }]);
    }

    @Get('/auth/b/doLogout')
    async logout(_input: unknown, ctx: Context) {
      await auth.logout(ctx);
      return ok();
    }
  }

  const errors = errorResponses({
    locale: 'zh-CN',
    format({ code, message }, ctx) {
      ctx.status = 200;
      // To the page, 401 means that the session has ended, so a wrong password is a 500.
      return { code: ctx.path === '/auth/b/doLogin' ? 500 : code, msg: message, data: null };
    },
  });
  const rules = accessRules([
    { path: '/dev/config/sysBaseList', allow: 'public' },
    { path: '/dev/config/sysThirdAllowFlagList', allow: 'public' },
    { path: '/auth/b/getPicCaptcha', allow: 'public' },
    { path: '/auth/b/doLogin', allow: 'public' },
    { path: '/**', allow: 'authenticated' },
  ]);

  const app = new Koa()
    .use(errors)
    .use(placeholders)
    .use(bodyParser())
    .use(auth.authenticate())
    .use(rules)
    .use(login.routes())
    .use(controllers([new Session(), new Customers()]).routes());
  return Object.assign(app, { auth });
}

// A back end for RuoYi-Vue3 (yangzongzhuan/RuoYi-Vue3): captcha, login, user, menus and logout.
// The page encrypts nothing, so serve it over HTTPS.
//
// Run in Chromium with the page at its commit e019ee11. CI runs only a stand-in for the page.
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
  hasPermission,
  Mask,
  type MenuRow,
  PlainField,
  PlainResponse,
  Post,
  RequirePermission,
  shape,
} from 'koa-field-crypt';

/** A row of RuoYi's `sys_menu` table, where '0' means visible and enabled. */
export interface SysMenu {
  menu_id: number | string;
  parent_id: number | string;
  menu_name: string;
  menu_type: 'M' | 'C' | 'F';
  order_num: number;
  path: string;
  component: string | null;
  route_name?: string | null;
  perms: string | null;
  icon: string | null;
  is_cache: number | string;
  visible: '0' | '1';
  status: '0' | '1';
}

/** The page's own routes, and plus-ui's. A row with one of these names would replace that route. */
const TAKEN_NAMES = [
  'Index',
  'Profile',
  'AuthRole',
  'AuthUser',
  'Data',
  'JobLog',
  'GenEdit',
  'OssConfig',
];

/** As in RuoYi, it comes from the path. `buildMenus` renames those that two rows share. */
function defaultName({ path, menu_id }: SysMenu): string {
  const name = path.replace(/^./, (first) => first.toUpperCase());
  return TAKEN_NAMES.includes(name) ? `${name}_${menu_id}` : name;
}

export function fromSysMenu(row: SysMenu): MenuRow {
  // A link is a page to buildMenus, which leaves out a directory with nothing in it.
  const isDirectory = row.menu_type === 'M' && !/^https?:/.test(row.path);
  return {
    id: row.menu_id,
    parentId: row.parent_id,
    type: isDirectory ? 'directory' : row.menu_type === 'F' ? 'button' : 'menu',
    title: row.menu_name,
    order: row.order_num,
    path: row.path,
    component: row.component,
    name: row.route_name || defaultName(row),
    redirect: isDirectory ? 'noRedirect' : null,
    permission: row.perms,
    icon: row.icon,
    meta: { noCache: String(row.is_cache) === '1' },
    hidden: row.visible !== '0',
    status: row.status === '0',
  };
}

const ok = (members?: object | null) => ({ code: 200, msg: '操作成功', ...members });

/** What the page's frame asks for, with an answer that keeps it from showing an error. */
const PLACEHOLDERS = new Map<string, object>([['GET /system/notice/listTop', { data: [] }]]);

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

@Controller('/crm/customer')
class Customers {
  @Get('/list')
  @RequirePermission('crm:customer:list')
  @PlainResponse(shape({ code: 'number', msg: 'string', total: 'number', rows: [Customer] }), {
    exact: true,
  })
  list() {
    return ok({ total: 1, rows: [{ name: '示例', phone: '13800000001' }] });
  }
}

export function ruoyiVue3(options: { auth: AuthOptions; menus: () => Promise<SysMenu[]> }) {
  // The page never refreshes its token. A logout or a kick still ends it at once.
  const auth = createAuth({ captcha: true, tokens: { ttl: 12 * 3_600_000 }, ...options.auth });
  const login = auth.routes({
    prefix: '',
    paths: { captcha: false, me: false, refresh: false, logout: false },
    fields: { captchaId: 'uuid', captcha: 'code' },
    format: (tokens) => ok({ token: tokens?.token }),
  });
  const menuRows = async () => (await options.menus()).map(fromSysMenu);

  @Controller()
  class Session {
    @Get('/captchaImage')
    async captcha() {
      if (options.auth.captcha === false) return ok({ captchaEnabled: false });
      const { captchaId, image } = await auth.captcha();
      return ok({ captchaEnabled: true, uuid: captchaId, img: image.split(',')[1] });
    }

    @Get('/getInfo')
    async user(_input: unknown, { state: { user } }: Context) {
      const rows = await menuRows();
      const pages = rows.filter((row) => row.type === 'menu' && row.status);
      const pageCodes = pages.map((row) => row.permission ?? '');
      return ok({
        user: { userId: user.id, userName: user.username, nickName: user.username },
        // The page ignores the permissions of a user with no roles.
        roles: user.roles.length > 0 ? user.roles : ['ROLE_DEFAULT'],
        // It compares whole codes, so a grant such as system:* must be spelt out.
        permissions: [
          ...pageCodes.filter((code) => hasPermission(user, code)),
          ...buildMenus(rows, user).buttons,
        ],
      });
    }

    @Get('/getRouters')
    async routes(_input: unknown, ctx: Context) {
      return ok({ data: buildMenus(await menuRows(), ctx.state.user).routes });
    }

    // The page also logs out once its session has ended, and is stuck if that fails.
    @Post('/logout')
    async logout(_input: unknown, ctx: Context) {
      await auth.logout(ctx).catch((error) => (error.status === 401 ? {} : Promise.reject(error)));
      return ok();
    }
  }

  const errors = errorResponses({
    locale: 'zh-CN',
    format({ code, message }, ctx) {
      ctx.status = 200;
      // To the page, 401 means that the session has ended, so a wrong password is a 500.
      return { code: ctx.path === '/login' ? 500 : code, msg: message };
    },
  });
  const rules = accessRules([
    ...['/captchaImage', '/login', '/logout'].map((path) => ({ path, allow: 'public' as const })),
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

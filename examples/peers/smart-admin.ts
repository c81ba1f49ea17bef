// A back end for SmartAdmin (1024-lab/smart-admin). The password and encrypted bodies are SM4-ECB
// under a key that is in the page, so it keeps nothing from anyone who loads the page: serve it
// over HTTPS.
//
// Run in Chromium with the page at its commit 18bbca2c. CI runs only a stand-in for the page.
import cors from '@koa/cors';
import Koa, { type Context, type Next } from 'koa';
import bodyParser from 'koa-bodyparser';
import {
  accessRules,
  type AuthOptions,
  type AuthUser,
  buildMenus,
  Controller,
  controllers,
  createAuth,
  createCipher,
  DecryptMethod,
  EncryptField,
  EncryptMethod,
  envelope,
  errorResponses,
  fieldCrypto,
  Get,
  type MenuItem,
  type MenuRow,
  PlainField,
  PlainResponse,
  Post,
  RequirePermission,
  shape,
} from 'koa-field-crypt';

export interface Options {
  auth: AuthOptions;
  /** Whole paths and file names, as in SmartAdmin's table: '/crm/customer', '/crm/customer.vue'. */
  menus: () => Promise<MenuRow[]>;
  /** The page's SM4_KEY: 16 characters. Replace the one that it ships with. */
  key: string;
  /** The page's origins, such as 'https://admin.example.com'. Default: localhost, on any port. */
  origins?: string[];
}

/** One flat list of directories (1), pages (2) and buttons (3). */
function menuList(rows: MenuRow[], user: AuthUser): object[] {
  const flatten = (items: MenuItem[], parentId: MenuItem['id']): object[] =>
    items.flatMap(({ id, type, title, path, icon, hidden, children }) => [
      {
        ...{ menuId: id, parentId, menuName: title, path, icon, visibleFlag: !hidden },
        menuType: type === 'directory' ? 1 : 2,
        component: rows.find((row) => String(row.id) === String(id))!.component,
        // The page shows a link in a frame, at a path of its own.
        ...(/^https?:\/\//i.test(path) && { path: `/link/${id}`, frameFlag: true, frameUrl: path }),
      },
      ...flatten(children, id),
    ]);
  const { menus, buttons } = buildMenus(rows, user);
  return [
    ...flatten(menus, 0),
    ...buttons.map((code) => ({ menuId: code, menuType: 3, webPerms: code, visibleFlag: true })),
  ];
}

const LOCALHOST = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

/** The page calls its API at another origin, in development too. */
function allowPage({ origins }: Options) {
  const isAllowed = (origin: string) =>
    origins?.some((one) => one === origin) ?? LOCALHOST.test(origin);
  return cors({
    origin: (ctx) => (isAllowed(ctx.get('Origin')) ? ctx.get('Origin') : ''),
    exposeHeaders: ['Content-Disposition'],
  });
}

const ok = (data: unknown = null) => ({ code: 0, ok: true, msg: '操作成功', data });
/** Declares what `ok` gives. */
const answer = (data: Parameters<typeof shape>[0][string]) =>
  shape({ code: 'number', ok: 'boolean', msg: 'string', data });

/** What the page's frame asks for, with an answer that keeps it from showing an error. */
const PLACEHOLDERS = new Map<string, unknown>([
  ['GET /support/dict/getAllDictData', []],
  ['GET /support/helpDoc/queryHelpDocByRelationId/:id', []],
  ['GET /support/message/getUnreadCount', 0],
  ['POST /support/feedback/query', { list: [], total: 0 }],
  ['POST /support/changeLog/queryPage', { list: [], total: 0 }],
  ['POST /oa/notice/employee/query', { list: [], total: 0 }],
]);

/** Answers those calls until you have routes for them. */
async function placeholders(ctx: Context, next: Next) {
  await next();
  const call = `${ctx.method} ${ctx.path.replace(/(?<=ByRelationId\/)[^/]+$/, ':id')}`;
  if (ctx.status === 404 && !ctx.body && PLACEHOLDERS.has(call)) {
    ctx.status = 200;
    ctx.body = ok(PLACEHOLDERS.get(call));
  }
}

class Customer {
  @PlainField() name!: string;
  @EncryptField() phone!: string;
}

@Controller('/crm/customer')
class Customers {
  // The page calls this through postEncryptRequest. `seal` puts ok() around the result.
  @Post('/add')
  @RequirePermission('crm:customer:add')
  @DecryptMethod(Customer)
  @EncryptMethod(Customer)
  add(customer: Customer) {
    return customer;
  }
}

export function smartAdmin(options: Options) {
  const key = { utf8: options.key };
  const sm4 = createCipher({ algorithm: 'sm4', mode: 'ecb', padding: 'pkcs7', key });
  // Ciphertext is the base64 of its hex text.
  const encrypt = (text: string) => btoa(sm4.encrypt(Buffer.from(text)).toString('hex'));
  const decrypt = (text: string) => sm4.decrypt(Buffer.from(atob(text), 'hex')).toString();
  const scheme = envelope({
    open: (text) => decrypt(JSON.parse(text).encryptData),
    seal: (text) => ({ ...ok(encrypt(text)), dataType: 10 }),
  });

  // The page never refreshes its token. Older pages need transport: { header: 'x-access-token' }.
  const tokens = { ttl: 12 * 3_600_000 };
  const auth = createAuth({ captcha: true, tokens, decodePassword: decrypt, ...options.auth });
  const loginInfo = async (user: AuthUser) => ({
    employeeId: user.id,
    loginName: user.username,
    actualName: user.username,
    menuList: menuList(await options.menus(), user),
  });
  const login = auth.routes({
    prefix: '',
    paths: { captcha: false, me: false, refresh: false, logout: false },
    fields: { username: 'loginName', captchaId: 'captchaUuid', captcha: 'captchaCode' },
    // Only the password is encrypted, and decodePassword opens it.
    encrypt: false,
    format: async (data, ctx) => ok({ token: data?.token, ...(await loginInfo(ctx.state.user)) }),
  });

  @Controller()
  class Session {
    @Get('/login/getCaptcha')
    @PlainResponse(
      answer({ captchaUuid: 'string', captchaBase64Image: 'string', expireSeconds: 'number' }),
    )
    async captcha() {
      const { captchaId, image, expiresIn } = await auth.captcha();
      return ok({ captchaUuid: captchaId, captchaBase64Image: image, expireSeconds: expiresIn });
    }

    @Get('/login/getTwoFactorLoginFlag')
    @PlainResponse(answer('boolean'))
    asksForEmailCode() {
      return ok(false);
    }

    @Get('/login/getLoginInfo')
    @PlainResponse(
      answer({ employeeId: 'json', loginName: 'string', actualName: 'string', menuList: 'json' }),
    )
    async user(_input: unknown, ctx: Context) {
      return ok(await loginInfo(ctx.state.user));
    }

    @Get('/login/logout')
    @PlainResponse(answer('json'))
    async logout(_input: unknown, ctx: Context) {
      await auth.logout(ctx);
      return ok();
    }
  }

  const errors = errorResponses({
    locale: 'zh-CN',
    format({ code, message }, ctx) {
      ctx.status = 200;
      // 30007 sends the page back to its login. For other codes it shows the message.
      const hasEnded = code === 401 && ctx.path !== '/login';
      return { code: hasEnded ? 30007 : code, ok: false, msg: message, data: null };
    },
  });
  const rules = accessRules([
    { path: '/login', allow: 'public' },
    { path: '/login/getCaptcha', allow: 'public' },
    { path: '/login/getTwoFactorLoginFlag', allow: 'public' },
    { path: '/**', allow: 'authenticated' },
  ]);

  const routes = controllers([new Session(), new Customers()]);
  const exact = fieldCrypto({ scheme, exact: true });
  // For routes that are added with app.use(), which may declare nothing.
  const strict = fieldCrypto({ scheme, strict: true });

  const app = new Koa()
    .use(allowPage(options))
    .use(errors)
    .use(placeholders)
    .use(bodyParser())
    .use((ctx, next) => (routes.match(ctx.path, ctx.method).route ? exact : strict)(ctx, next))
    .use(auth.authenticate())
    .use(rules)
    .use(login.routes())
    .use(routes.routes());
  return Object.assign(app, { auth });
}

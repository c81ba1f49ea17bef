// A back end for yudao (yudaocode/yudao-ui-admin-vue3). An encrypted body is AES-256-ECB under keys
// that are in the page, so it keeps nothing from anyone who loads the page: serve it over HTTPS.
//
// Build the page with VITE_APP_TENANT_ENABLE=false and VITE_APP_CAPTCHA_ENABLE=false: there are no
// tenants here and no slider puzzle. The lockout after wrong passwords still applies.
//
// Run in Chromium with the page at its commit 94459770. CI runs only a stand-in for the page.
import cors from '@koa/cors';
import Koa, { type Context, type Next } from 'koa';
import bodyParser from 'koa-bodyparser';
import {
  accessRules,
  type AuthOptions,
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
  /** Paths as in yudao's table: '/crm' at the top, 'customer' below it. */
  menus: () => Promise<MenuRow[]>;
  /** The page's VITE_APP_API_ENCRYPT_REQUEST_KEY and …_RESPONSE_KEY: 32 characters each. */
  requestKey: string;
  responseKey: string;
  /** The page's origins, such as 'https://admin.example.com'. Default: localhost, on any port. */
  origins?: string[];
}

function yudaoEnvelope({ requestKey, responseKey }: Options) {
  const aes = (utf8: string) =>
    createCipher({ algorithm: 'aes', mode: 'ecb', padding: 'pkcs7', key: { utf8 } });
  const [requests, responses] = [aes(requestKey), aes(responseKey)];
  return envelope({
    open(text) {
      // Buffer skips the quotes that axios puts around the base64. A call that waited for a
      // refresh is encrypted again, quotes and all.
      do text = requests.decrypt(Buffer.from(text, 'base64')).toString();
      while (text.startsWith('"'));
      return text;
    },
    seal(text, ctx) {
      ctx.set('X-Api-Encrypt', 'true');
      return responses.encrypt(Buffer.from(text)).toString('base64');
    },
  });
}

/** vue-router drops one of two routes of one name, and the page names a nameless row by its path. */
function routeName(row: MenuRow, rows: MenuRow[]): string {
  const isOwn = rows.every((other) => other === row || other.name !== row.name);
  return row.name && isOwn ? row.name : `Menu${row.id}`;
}

function menuTree(items: MenuItem[], rows: MenuRow[], parentId: MenuItem['id'] = 0): object[] {
  return items.map(({ id, title, path, icon, hidden, children }) => {
    const row = rows.find((one) => String(one.id) === String(id))!;
    return {
      ...{ id, parentId, name: title, path, icon, visible: !hidden, keepAlive: !row.meta?.noCache },
      component: row.component,
      componentName: routeName(row, rows),
      // The page takes anything with a list of children for a directory.
      children: children.length > 0 ? menuTree(children, rows, id) : null,
    };
  });
}

const LOCALHOST = /^https?:\/\/(localhost|127\.0\.0\.1|\[::1\])(:\d+)?$/;

/** The page calls its API at another origin, in development too. */
function allowPage({ origins }: Options) {
  const isAllowed = (origin: string) =>
    origins?.some((one) => one === origin) ?? LOCALHOST.test(origin);
  return cors({
    origin: (ctx) => (isAllowed(ctx.get('Origin')) ? ctx.get('Origin') : ''),
    exposeHeaders: ['X-Api-Encrypt', 'Content-Disposition'],
  });
}

const ok = (data: unknown) => ({ code: 0, msg: '', data });
/** Declares what `ok` gives. */
const answer = (data: Parameters<typeof shape>[0][string]) =>
  shape({ code: 'number', msg: 'string', data });

/** What the page's frame asks for, with an answer that keeps it from showing an error. */
const PLACEHOLDERS = new Map<string, unknown>([
  ['GET /admin-api/system/dict-data/simple-list', []],
  ['GET /admin-api/system/notify-message/get-unread-count', 0],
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
  @EncryptField() phone!: string;
}

@Controller('/admin-api/crm/customer')
class Customers {
  // The page calls this with the header isEncrypt: true.
  @Post('/create')
  @RequirePermission('crm:customer:add')
  @DecryptMethod(Customer)
  @EncryptMethod(answer(Customer))
  create(customer: Customer) {
    return ok(customer);
  }
}

const UserInfo = shape({
  user: { id: 'json', nickname: 'string', avatar: 'string' },
  roles: ['string'],
  permissions: ['string'],
  menus: 'json',
});

const AUTH = '/admin-api/system/auth';

export function yudao(options: Options) {
  const auth = createAuth(options.auth);
  const tokenAnswer = (tokens: { token?: unknown; refreshToken?: unknown } | null) =>
    ok(tokens ? { accessToken: tokens.token, refreshToken: tokens.refreshToken } : true);
  const loginAndLogout = auth.routes({
    prefix: AUTH,
    paths: { me: false, refresh: false },
    // As the page ships. Remove this line if its login call has isEncrypt: true.
    encrypt: false,
    format: tokenAnswer,
  });

  @Controller('/admin-api/system')
  class Session {
    // The page puts the token in the query: keep this path's queries out of access logs.
    @Post('/auth/refresh-token')
    @PlainResponse(answer({ accessToken: 'string', refreshToken: 'string' }))
    async refresh(_input: unknown, ctx: Context) {
      return tokenAnswer(await auth.refresh(ctx, ctx.query.refreshToken));
    }

    @Get('/auth/get-permission-info')
    @PlainResponse(answer(UserInfo))
    async user(_input: unknown, { state: { user } }: Context) {
      const rows = await options.menus();
      const { menus, buttons } = buildMenus(rows, user);
      return ok({
        user: { id: user.id, nickname: user.username, avatar: '' },
        roles: user.roles,
        permissions: buttons,
        menus: menuTree(menus, rows),
      });
    }
  }

  const errors = errorResponses({
    locale: 'zh-CN',
    format({ code, message }, ctx) {
      ctx.status = 200;
      // On 401 the page refreshes its token, so a wrong password is a 400.
      return { code: ctx.path === `${AUTH}/login` ? 400 : code, msg: message, data: null };
    },
  });
  // The ciphertext comes as application/json, which it is not.
  const asText = bodyParser({ enableTypes: ['text'], extendTypes: { text: ['application/json'] } });
  const asUsual = bodyParser();
  const rules = accessRules([
    { path: `${AUTH}/login`, allow: 'public' },
    { path: `${AUTH}/refresh-token`, allow: 'public' },
    { path: '/**', allow: 'authenticated' },
  ]);

  const routes = controllers([new Session(), new Customers()]);
  const scheme = yudaoEnvelope(options);
  const exact = fieldCrypto({ scheme, exact: true });
  // For routes that are added with app.use(), which may declare nothing.
  const strict = fieldCrypto({ scheme, strict: true });

  const app = new Koa()
    .use(allowPage(options))
    .use(errors)
    .use(placeholders)
    .use((ctx, next) => (ctx.get('X-Api-Encrypt') ? asText : asUsual)(ctx, next))
    .use((ctx, next) => (routes.match(ctx.path, ctx.method).route ? exact : strict)(ctx, next))
    .use(auth.authenticate())
    .use(rules)
    .use(loginAndLogout.routes())
    .use(routes.routes());
  return Object.assign(app, { auth });
}

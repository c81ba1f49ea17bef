// A back end for RuoYi-Vue-Plus's front end (JavaLionLi/plus-ui), with one tenant. An encrypted
// body is AES-256-ECB under a new key, which travels under RSA in the `encrypt-key` header. That
// hides it from logs and proxies but authenticates nothing, so serve it over HTTPS.
//
// Needs a Node with OpenSSL 3.2 or later, such as 24.21. Node 20 refuses to decrypt PKCS#1 v1.5,
// because its OpenSSL would act as a padding oracle. Never remove that padding by hand.
//
// Run in Chromium with the page at its commit 1606dbd7. CI runs only a stand-in for the page.
import * as crypto from 'node:crypto';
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
  hasPermission,
  type MenuRoute,
  type MenuRow,
  PlainField,
  PlainResponse,
  Post,
  RequirePermission,
  shape,
} from 'koa-field-crypt';

export interface Options {
  auth: AuthOptions;
  /** For a `sys_menu` table, map its rows with `fromSysMenu` of ruoyi-vue3.ts. */
  menus: () => Promise<MenuRow[]>;
  /** The private half of the page's VITE_APP_RSA_PUBLIC_KEY: base64 of PKCS#8. */
  requestPrivateKey: string;
  /** The public half of the page's VITE_APP_RSA_PRIVATE_KEY: base64 of SPKI. */
  responsePublicKey: string;
}

const aes = (key: Buffer) => createCipher({ algorithm: 'aes', mode: 'ecb', padding: 'pkcs7', key });
const fromBase64 = (text: string) => Buffer.from(text, 'base64');
const rsa = (key: crypto.KeyObject) => ({ key, padding: crypto.constants.RSA_PKCS1_PADDING });

function plusEnvelope({ requestPrivateKey, responsePublicKey }: Options) {
  const ours = rsa(
    crypto.createPrivateKey({ key: fromBase64(requestPrivateKey), format: 'der', type: 'pkcs8' }),
  );
  const theirs = rsa(
    crypto.createPublicKey({ key: fromBase64(responsePublicKey), format: 'der', type: 'spki' }),
  );
  try {
    crypto.privateDecrypt(ours, crypto.publicEncrypt(ours, Buffer.from('probe')));
  } catch (cause) {
    throw new Error('This recipe needs a Node with OpenSSL 3.2 or later', { cause });
  }
  return envelope({
    open(text, ctx) {
      const keyText = crypto.privateDecrypt(ours, fromBase64(ctx.get('encrypt-key'))).toString();
      // Buffer skips the quotes that axios puts around the base64.
      return aes(fromBase64(keyText)).decrypt(fromBase64(text)).toString();
    },
    seal(text, ctx) {
      const key = crypto.randomBytes(32);
      const keyText = Buffer.from(key.toString('base64'));
      ctx.set('encrypt-key', crypto.publicEncrypt(theirs, keyText).toString('base64'));
      return aes(key).encrypt(Buffer.from(text)).toString('base64');
    },
  });
}

/** A route with no name makes the page's login hang, so it is named by its place. */
function withNames(routes: MenuRoute[], above = 'Menu'): MenuRoute[] {
  return routes.map((route, index) => {
    const place = `${above}-${index}`;
    return { name: place, ...route, children: withNames(route.children, place) };
  });
}

const ok = (data: unknown = null) => ({ code: 200, msg: '操作成功', data });
/** Declares what `ok` gives. */
const answer = (data: Parameters<typeof shape>[0][string]) =>
  shape({ code: 'number', msg: 'string', data });

/** What the page's frame asks for, with an answer that keeps it from showing an error. */
const PLACEHOLDERS = new Map<string, unknown>([['GET /resource/sse/close', null]]);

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

@Controller('/crm/customer')
class Customers {
  // The page calls this with the header isEncrypt: 'true'.
  @Post()
  @RequirePermission('crm:customer:add')
  @DecryptMethod(Customer)
  @EncryptMethod(answer(Customer))
  add(customer: Customer) {
    return ok(customer);
  }
}

const UserInfo = shape({
  user: { userId: 'json', userName: 'string', nickName: 'string' },
  roles: ['string'],
  permissions: ['string'],
});

export function ruoyiVuePlus(options: Options) {
  // The page never refreshes its token. A logout or a kick still ends it at once.
  const auth = createAuth({ captcha: true, tokens: { ttl: 12 * 3_600_000 }, ...options.auth });
  const login = auth.routes({
    paths: { captcha: false, me: false, refresh: false, logout: false },
    fields: { captchaId: 'uuid', captcha: 'code' },
    format: (tokens) => ok({ access_token: tokens?.token, expire_in: tokens?.expiresIn }),
  });

  @Controller()
  class Session {
    @Get('/auth/tenant/list')
    @PlainResponse(answer({ tenantEnabled: 'boolean' }))
    tenants() {
      return ok({ tenantEnabled: false });
    }

    @Get('/auth/code')
    @PlainResponse(answer({ captchaEnabled: 'boolean', uuid: 'string', img: 'string' }))
    async captcha() {
      if (options.auth.captcha === false) return ok({ captchaEnabled: false });
      const { captchaId, image } = await auth.captcha();
      return ok({ captchaEnabled: true, uuid: captchaId, img: image.split(',')[1] });
    }

    @Get('/system/user/getInfo')
    @PlainResponse(answer(UserInfo))
    async user(_input: unknown, { state: { user } }: Context) {
      const rows = await options.menus();
      const disabled: unknown[] = [0, false, 'disabled'];
      const pages = rows.filter((row) => row.type === 'menu' && !disabled.includes(row.status));
      const pageCodes = pages.map((row) => row.permission ?? '');
      return ok({
        user: { userId: user.id, userName: user.username, nickName: user.username },
        // The page ignores the permissions of a user with no roles, and knows no wildcard grants.
        roles: user.roles.length > 0 ? user.roles : ['ROLE_DEFAULT'],
        permissions: [
          ...pageCodes.filter((code) => hasPermission(user, code)),
          ...buildMenus(rows, user).buttons,
        ],
      });
    }

    @Get('/system/menu/getRouters')
    @PlainResponse(answer('json'))
    async routes(_input: unknown, ctx: Context) {
      return ok(withNames(buildMenus(await options.menus(), ctx.state.user).routes));
    }

    // The page also logs out once its session has ended, and is stuck if that fails.
    @Post('/auth/logout')
    @PlainResponse(answer('json'))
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
      return { code: ctx.path === '/auth/login' ? 500 : code, msg: message, data: null };
    },
  });
  // The ciphertext comes as application/json, which it is not.
  const asText = bodyParser({ enableTypes: ['text'], extendTypes: { text: ['application/json'] } });
  const asUsual = bodyParser();
  const rules = accessRules([
    { path: '/auth/**', allow: 'public' },
    // The page calls this beside its logout, and also once its session has ended.
    { path: '/resource/sse/close', allow: 'public' },
    { path: '/**', allow: 'authenticated' },
  ]);

  const routes = controllers([new Session(), new Customers()]);
  const scheme = plusEnvelope(options);
  const exact = fieldCrypto({ scheme, exact: true });
  // For routes that are added with app.use(), which may declare nothing.
  const strict = fieldCrypto({ scheme, strict: true });

  const app = new Koa()
    .use(errors)
    .use(placeholders)
    .use((ctx, next) => (ctx.get('encrypt-key') ? asText : asUsual)(ctx, next))
    .use((ctx, next) => (routes.match(ctx.path, ctx.method).route ? exact : strict)(ctx, next))
    .use(auth.authenticate())
    .use(rules)
    .use(login.routes())
    .use(routes.routes());
  return Object.assign(app, { auth });
}

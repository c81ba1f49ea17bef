// Every limit at its default, but for the first parser's: 100,000 values do not fit in its 1 MB.
import { bodyParser as newBodyParser } from '@koa/bodyparser';
import Router from '@koa/router';
import Koa from 'koa';
import { koaBody } from 'koa-body';
import bodyParser from 'koa-bodyparser';
import * as ours from 'koa-field-crypt';
import { serveParent } from '../server-process.js';
import { JWT_SECRET, KEY, SECRET } from '../work.js';
import { costlyRoutes } from './costly-routes.js';
import { watch } from './watch.js';

class Phones {
  @ours.EncryptField() phones!: string[];
}

class Note {
  @ours.EncryptField({ type: 'json' }) details!: unknown;
  @ours.Nested(() => Phones) contacts!: Phones[];
}

class Masked {
  @ours.Mask('phone') phone = '00000000000';
}

const parsers: Record<string, Koa.Middleware> = {
  '': bodyParser({ jsonLimit: '4mb', formLimit: '1mb' }),
  'koa-bodyparser': bodyParser(),
  '@koa/bodyparser': newBodyParser(),
  'koa-body': koaBody({ includeUnparsed: true }),
};

const store = ours.memoryStore();
const user = { id: 1, username: 'sample' };
const auth = ours.createAuth({
  secret: JWT_SECRET,
  users: { byLogin: () => user, byId: () => user },
});
const gateway = ours.createAuth({ secret: JWT_SECRET, stateless: { user: () => user } });

const echo: Koa.Middleware = (ctx) => void (ctx.body = ctx.state.input);

const anyScheme = ours.acceptPeers({ schemes: ['classic', 'signed'] });

const router = new Router()
  .all('/echo', anyScheme, ours.decrypted(Phones), ours.encrypted(), echo)
  .post('/note', anyScheme, ours.decrypted(Note), ours.encrypted(), echo)
  .post('/rows', ours.encrypted(Phones), (ctx) => void (ctx.body = ctx.request.body))
  .post('/plain', ours.plainResponse(Phones), (ctx) => void (ctx.body = ctx.request.body))
  .post('/unmarked', (ctx) => void (ctx.body = [new Masked(), ctx.request.body]))
  .get('/phones/:count', ours.encrypted(Phones), (ctx) => {
    ctx.body = { phones: Array(Number(ctx.params.count)).fill('00000000000') };
  })
  .get('/ping', (ctx) => void (ctx.body = {}))
  .get('/gateway', gateway.authenticate(), ours.authorize(Boolean), (ctx) => void (ctx.body = {}))
  .post('/sessions', async (ctx) => {
    for (let login = 0; login < 500; login++) await auth.loginAs(ctx, user.id);
    ctx.body = { count: (await auth.sessions(user.id)).length };
  })
  // Through the store itself, since a million signed requests would take minutes.
  .post('/nonces', async () => {
    for (let nonce = 0; ; nonce++) {
      await store.swap(`nonce:${String(nonce).padStart(39, '0')}`, undefined, '1', 600_000);
    }
  });

const rules = Array.from({ length: 1000 }, (_, id): ours.AccessRule => {
  return { path: `/**/a*a*${id}/**/a/**/b`, allow: 'nobody' };
});
const signed = ours.signed({
  keys: { partner: SECRET },
  sm2Keys: { web: process.argv[2]! },
  store,
});
const app = new Koa();
app.silent = true;
app
  .use(watch())
  .use(ours.errorResponses())
  .use((ctx, next) => parsers[ctx.get('x-parser')]!(ctx, next))
  .use(ours.fieldCrypto({ scheme: [ours.classic({ key: KEY }), signed] }))
  .use(auth.authenticate())
  .use(ours.accessRules([...rules, { path: '/**', allow: 'public' }]))
  .use(auth.routes({ encrypt: false }).routes())
  .use(auth.routes({ prefix: '/encrypting-auth' }).routes())
  .use(router.routes())
  .use(costlyRoutes.routes());
serveParent(app);

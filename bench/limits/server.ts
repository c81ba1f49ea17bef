// Every limit at its default, but for the parser's: 100,000 values do not fit in its 1 MB.
import Router from '@koa/router';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import * as ours from 'koa-field-crypt';
import { serveParent } from '../server-process.js';
import { JWT_SECRET, KEY, SECRET } from '../work.js';

class Phones {
  @ours.EncryptField() phones!: string[];
}

const store = ours.memoryStore();
const user = { id: 1, username: 'sample' };
const auth = ours.createAuth({
  secret: JWT_SECRET,
  users: { byLogin: () => user, byId: () => user },
});
const gateway = ours.createAuth({ secret: JWT_SECRET, stateless: { user: () => user } });

const router = new Router()
  .post('/echo', ours.decrypted(Phones), ours.encrypted(), (ctx) => {
    ctx.body = ctx.state.input;
  })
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
  .use(ours.errorResponses())
  .use(bodyParser({ jsonLimit: '4mb' }))
  .use(ours.fieldCrypto({ scheme: [ours.classic({ key: KEY }), signed] }))
  .use(auth.authenticate())
  .use(ours.accessRules([...rules, { path: '/**', allow: 'public' }]))
  .use(auth.routes({ encrypt: false }).routes())
  .use(router.routes());
serveParent(app);

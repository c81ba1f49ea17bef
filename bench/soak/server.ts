import { setImmediate } from 'node:timers/promises';
import Router from '@koa/router';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import * as ours from 'koa-field-crypt';
import { redisStore } from 'koa-field-crypt/redis';
import { connectTo } from '../../test/support/redis-deployments.js';
import { serveParent } from '../server-process.js';
import { JWT_SECRET, KEY, SECRET } from '../work.js';
import { Note, secretOf } from './records.js';

const [address, privateKey] = process.argv.slice(2) as [string, string];
const store = redisStore(connectTo(JSON.parse(address), { socketTimeout: 5000 }));

const byId = async (id: string | number): Promise<ours.UserRecord> => ({
  id,
  username: String(id),
  passwordHash: `{noop}${secretOf(Number(id), 'password')}`,
  permissions: ['note:*'],
});
const auth = ours.createAuth({
  secret: JWT_SECRET,
  store,
  users: { byId, byLogin: (login) => byId(Number(login)) },
  // The soak is about state, and should not spend its time on hashes.
  passwords: { cost: 4 },
});

// The pause lets other requests run before `currentUser()` is asked.
async function callerId(): Promise<number> {
  await setImmediate();
  return ours.currentUser()!.id as number;
}

const router = new Router()
  .get('/notes', ours.requirePermission('note:list'), ours.encrypted(Note), async (ctx) => {
    const owner = await callerId();
    ctx.body = Array.from({ length: 10 }, (_, index) => ({ owner, text: secretOf(owner, index) }));
  })
  .post('/notes', ours.decrypted(Note), ours.encrypted(), async (ctx) => {
    ctx.body = Object.assign(ctx.state.input, { owner: await callerId() });
  })
  .post(
    '/partner',
    ours.acceptPeers({ schemes: ['classic'] }),
    ours.decrypted(Note),
    ours.encrypted(),
    (ctx) => void (ctx.body = ctx.state.input),
  )
  .post('/feedback', ours.decrypted(Note), (ctx) => void (ctx.status = 204))
  .post('/kick', async (ctx) => {
    ctx.body = { kicked: await auth.kickUser(await callerId()) };
  });

const signed = ours.signed({ keys: { partner: SECRET }, sm2Keys: { web: privateKey }, store });
const app = new Koa();
app.silent = true;
app
  .use(ours.errorResponses())
  .use(bodyParser())
  .use(ours.fieldCrypto({ scheme: [signed, ours.classic({ key: KEY })] }))
  .use(auth.authenticate())
  .use(
    ours.accessRules([
      { path: '/auth/**', allow: 'public' },
      { path: '/partner', allow: 'public' },
      { path: '/feedback', allow: 'public' },
      { path: '/admin/**', allow: { roles: 'admin' } },
      { path: '/**', allow: 'authenticated' },
    ]),
  )
  .use(auth.routes().routes())
  .use(router.routes());
serveParent(app);

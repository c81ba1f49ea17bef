// A page of 100 rows, masked or whole, with no trail or with one whose `append` is instant or slow.
import { setTimeout as sleep } from 'node:timers/promises';
import Router from '@koa/router';
import Koa from 'koa';
import bodyParser from 'koa-bodyparser';
import * as ours from 'koa-field-crypt';
import { KEY, page } from '../work.js';
import { serveParent } from '../server-process.js';

class Row {
  @ours.PlainField() id!: number;
  @ours.EncryptField() name!: string;
  @ours.PlainField() sex!: string;
  @ours.EncryptField() @ours.Mask('idCard') idCard!: string;
  @ours.EncryptField() @ours.Mask('phone') phone!: string;
  @ours.PlainField() unit!: string;
}

const APPENDS = {
  'no trail': undefined,
  instant: async () => {},
  '5 ms': () => sleep(5),
  hanging: () => new Promise(() => {}),
};

export type Trail = keyof typeof APPENDS;

const append = APPENDS[process.argv[2] as Trail];
const keys = [{ id: 'a1', secret: 'a1a1a1a1b2b2b2b2c3c3c3c3d4d4d4d4' }];
const Page = ours.shape({ total: 'number', records: [Row] });
const unmask = ['records.idCard', 'records.phone'];
const rows = (count: number): Koa.Middleware => {
  const body = JSON.parse(JSON.stringify(page(count))) as object;
  return (ctx) => void (ctx.body = body);
};

const router = new Router()
  .get('/masked', ours.encrypted(Page), rows(100))
  .get('/whole', ours.encrypted(Page, { unmask }), rows(100))
  .get('/one', ours.encrypted(Page, { unmask }), rows(1))
  .get('/forbidden', (ctx) => void (ctx.status = 403));

const app = new Koa({ proxy: true });
// The load generator takes only a 200.
app.use((ctx, next) => next().then(() => void (ctx.status === 403 && (ctx.status = 200))));
app.use(ours.errorResponses());
if (append) app.use(ours.createAudit({ keys, append }).middleware());
app.use(bodyParser());
app.use(ours.fieldCrypto({ scheme: ours.classic({ key: KEY }), exact: true }));
app.use(router.routes());
serveParent(app);

import Router from '@koa/router';
import bodyParser from 'koa-bodyparser';
import {
  classic,
  createAudit,
  EncryptField,
  errorResponses,
  fieldCrypto,
  Mask,
  PlainField,
} from '../../src/index.js';
import { KEY, send } from '../support/peers.js';
import { serve } from '../support/serve.js';
import { collectWarnings } from '../support/warnings.js';

export const A1 = { id: 'a1', secret: 'a1a1a1a1b2b2b2b2c3c3c3c3d4d4d4d4' };
export const A2 = { id: 'a2', secret: '5e5e5e5e6f6f6f6f7070707081818181' };
export const ID_CARD = '00000019900101001X';

export class Resident {
  @PlainField() id;
  @EncryptField() @Mask('idCard', { unless: 'reveal' }) idCard;
  @Mask('phone', { unless: 'reveal' }) phone;
}

export const resident = (id) => Object.assign(new Resident(), { id, idCard: ID_CARD });

/** A trail over a list. `table.append` can be replaced at any time. */
export function trail(options: any = {}) {
  const rows: any[] = [];
  const batches: any[][] = [];
  const commit = (records) => void rows.push(...records);
  const table = { append: commit as (records) => unknown };
  const audit = createAudit({
    keys: [A1],
    append(records) {
      batches.push(structuredClone(records));
      return table.append(records);
    },
    ...options,
  });
  const details = (action) =>
    rows.filter((row) => row.action === action).map((row) => JSON.parse(row.detail));
  const fail = () => void (table.append = () => Promise.reject(new Error('disk full')));
  const mend = () => void (table.append = commit);
  return { audit, rows, batches, table, commit, details, fail, mend };
}

/** The header `x-user` names the caller, and the one called `manager` sees whole values. */
export function caller(ctx, next) {
  const id = ctx.get('x-user');
  if (id) ctx.state.user = { id, roles: [], permissions: id === 'manager' ? ['reveal'] : [] };
  return next();
}

/** The usual stack, or `layers(middleware)`, around the routes that the test adds. */
export async function auditedApp({ layers, App, ...options }: any = {}) {
  const warnings = collectWarnings('AUDIT_FAILING');
  const parts = trail(options);
  const middleware = parts.audit.middleware();
  const crypto = fieldCrypto({ scheme: classic({ key: KEY }) });
  const stack = layers?.(middleware, crypto) ?? [
    errorResponses(),
    middleware,
    bodyParser(),
    crypto,
  ];
  const router = new Router();
  const server = await serve([...stack, caller, router.routes()], App);
  const get = (path, user = 'manager', headers = {}) =>
    send(server.url + path, { headers: { 'x-user': user, ...headers } });
  return { ...parts, ...server, router, get, warnings };
}

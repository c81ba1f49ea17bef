// The server's side of costly-work.ts.
import Router from '@koa/router';
import type { Context } from 'koa';
import * as ours from 'koa-field-crypt';
import { z } from 'zod';
import { matcherOf } from '../../examples/registry/server/residents/search-text.js';

const times = <T>(length: number, item: (at: number) => T): T[] =>
  Array.from({ length }, (_, at) => item(at));
const plainRows = () => times(10_000, (id) => ({ id, title: 'a' }));

class Entry {
  constructor(members: object) {
    Object.assign(this, members);
  }
}

class Coded {
  kind = 'sample';
  constructor(
    readonly id: number,
    readonly labels: Record<string, string>,
  ) {}
  toJSON() {
    return { id: this.id, detail: { kind: this.kind, label: this.labels[`code${this.id}`] } };
  }
}

function holding(json: object) {
  const held = new Map<number, Entry>();
  for (let id = 0; id < 300_000; id++)
    held.set(id, new Entry({ id, title: 'a', code: `c${id}`, rank: -id, size: id / 2 }));
  return { held, toJSON: () => json };
}

const ownNames = () => times(5000, (at) => new Entry({ [`m${at}`]: `value ${at}` }));

const RESPONSES: Record<string, () => unknown> = {
  cycle() {
    const body = { rows: plainRows(), self: {} };
    return (body.self = body);
  },
  getters() {
    const rows = plainRows();
    const view = (): object => ({
      rows,
      get parent() {
        return view();
      },
    });
    return view();
  },
  tripled: () =>
    times(15, () => 0).reduce<object>((below) => ({ three: [below, below, below] }), {}),
  wrappers() {
    const rows = plainRows();
    const view = (): object => ({ toJSON: () => ({ rows, parent: view() }) });
    return view();
  },
  total: () => holding({ total: 1 }),
  summary: () => holding({ total: 300_000, first: { id: 0, title: 'a' } }),
  table() {
    const labels = Object.fromEntries(times(20_000, (at) => [`code${at}`, `label ${at}`]));
    return times(10_000, (id) => new Coded(id, labels));
  },
  names() {
    const rows = ownNames();
    return { rows, toJSON: () => ({ rows: rows.map((row) => ({ ...row })) }) };
  },
  lists() {
    const all = plainRows();
    return times(5000, () => ({ tags: [all], toJSON: () => ({ tags: [1] }) }));
  },
};

class Names {
  @ours.Mask('name') names!: string[];
}

const down = () => Promise.reject(new Error('the database is down'));
const refined = z.object({ name: z.string() }).refine(down);

const table = ours
  .createVault({ keys: [{ id: 'k1', secret: '01'.repeat(16) }], indexKeys: ['02'.repeat(16)] })
  .table('samples', { columns: { text: { indexes: { textIndex: 'exact' } } } });
const totp = ours.totpCodes({ secretOf: () => undefined });
const { secret } = totp.createSecret({ issuer: 'Sample', account: 'sample' });

/** Runs `work` on the request's body, and answers with nothing of it. */
function doing(work: (body: never) => unknown) {
  return async (ctx: Context) => {
    await work(ctx.request.body as never);
    ctx.body = {};
  };
}

type Text = { text: string };
const nothing = doing(() => {});

export const costlyRoutes = new Router()
  .get('/responses/:kind', ours.plainResponse(), (ctx) => {
    ctx.body = RESPONSES[ctx.params.kind!]!();
  })
  .post('/refine/1', ours.decrypted(Names, { schema: refined }), nothing)
  .post('/refine/2', ours.decrypted(Names, { schema: refined.refine(down) }), nothing)
  .post('/masked', ours.decrypted(Names), nothing)
  .post(
    '/vault/rows',
    doing((rows: Text[]) => table.seal(rows)),
  )
  .post(
    '/vault/lookup',
    doing(({ text }: Text) => table.lookup('textIndex', text)),
  )
  .post(
    '/totp',
    doing(({ text }: Text) => totp.matches(secret, text)),
  )
  .post(
    '/search',
    doing(({ text }: Text) => matcherOf(text)(text)),
  );

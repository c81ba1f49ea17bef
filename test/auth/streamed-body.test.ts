import { Readable, Transform } from 'node:stream';
import { text } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import compress from 'koa-compress';
import { describe, expect, it, vi } from 'vitest';
import { currentUser } from '../../src/index.js';
import { authApp, bearer } from './app.js';

// Enough to fill every buffer, so that later rows are asked for by the socket.
const ROWS = 40;
const row = () => `${currentUser()?.username}\n`.padEnd(20_000);

async function* rows() {
  for (let at = 0; at < ROWS; at++) yield await setImmediate().then(row);
}

function counted(give, end) {
  let left = ROWS;
  return (target) => (left-- > 0 ? give(target) : end(target));
}

function webRows() {
  const pull = counted(
    (controller) => controller.enqueue(Buffer.from(row())),
    (controller) => controller.close(),
  );
  return new ReadableStream({ pull });
}

const BODIES = {
  'an async generator': () => Readable.from(rows()),
  'a read callback': () => {
    const read = counted(
      (stream) => stream.push(row()),
      (stream) => stream.push(null),
    );
    const stream = new Readable({ read: () => read(stream) });
    return stream;
  },
  'a transform': () =>
    Readable.from(Array(ROWS).fill('x')).pipe(
      new Transform({ transform: (_chunk, _encoding, done) => done(null, row()) }),
    ),
  'a generator behind a pipe': () =>
    Readable.from(rows()).pipe(
      new Transform({ transform: (chunk, _encoding, done) => done(null, chunk) }),
    ),
  'a web stream': webRows,
  'a web stream of a generator': () => (ReadableStream as any).from(rows()),
  'a web stream behind a pipe': () => webRows().pipeThrough(new TransformStream()),
  'a Response': () => new Response(webRows()),
};

async function collect(ctx, next) {
  await next();
  if (ctx.path === '/export') ctx.body = await text(ctx.body.body ?? ctx.body);
}

async function exporting(body, before: any[] = []) {
  function route(ctx, next) {
    if (ctx.path !== '/export') return next();
    ctx.body = body(ctx);
    ctx.type = 'text';
  }
  return authApp({}, { before, after: [route] });
}

async function expectOwnRows(body, before) {
  const app = await exporting(body, before);
  await Promise.all(
    ['ann', 'bob', undefined].map(async (name) => {
      const headers = name ? bearer((await app.tokens(name)).token) : {};
      const names = (await app.call('/export', { headers })).text.trim().split(/\s+/);
      expect(names).toEqual(Array(ROWS).fill(String(name)));
    }),
  );
}

describe.each(Object.entries(BODIES))('currentUser() in %s', (_, body) => {
  it('that Koa reads', () => expectOwnRows(body, []));
  it('that a layer above collects', () => expectOwnRows(body, [collect]));
});

it('currentUser() in a stream that is compressed', () =>
  expectOwnRows(BODIES['an async generator'], [compress({ br: false })]));

it('currentUser() in a bare generator that a layer above reads', () =>
  expectOwnRows(rows, [collect]));

it.each([
  ['Node', (source) => Readable.from(source)],
  ['web', (source) => (ReadableStream as any).from(source)],
])("currentUser() in a %s stream's clean-up when the caller leaves", async (_, streamOf) => {
  const closedFor: unknown[] = [];
  async function* endless() {
    try {
      for (;;) yield* rows();
    } finally {
      closedFor.push(currentUser()?.username);
    }
  }
  const app = await exporting(() => streamOf(endless()));
  const headers = bearer((await app.tokens()).token);
  await (await fetch(`${app.url}/export`, { headers })).body!.cancel();
  await vi.waitFor(() => expect(closedFor).toEqual(['ann']), 30_000);
});

it('a Response keeps its status and headers, and later changes to them', async () => {
  function route(ctx) {
    ctx.body = new Response('rows', { status: 201, headers: { 'x-a': '1', 'x-b': '1' } });
    ctx.set('x-b', '2');
  }
  const { status, text, headers } = await (await authApp({}, { after: [route] })).call('/');
  expect([status, text, headers.get('x-a'), headers.get('x-b')]).toEqual([201, 'rows', '1', '2']);
});

import { createCipheriv, createDecipheriv, createHash, hash } from 'node:crypto';
import Router from '@koa/router';
import { instanceToPlain, plainToInstance } from 'class-transformer';
import Koa, { type Middleware } from 'koa';
import bodyParser from 'koa-bodyparser';
import * as ours from 'koa-field-crypt';
import smCrypto from 'sm-crypto';
import {
  ExactPage,
  exactPage,
  ExactRow,
  JWT_SECRET,
  KEY,
  MARKED,
  mapMarked,
  Page,
  page,
  Row,
  SECRET,
} from './work.js';

/** What a contender puts in front of all routes, and around each. */
interface Stack {
  layers?: Middleware[];
  guard?: Middleware[];
  decrypt?: (dto: typeof Row | typeof Page) => Middleware;
  encrypt?: Middleware;
  /** For the short answer to a page. */
  receipt?: Middleware;
  /** The page as the handler holds it. */
  held?: (page: Page) => object;
}

type Message = Row | Page;

const md5 = (text: string): string => createHash('md5').update(text).digest('hex');

function byHand(open: (body: Message) => Message, seal: (body: Message) => object): Stack {
  return {
    decrypt: () => (ctx, next) => {
      ctx.request.body = open(ctx.request.body as Message);
      if (md5(JSON.stringify(ctx.request.body)) !== ctx.get('md5')) ctx.throw(400);
      return next();
    },
    async encrypt(ctx, next) {
      await next();
      const text = JSON.stringify(seal(ctx.body as Message));
      ctx.body = text;
      ctx.set('md5', md5(text));
    },
  };
}

function inPlace(message: Message, change: (value: string) => string): Message {
  for (const one of 'records' in message ? message.records : [message]) {
    for (const name of MARKED) one[name] = change(one[name]);
  }
  return message;
}

const handMade = (): Stack =>
  byHand(
    (body) => {
      const instance =
        'records' in body
          ? { ...body, records: plainToInstance(Row, body.records) }
          : plainToInstance(Row, body);
      return inPlace(instance, (value) => smCrypto.sm4.decrypt(value, KEY));
    },
    (body) =>
      inPlace(instanceToPlain(body) as Message, (value) => smCrypto.sm4.encrypt(value, KEY)),
  );

function nodeCrypto(): Stack {
  const key = Buffer.from(KEY, 'hex');
  return byHand(
    (body) =>
      inPlace(body, (value) => {
        const cipher = createDecipheriv('sm4-ecb', key, null);
        return cipher.update(value, 'hex', 'utf8') + cipher.final('utf8');
      }),
    (body) =>
      mapMarked(body, (value) => {
        const cipher = createCipheriv('sm4-ecb', key, null);
        return cipher.update(value, 'utf8', 'hex') + cipher.final('hex');
      }),
  );
}

const receipt = ours.plainResponse(ours.shape({ last: 'string' }));

function library(scheme: ours.Scheme, ...more: Middleware[]): Stack {
  return {
    layers: [
      ours.errorResponses(),
      bodyParser(),
      ours.fieldCrypto({ scheme, strict: true }),
      ...more,
    ],
    decrypt: ours.decrypted,
    encrypt: ours.encrypted(),
    receipt,
  };
}

function exact(scheme: ours.Scheme): Stack {
  return {
    layers: [ours.errorResponses(), bodyParser(), ours.fieldCrypto({ scheme, exact: true })],
    decrypt: (dto) => ours.decrypted(dto === Page ? ExactPage : ExactRow),
    encrypt: ours.encrypted(),
    receipt,
    held: exactPage,
  };
}

/**
 * What no library can save: plain Koa writes the page, one OpenSSL call encrypts as many bytes as
 * its fields have, and one hashes the text. The ciphertexts in the answer were made beforehand.
 */
function limit(): Stack {
  const cipher = createCipheriv('sm4-ecb', Buffer.from(KEY, 'hex'), null).setAutoPadding(false);
  const blocks = new Map<unknown, Buffer>();
  return {
    held(plain) {
      const sealed = mapMarked(plain, (value) => smCrypto.sm4.encrypt(value, KEY)) as Page;
      const hex = sealed.records.flatMap((one) => MARKED.map((name) => one[name])).join('');
      blocks.set(sealed, Buffer.from(hex, 'hex'));
      return sealed;
    },
    async encrypt(ctx, next) {
      await next();
      cipher.update(blocks.get(ctx.body)!);
      const text = JSON.stringify(ctx.body);
      ctx.body = text;
      ctx.set('md5', hash('md5', text));
    },
  };
}

async function withLogin(): Promise<Stack> {
  const passwordHash = await ours.passwordEncoder().hash('sample password');
  const user = { id: 1, username: 'sample', passwordHash, permissions: ['row:list'] };
  const users = { byLogin: async () => user, byId: async () => user };
  const auth = ours.createAuth({ secret: JWT_SECRET, users });
  const rules = ours.accessRules([
    { path: '/auth/**', allow: 'public' },
    { path: '/**', allow: 'authenticated' },
  ]);
  const login = auth.routes({ encrypt: false }).routes() as Middleware;
  return {
    ...library(ours.classic({ key: KEY }), auth.authenticate(), rules, login),
    guard: [ours.requirePermission('row:list')],
  };
}

const STACKS = {
  'plain Koa': (): Stack => ({}),
  'hand-made': handMade,
  'node:crypto per field': nodeCrypto,
  classic: () => library(ours.classic({ key: KEY })),
  signed: () => library(ours.signed({ keys: { bench: SECRET } })),
  'classic + login': withLogin,
  'classic, exact': () => exact(ours.classic({ key: KEY })),
  'signed, exact': () => exact(ours.signed({ keys: { bench: SECRET } })),
  'plain Koa + SM4 + MD5': limit,
};

export type Contender = keyof typeof STACKS;

export async function contenderApp(name: Contender): Promise<Koa> {
  const {
    layers = [bodyParser()],
    guard = [],
    decrypt,
    encrypt,
    receipt,
    held,
  } = await STACKS[name]();
  const pages = new Map<string, object>();
  function pageOf(rows: string): object {
    if (!pages.has(rows)) pages.set(rows, held?.(page(Number(rows))) ?? page(Number(rows)));
    return pages.get(rows)!;
  }
  const steps = (...list: (Middleware | undefined)[]) => [
    ...guard,
    ...list.filter((step) => !!step),
  ];
  const router = new Router()
    .get('/page/:rows', ...steps(encrypt), (ctx) => {
      ctx.body = pageOf(ctx.params.rows!);
    })
    .post('/page', ...steps(decrypt?.(Page), receipt), (ctx) => {
      ctx.body = { last: (ctx.request.body as Page).records.at(-1)!.idCard };
    })
    .post('/echo', ...steps(decrypt?.(Row), encrypt), (ctx) => {
      ctx.body = ctx.request.body;
    });
  const app = new Koa();
  for (const layer of layers) app.use(layer);
  app.use(router.routes());
  return app;
}

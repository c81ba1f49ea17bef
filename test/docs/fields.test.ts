// Runs the code of the pages on fields as it stands there, and checks what their text says of it.
import { format } from 'node:util';
import { compileFunction } from 'node:vm';
import Router from '@koa/router';
import * as transformer from 'class-transformer';
import { transformSync } from 'esbuild';
import bodyParser from 'koa-bodyparser';
import { expect, test } from 'vitest';
import * as client from '../../src/client/index.js';
import * as library from '../../src/index.js';
import { examples, promisedOutput } from '../support/doc-examples.js';
import { serve } from '../support/serve.js';

const key = '0123456789abcdef0123456789abcdef';
const ID_CARD = '990000000000000001';
const PHONE = '13800000001';
const ROW = { id: 1, idCard: ID_CARD, phone: PHONE, passwordHash: 'stays in' };
const scheme = library.classic({ key });
const { decrypted, encrypted, fieldCrypto } = library;

/** Runs blocks as one program, and gives its classes and constants with what it printed. */
async function run(blocks: string[], given = {}) {
  const source = blocks.join('\n').replace(/^import .*$/gm, '');
  const names = Array.from(source.matchAll(/^(?:class|const) (\w+)/gm), ([, name]) => name);
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(source, { loader: 'ts', target: 'es2022', tsconfigRaw });
  let printed = '';
  const console = { log: (value) => (printed += `${format(value)}\n`) };
  const scope = { ...library, ...transformer, scheme, console, findRows: () => [ROW], ...given };
  const program = compileFunction(
    `return (async () => { ${code}; return { ${names} }; })()`,
    Object.keys(scope),
  );
  return { ...(await program(...Object.values(scope))), printed };
}

/** Serves what the blocks mount, and then their routes. `X-Permission` stands in for a login. */
async function served(blocks: string[], first: any[] = [], given = {}) {
  const router = new Router();
  const layers = [library.errorResponses(), bodyParser(), ...first];
  const app = { use: (layer) => layers.push(layer) };
  const made = await run(blocks, { app, router, ...given });
  const user = (ctx, next) => {
    ctx.state.user = { id: 1, roles: [], permissions: [ctx.get('X-Permission')] };
    return next();
  };
  const { url } = await serve([user, ...layers, router.routes()]);
  const api = client.createClient({ baseUrl: url, scheme: client.classic({ key }) });
  return { ...made, url, api };
}

const exact = () => [fieldCrypto({ scheme, exact: true })];
const holding = (permission) => ({ headers: { 'X-Permission': permission } });
const echo = (ctx) => void (ctx.body = ctx.state.input);

test('fields.md', async () => {
  const accounts = "router.post('/accounts', decrypted(Account), encrypted(Account), echo);";
  const [wrapper] = examples('fields.md').filter((code) => code.includes('await next()'));
  const blocks = [...examples('fields.md').filter((code) => code !== wrapper), accounts];
  const { api, Person, Resident, Page } = await served(blocks, [], { handler: echo, echo });
  const person = { id: 1, idCard: ID_CARD };

  expect(await api.get('/me')).toEqual({ id: 1, idCard: expect.stringMatching(/^[\da-f]{64}$/) });
  expect(await api.get('/me', { decrypt: Person })).toEqual(person);
  expect(await api.get('/residents', { decrypt: Page })).toEqual({
    code: 200,
    data: { total: 1, records: [{ ...person, phones: [] }] },
  });

  const resident = { ...person, phones: [PHONE], born: new Date(0), family: [person] };
  const fields = { encrypt: Resident, decrypt: Resident };
  expect(await api.post('/residents', { ...resident, admin: true }, fields)).toEqual(resident);

  const saving = { encrypt: Person, decrypt: Person, ...holding('save') };
  expect(await api.post('/people', person, saving)).toEqual(person);

  const { api: wrapping } = await served([blocks[0], wrapper]);
  expect(await wrapping.get('/me', { decrypt: ['data.idCard'] })).toEqual({
    code: 0,
    data: person,
  });

  const account = { id_card: ID_CARD, name: ' Sample ', password: 'sample' };
  const paths = { encrypt: ['id_card', 'password'], decrypt: ['id_card'] };
  expect(await api.post('/accounts', account, paths)).toEqual({ id_card: ID_CARD, name: 'Sample' });
});

test('not-exact.md', async () => {
  const { Person } = await run([examples('fields.md')[0].split('app.use')[0]]);
  const handler = (ctx) => void (ctx.body = { code: 0, data: [{ ...ROW, phone: undefined }] });
  const strict = [fieldCrypto({ scheme, strict: true })];
  const { api } = await served(examples('not-exact.md'), strict, { Resident: Person, handler });
  const rowAt = async (path) => (await api.get(path, { decrypt: ['data[].idCard'] })).data[0];

  expect(await rowAt('/before')).toEqual({ id: 1, idCard: ID_CARD, passwordHash: 'stays in' });
  expect(await rowAt('/after')).toEqual({ id: 1, idCard: ID_CARD });
});

test('input.md', async () => {
  const { Filter } = await run([examples('input.md')[0]]);
  const inputs: unknown[] = [];
  const router = new Router().get('/', decrypted(Filter), encrypted(Filter), (ctx) => {
    inputs.push(ctx.state.input);
    echo(ctx);
  });
  const noDigest = fieldCrypto({ scheme: library.classic({ key, digest: false }), exact: true });
  const { url } = await serve([library.errorResponses(), noDigest, router.routes()]);
  const statusOf = async (query) => (await fetch(`${url}/?${query}`)).status;

  expect(await statusOf('page=2&since=2024-05-06&status=new')).toBe(200);
  expect(inputs).toEqual([{ page: 2, since: new Date('2024-05-06'), status: ['new'] }]);
  expect(await statusOf('page=')).toBe(400);
  expect(await statusOf('since=2024-05-06T07:08:09+08:00')).toBe(400);
  expect(await statusOf('since=2024-05-06T07:08:09%2B08:00')).toBe(200);
});

test('masks.md', async () => {
  const blocks = examples('masks.md');
  const handler = (ctx) => void (ctx.body = ROW);
  const { api, url, Customer, printed } = await served(blocks, exact(), { handler });
  const get = (path, permission) => api.get(path, { decrypt: Customer, ...holding(permission) });

  expect(await get('/customers', 'other')).toEqual([{ phone: '138****0001' }]);
  expect(await get('/customers', 'customer:phone')).toEqual([{ phone: PHONE }]);
  expect(await get('/customers/1/phone', 'customer:reveal')).toEqual({ phone: PHONE });
  await expect(get('/customers/1/phone', 'other')).rejects.toMatchObject({ code: 'FORBIDDEN' });
  expect(await (await fetch(`${url}/customers.txt`)).text()).toBe('138****0001');
  expect(printed).toBe(promisedOutput(blocks.join('')));
});

test('route-review.md', async () => {
  const blocks = examples('route-review.md');
  const { printed, document } = await run(blocks);

  expect(printed).toBe(promisedOutput(blocks.join('')));
  expect(document.openapi).toMatch(/^3\.1\./);
});

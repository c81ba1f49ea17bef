// The document against a real validator, openapi-typescript, and the app's own answers.
import { cpSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import Router from '@koa/router';
import { Type } from 'class-transformer';
import bodyParser from 'koa-bodyparser';
import * as library from 'koa-field-crypt';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { KEY, send } from '../../support/peers.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { serve } from '../../support/serve.js';

const { decrypted, EncryptField, encrypted, Mask, Nested, PlainField, plainResponse, shape } =
  library;

class Pet {
  @PlainField({ type: 'string' }) name;
}
class Cat extends Pet {
  @EncryptField() chip;
}

class Resident {
  @PlainField() id;
  @EncryptField() @Mask('idCard', { unless: 'reveal' }) idCard;
  @EncryptField() phones: string[] = [];
  @EncryptField({ type: 'json' }) profile;
  @PlainField({ type: 'date' }) movedIn;
  @PlainField({ type: 'date' }) @Mask((text) => `${text.slice(0, 4)}**`) born;
  @EncryptField({ type: 'number' }) @Mask('name') income;
  @Nested(() => Resident, { as: 'list' }) children;
  @Nested(() => Resident) spouse;
  @Nested(() => Pet, { as: 'map' }) byRoom;
  @Type(() => Pet, { discriminator: { property: 'kind', subTypes: [{ name: 'cat', value: Cat }] } })
  pet;
  passwordHash;
}

const resident = {
  id: 1,
  idCard: '000000199001010011',
  phones: ['13800000001', null],
  profile: { a: 1 },
  movedIn: new Date(0),
  born: new Date(0),
  income: 1234,
  children: [{ id: 'x', idCard: null, children: [] }],
  spouse: { id: 2 },
  byRoom: { a: { name: 'Sample' } },
  pet: { kind: 'cat', chip: 'c' },
  passwordHash: 'sample-hash',
};
const answering = (body) => (ctx) => void (ctx.body = body);
const Filter = shape({ page: 'number', since: 'date', ids: ['string'], range: { from: 'number' } });
const Twin = class Resident {};
PlainField()(Twin.prototype, 'other');

const router = new Router({ prefix: '/api' })
  .get(
    '/residents',
    decrypted(Filter),
    encrypted(shape({ total: 'number', records: [Resident] })),
    answering({ total: 1, records: [resident] }),
  )
  .post(
    '/residents',
    library.requirePermission('add'),
    decrypted([Resident]),
    encrypted([Resident]),
    answering([]),
  )
  .get('/residents/:id', encrypted(Resident), answering(resident))
  .delete('/residents/:number', answering(null))
  .get(
    '/residents/:id/id-card',
    library.requireRecentLogin(),
    encrypted(Resident, { unmask: ['idCard'] }),
    answering(resident),
  )
  .get('/clear{/:day}', plainResponse([Resident]), answering([resident]))
  .get('/twin', encrypted(Twin), answering({ other: 1 }))
  .get(
    '/loose',
    encrypted(Resident, { at: 'data', exact: false }),
    answering({ code: 0, data: [{ id: 1 }] }),
  )
  .all('/files/*path', answering('text'));
const rules = library.accessRules([
  { path: '/api/files/**', allow: { roles: ['clerk'] } },
  { path: '/**', allow: 'public' },
]);
const crypto = library.fieldCrypto({
  scheme: library.classic({ key: KEY, digest: false }),
  exact: true,
});
const users = { byLogin: async () => undefined, byId: async () => undefined };
const auth = library.createAuth({ secret: 'a sample secret that is long enough', users });

const folder = scratchFolder();
const tool = createRequire(join(folder.path, 'package.json'));
let document;

beforeAll(async () => {
  cpSync(join(ROOT, 'test/fixtures/openapi'), folder.path, { recursive: true });
  await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], {
    cwd: folder.path,
  });
  const info = { title: 'Sample', version: '1' };
  document = await library.openApi(
    [router, auth.routes(), new Router().get(/^\/x/, answering(''))],
    { info, rules },
  );
  writeFileSync(join(folder.path, 'api.json'), JSON.stringify(document));
});
afterAll(folder.remove);

test('is valid OpenAPI 3.1', async () => {
  const { Validator } = tool('@seriousme/openapi-schema-validator');
  expect(await new Validator().validate(structuredClone(document))).toEqual({ valid: true });
  expect(Object.keys(document.paths).filter((path) => path.startsWith('/api'))).toEqual(
    [
      'residents',
      'residents/{id}',
      'residents/{id}/id-card',
      'clear',
      'clear/{day}',
      'twin',
      'loose',
      'files/{path}',
    ].map((path) => `/api/${path}`),
  );
});

test('shows ciphertext, masks, who may call, and what is incomplete', () => {
  const { paths, components } = document;
  expect(components.schemas.Resident.properties.idCard).toEqual({
    type: ['string', 'null'],
    'x-encrypted': { type: 'string' },
    'x-mask': 'idCard unless reveal',
  });
  expect(components.schemas.ResidentUnmasked.properties.idCard).not.toHaveProperty('x-mask');
  expect(JSON.stringify(document)).not.toContain('passwordHash');
  expect(paths['/api/residents'].get.security).toEqual([]);
  expect(paths['/api/residents'].post).toMatchObject({
    security: [{ token: [] }],
    'x-access': { open: false, guards: ['requirePermission(add)'] },
  });
  expect(paths['/api/files/{path}'].put['x-access'].rules).toEqual([
    { path: '/api/files/**', allow: 'roles clerk' },
  ]);
  expect(paths['/api/residents/{id}/id-card'].get).toMatchObject({
    'x-unmasked': ['idCard'],
    'x-access': { recentLogin: 300_000 },
  });
  const incomplete = Object.keys(paths).filter((path) =>
    Object.values<any>(paths[path]).some((one) => one['x-incomplete']),
  );
  expect(incomplete).toEqual([
    '/api/loose',
    '/auth/me',
    '/auth/login',
    '/auth/refresh',
    '/auth/logout',
  ]);
});

test('real answers fit their schemas, and an undeclared member would not', async () => {
  const ajv = tool('ajv-formats')(new (tool('ajv/dist/2020'))({ strict: false }));
  const { url } = await serve([library.errorResponses(), bodyParser(), crypto, router.routes()]);
  const checker = (path, status) =>
    ajv.compile({
      ...document.paths[path].get.responses[status].content['application/json'].schema,
      components: document.components,
    });
  for (const path of ['residents', 'residents/{id}', 'clear', 'twin', 'loose'].map(
    (one) => `/api/${one}`,
  )) {
    const { status, json } = await send(url + path.replace('{id}', '1'));
    const fits = checker(path, 200);
    expect([status, fits(json), fits.errors]).toEqual([200, true, null]);
  }
  const refused = await send(`${url}/api/residents?page=x`);
  expect([refused.status, checker('/api/residents', 'default')(refused.json)]).toEqual([400, true]);
  expect(checker('/api/residents/{id}', 200)({ spouse: { passwordHash: 'x' } })).toBe(false);
});

test('openapi-typescript makes types of it, and so does shape', async () => {
  const bin = (name) => join(folder.path, 'node_modules/.bin', name);
  await run(bin('openapi-typescript'), ['api.json', '-o', 'api.ts'], { cwd: folder.path });
  writeFileSync(
    join(folder.path, 'use.ts'),
    `import type { paths } from './api';
    import { shape } from '${ROOT}dist/dto/marks/shape';
    type List = paths['/api/residents']['get'];
    declare const page: List['responses'][200]['content']['application/json'];
    export const idCard: string | null | undefined = page.records?.[0]?.children?.[0]?.idCard;
    export const query: List['parameters']['query'] = { page: 1, ids: ['a'], range: { from: 1 } };
    // @ts-expect-error It is not declared.
    page.records?.[0]?.passwordHash;
    class Row { name = '' }
    const made = new (shape({ at: 'date', data: { records: [Row] } }))();
    export const parts: [Date, string] = [made.at, made.data.records[0].name];
    // @ts-expect-error A date is no text.
    made.at = '';`,
  );
  const flags = [
    '--strict',
    '--noEmit',
    '--skipLibCheck',
    '--target',
    'es2022',
    '--moduleResolution',
    'bundler',
    '--module',
    'esnext',
    '--types',
    'node',
  ];
  expect(await run(bin('tsc'), [...flags, 'use.ts'], { cwd: folder.path })).toBe('');
});

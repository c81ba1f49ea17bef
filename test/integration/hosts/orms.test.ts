// Real Sequelize, TypeORM and MikroORM models on PostgreSQL, and real Mongoose models on
// MongoDB. The queries are in test/fixtures/hosts/orms. The tests under `exact`, which add Prisma
// and Kysely, share this file's installation and servers.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CARD_NO, CLERK, FIRST, FORTUNE, SECOND } from '../../fixtures/hosts/orms/samples.js';
import { startMongoDb, startPostgres } from '../../support/databases.js';
import { KEY, SECRET, send } from '../../support/peers.js';
import { describeExactRows } from './exact-rows.js';
import { caller, hidden, hiddenNumber, inClear, SCHEMES } from './callers.js';
import { installFixture } from './fixture.js';

const first = { idCard: hidden(FIRST.idCard), phone: '138****0001', balance: hiddenNumber(1.1) };
const second = { idCard: hidden(SECOND.idCard), phone: '138****0002', balance: hiddenNumber(2500) };
const clerk = { mobile: '139****0003' };
const account = { cardNo: hidden(CARD_NO) };
const unit = { title: 'Sample Unit', residents: [first, second] };

const MARKED = [FIRST.idCard, SECOND.idCard, CARD_NO, FORTUNE];
const MASKED = [FIRST.phone, SECOND.phone, CLERK.mobile];
const EXCLUDED = [FIRST.passwordHash, SECOND.passwordHash, CLERK.pin];
const found = (values: string[], text: string) => values.filter((value) => text.includes(value));

interface Queries {
  /** What every kind of route sends, but for an unmarked one that would send a marked value. */
  instances: Record<string, object>;
  /** Data without marks of its own: what a route that names the DTO sends. */
  rows: Record<string, object>;
  /** What an encrypting route refuses. */
  refused: string[];
}

const SHARED: Queries = {
  instances: {
    one: first,
    list: [first, second],
    page: { count: 2, rows: [first, second] },
    'empty-page': { count: 0, rows: [] },
    ids: [{}, {}],
    'raw-ids': [{}, {}],
    'to-many': unit,
    'to-one': { ...second, spouse: first },
    'masks-only': { clerks: [clerk] },
    map: { byId: { 1: first } },
  },
  rows: { rows: [first, second] },
  refused: [],
};

const ORMS: Record<string, Queries> = {
  sequelize: {
    instances: {
      'page-without-at': { count: 2, rows: [first, second] },
      deep: { ...first, unit: { clerks: [clerk] } },
      separate: unit,
      through: { members: [{ ...first, Membership: account }] },
      defined: { account },
      virtual: { birthday: hidden('19900101') },
      'own-to-json': { ...unit, kind: 'unit' },
      'renaming-to-json': { people: [first, second] },
      'reloaded-after-change': unit,
      'built-with-children': { residents: [first] },
      'set-data-value': { head: first },
      'data-values': unit,
    },
    rows: {},
    refused: [
      'flattened-early',
      'raw-dotted',
      'raw-masks-only',
      'aliased-in-child',
      'raw-nested',
      'raw-snake-case',
      'aliased-column',
    ],
  },
  typeorm: {
    instances: {
      tuple: [[first, second], 2],
      embedded: { account: { ...account, credit: hiddenNumber(1.1) } },
      lazy: { __members__: [first] },
      'join-and-map': { head: first },
    },
    rows: {
      'saved-literal': first,
      'raw-renamed-back': [{ idCard: first.idCard }, { idCard: second.idCard }],
    },
    refused: ['raw-many', 'raw-masks-only', 'raw-and-entities', 'raw-joined', 'returning'],
  },
  'mikro-orm': {
    instances: {
      unpopulated: { title: 'Sample Unit' },
      'loaded-but-unpopulated': { guest: 1 },
      'both-ways': { ...unit, clerks: [clerk] },
      'many-to-many': { account, members: [first], head: second },
      reference: { guest: first },
      'bare-reference': first,
      'bare-collection': [first, second],
      'collection-of-ids': { residents: [1, 2] },
      'some-fields': { residents: [{ idCard: first.idCard }, { idCard: second.idCard }] },
      cursor: { items: [first, second] },
      serializer: { holder: first.idCard },
      'renamed-relation': { owner: second },
      'renamed-masks-only': { servedBy: clerk },
      'exposed-name': { number: account.cardNo },
      'hidden-property': { id: 1 },
    },
    rows: {},
    refused: ['renamed-property', 'flattened-early', 'serialized', 'raw-snake-case', 'raw-joined'],
  },
  mongoose: {
    instances: {
      unpopulated: { residents: [1, 2] },
      'virtual-populate': { people: [first, second] },
      'populated-map': { byRole: { head: first } },
      alias: { ...account, number: account.cardNo },
      'bare-array': [first, second],
      updated: first,
      discriminator: first,
    },
    rows: {
      ...Object.fromEntries(
        ['subdocuments', 'lean-subdocuments'].map((name) => [
          name,
          {
            ...account,
            main: account,
            others: [account],
            bank: account,
            byName: { spare: account },
          },
        ]),
      ),
      typegoose: account,
      aggregate: [first, second],
    },
    refused: [
      'undeclared-subdocuments',
      'typegoose-undeclared',
      'flattened-early',
      'lean-populated',
      'aggregate-lookup',
    ],
  },
};

let fixture: Awaited<ReturnType<typeof installFixture>>;
let postgres, mongo;
beforeAll(async () => {
  postgres = await startPostgres();
  mongo = await startMongoDb();
  fixture = await installFixture('orms');
}, 600_000);
afterAll(async () => {
  await fixture?.close();
  await postgres?.close();
  await mongo?.close();
});

async function startOn(orm: string, folder = '.') {
  const DATABASE_URL = await (orm === 'mongoose' ? mongo : postgres).createDatabase();
  // Away from UTC, a day that is read as local midnight shows.
  const variables = { DATABASE_URL, SM4_KEY: KEY, PARTNER_SECRET: SECRET, TZ: 'Asia/Shanghai' };
  return fixture.start(`${folder}/${orm}.js`, variables);
}

describeExactRows((orm) => startOn(orm, 'exact'));

describe.each(Object.keys(ORMS))('%s, not exact', (orm) => {
  const instances = Object.entries({ ...SHARED.instances, ...ORMS[orm].instances });
  const rows = Object.entries({ ...SHARED.rows, ...ORMS[orm].rows });
  let app: Awaited<ReturnType<typeof fixture.start>>;
  beforeAll(async () => void (app = await startOn(orm)));
  afterAll(() => app?.stop());

  describe.each(SCHEMES)('under %s', (scheme) => {
    const call = (...args: Parameters<ReturnType<typeof caller>>) =>
      caller(scheme, app.urls[SCHEMES.indexOf(scheme)])(...args);

    async function expectSent(path: string, expected: object) {
      const { status, data, text, sealed } = await call('GET', path);
      expect
        .soft({ status, data }, `${path} ${text}`)
        .toMatchObject({ status: 200, data: expected });
      const secrets = [...MASKED, ...EXCLUDED, ...(path.startsWith('/plain') ? [] : MARKED)];
      expect.soft(found(secrets, text), path).toEqual([]);
      expect.soft(sealed, path).toBe(scheme === 'signed' || /^\/(named|bare)/.test(path));
    }

    async function expectRefused(path: string) {
      const { status, json, text } = await call('GET', path);
      expect.soft([status, json.error], `${path} ${text}`).toEqual([500, 'PLAINTEXT_BLOCKED']);
      expect.soft(found([...MARKED, ...MASKED, ...EXCLUDED], text), path).toEqual([]);
    }

    test.each(instances)('%s: marks follow the instances on every route', async (name, sent) => {
      await expectSent(`/named/${name}`, sent);
      await expectSent(`/bare/${name}`, sent);
      const hasMarkedValue = JSON.stringify(sent).includes('$hidden');
      await (hasMarkedValue
        ? expectRefused(`/unmarked/${name}`)
        : expectSent(`/unmarked/${name}`, sent));
      // In clear, a decimal goes as the driver gave it.
      const withoutMoney = (key, value) => (/balance|credit/.test(key) ? undefined : value);
      await expectSent(`/plain/${name}`, inClear(JSON.parse(JSON.stringify(sent, withoutMoney))));
    });

    test.each(rows)(
      '%s: encrypted where the route names the DTO, else refused',
      async (name, sent) => {
        await expectSent(`/named/${name}`, sent);
        await expectRefused(`/bare/${name}`);
      },
    );

    test.each(ORMS[orm].refused)('%s: refused', async (name) => {
      await expectRefused(`/named/${name}`);
      await expectRefused(`/bare/${name}`);
    });

    test('money that no number holds exactly is refused, and the log names the mend', async () => {
      await expectRefused('/named/fortune');
      await expect.poll(app.output).toMatch(/named\/fortune.*balance.*'string'/);
    });

    test.each(['/residents', '/as-it-is'])('%s saves a decrypted DTO', async (path) => {
      const plain = { idCard: '000000199001010033', phone: '13800000004', balance: 12.5 };
      const sent = { ...plain, idCard: hidden(plain.idCard), balance: hiddenNumber(12.5) };
      const { status, data } = await call('POST', path, sent);
      expect({ status, data }).toMatchObject({
        status: 200,
        data: { ...sent, phone: '138****0004' },
      });
      const stored = (await call('GET', `/stored/${data.id ?? data._id}`)).json;
      expect({ ...stored, balance: Number(stored.balance) }).toMatchObject(plain);
    });

    // A TypeORM entity has no such members.
    const ownMembers = [
      { dataValues: { phone: '13800000005' }, _doc: { phone: '13800000005' } },
      {
        isNewRecord: false,
        isNew: false,
        $isNew: false,
        _changed: null,
        $__: null,
        __helper: null,
      },
      { save: 1, set: 1, get: 1, validate: 1, toJSON: 1, toObject: 1 },
    ];
    test.each(orm === 'typeorm' ? [] : ownMembers)(
      "a request cannot replace the ORM's own members: %j",
      async (extra) => {
        const sent = { balance: hiddenNumber(12.5) };
        const { status, data, text } = await call('POST', '/as-it-is', { ...sent, ...extra });
        expect({ status, data }, text).toMatchObject({ status: 200, data: sent });
        const { phone, balance } = (await call('GET', `/stored/${data.id ?? data._id}`)).json;
        expect([phone ?? null, Number(balance)]).toEqual([null, 12.5]);
      },
    );

    test('a masked phone that comes back is not saved', async () => {
      const { status, json } = await call('POST', '/as-it-is', first);
      expect([status, json.error]).toEqual([400, 'MASKED_VALUE']);
    });
  });

  describe('redacted, through pino and winston', () => {
    const logged = (name: string) => send(`${app.urls[0]}/logged/${name}`);
    const own = [...instances.map(([name]) => name), 'flattened-early'].filter(
      (name) => name !== 'flattened-early' || orm !== 'typeorm',
    );

    test.each(own)('%s: no marked value, and no query', async (name) => {
      const { json, text } = await logged(name);
      expect([json.promises, json.records.length]).toEqual([0, 4]);
      expect(found([...MARKED, ...MASKED], text)).toEqual([]);
      expect(text).not.toMatch(/\[(cut|unreadable)\]/);
    });

    test('an entity shows its other values, and an error its causes', async () => {
      const { json, text } = await logged('to-many');
      const resident = { idCard: '[hidden]', phone: '[hidden]', passwordHash: '[hidden]' };
      const value = { title: 'Sample Unit', residents: [resident, resident] };
      const cause = { message: 'inner', rows: { found: value }, again: '[circular]' };
      const stack = expect.stringMatching(/^Error: outer\n +at /);
      expect(json.records).toMatchObject([
        { level: 30, value, msg: expect.stringContaining('Sample Unit') },
        { level: 'info', value, message: 'found' },
        { level: 50, msg: 'outer', err: { message: 'outer: inner', stack, broken: '[getter]' } },
        { level: 'error', message: 'outer', stack, cause },
      ]);
      expect(found(EXCLUDED, text)).toEqual([]);
    });
  });

  test('lives, and logs no value', () => {
    expect(app.child.exitCode).toBe(null);
    expect(found([...MARKED, ...MASKED, ...EXCLUDED], app.output())).toEqual([]);
  });
});

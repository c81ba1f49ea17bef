// The rows of six ORMs under `exact`. orms.test.ts runs these tests.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CARD_NO, CLERK, FIRST, FORTUNE, SECOND } from '../../fixtures/hosts/orms/samples.js';
import { send } from '../../support/peers.js';
import { caller, hidden, inClear, SCHEMES } from './callers.js';
import { ANSWERS, LAZY_KINDS } from './exact-answers.js';

const VALUES = [FIRST.idCard, SECOND.idCard, FIRST.phone, CLERK.mobile, CARD_NO, FORTUNE];

const UNDECLARED = { id: 1, _id: '0'.repeat(24), role: 'admin', pin: 'x', note: 'x', unitId: 1 };
const inside = { role: 'admin', pin: 'x' };
const INTRUSIONS = {
  'undeclared columns': UNDECLARED,
  "Sequelize's state": { dataValues: inside, isNewRecord: false, _changed: null, _options: null },
  "Mongoose's state": { _doc: inside, isNew: false, $isNew: false, $__: null, __t: 'Trainee' },
  "MikroORM's state": { __helper: null, __meta: null, __entity: false },
  "TypeORM's state": { __unit__: { id: 1 }, __has_unit__: true },
  methods: { save: 1, set: 1, get: 1, validate: 1, toJSON: 1, toObject: 1 },
};

export function describeExactRows(start) {
  describe.each(Object.keys(ANSWERS))('%s, exact', (orm) => {
    const answers = Object.entries(ANSWERS[orm]);
    let app;
    beforeAll(async () => void (app = await start(orm)));
    afterAll(() => app?.stop());

    /** What a route of the test's own tells, as text behind a label. */
    async function ask(path: string) {
      const { text } = await send(app.urls[0] + path);
      return /^\w+: /.test(text) ? JSON.parse(text.replace(/^\w+: /, '')) : text;
    }
    const callUnder = (scheme) => caller(scheme, app.urls[SCHEMES.indexOf(scheme)]);

    test.each(answers.filter(([, answer]) => !(answer instanceof RegExp)))(
      '%s: the declared members and no query',
      async (name, answer) => {
        for (const scheme of SCHEMES) {
          const { status, data, sealed } = await callUnder(scheme)('GET', `/encrypted/${name}`);
          const log = status === 200 ? scheme : app.output().slice(-600);
          expect({ data, sealed }, log).toEqual({ data: answer, sealed: true });
          expect(await ask('/queries')).toBe(0);
        }
        expect((await send(`${app.urls[0]}/plain/${name}`)).json).toEqual(inClear(answer));
        if (/unnamed|defined/.test(name)) return;
        expect(await ask(`/masked/${name}`)).toEqual(inClear(answer));
        expect(await ask('/queries')).toBe(0);
      },
    );

    test.each(answers.filter(([, answer]) => answer instanceof RegExp))(
      '%s: refused with its mend, and no query',
      async (name, mend) => {
        const before = app.output().length;
        const { status, json, text } = await callUnder('signed')('GET', `/encrypted/${name}`);
        const code = name === 'both-ways' ? 'NOT_SERIALIZABLE' : 'PLAINTEXT_BLOCKED';
        expect([status, json.error], text).toEqual([500, code]);
        expect(await ask('/queries')).toBe(0);
        await expect.poll(() => app.output().slice(before)).toMatch(mend as RegExp);
      },
    );

    if (orm.startsWith('typeorm')) {
      test('is the version that it is named for', () => {
        expect(app.output()).toContain(`Has Connection: ${orm === 'typeorm-0.3'}`);
      });

      test.each(LAZY_KINDS)("%s: a query by the DTO's own getter is counted", async (kind) => {
        expect((await send(`${app.urls[0]}/plain/lazy-${kind}-prying`)).json).toEqual({
          asked: true,
        });
        expect(await ask('/queries')).toBe(1);
      });

      test.each(LAZY_KINDS)('%s: a lazy relation declared as a scalar is refused', async (kind) => {
        const before = app.output().length;
        expect((await send(`${app.urls[0]}/plain/lazy-${kind}-scalar`)).status).toBe(500);
        await expect.poll(() => app.output().slice(before)).toContain('@Nested(() => Dto) unit');
      });
    }

    describe.each('own-dto' in ANSWERS[orm] ? SCHEMES : [])('an entity as input, %s', (scheme) => {
      const sent = { mobile: '13900000009', cardNo: hidden('0000111122229999') };
      const shown = { ...sent, mobile: '139****0009' };

      test.each(Object.entries(INTRUSIONS))('%s cannot be set', async (_, extra) => {
        const before = await ask('/last-clerk');
        const { status, data } = await callUnder(scheme)('POST', '/clerks', { ...sent, ...extra });
        expect({ status, data }).toEqual({ status: 200, data: shown });
        const { id, _id, mobile, cardNo, role, ...others } = await ask('/last-clerk');
        expect({ mobile, cardNo, role }).toEqual({ ...inClear(sent), role: 'clerk' });
        expect([before.id ?? before._id, UNDECLARED._id]).not.toContain(id ?? _id);
        const set = Object.keys(others).filter((name) => others[name] && !name.endsWith('edAt'));
        expect(set).toEqual([]);
      });

      test('filling it starts no query', async () => {
        await ask('/reset');
        expect((await callUnder(scheme)('POST', '/unsaved', sent)).data).toEqual(shown);
        expect(await ask('/queries')).toBe(0);
      });

      test('a mask that comes back is not saved', async () => {
        const { status, json } = await callUnder(scheme)('POST', '/clerks', shown);
        expect([status, json.error]).toEqual([400, 'MASKED_VALUE']);
      });
    });

    test('lives, and logs no value', () => {
      expect(app.child.exitCode).toBe(null);
      const values = [...VALUES, 'sample-hash'];
      expect(values.filter((value) => app.output().includes(value))).toEqual([]);
    });
  });
}

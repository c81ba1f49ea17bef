// What the suites share: services on one database, and the check of what that database holds.
import { inspect } from 'node:util';
import { createVault } from 'koa-field-crypt/vault';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { INDEX_1, K1 } from '../../vault/samples.js';

/** Every sealed sample has this in it, so that one search finds any of them. */
export const SECRET = /S3CR3T|1990-0/i;
export const card = (n: number) => `S3CR3T${String(n).padStart(4, '0')}`;
export const BORN = new Date('1990-01-01T16:30:00.123Z');
export const person = (n: number) => ({
  id: `r${n}`,
  name: `n${n}`,
  idCard: card(n),
  notes: `s3cr3t note ${n}`,
});
export const ids = (rows) => rows.map(({ id }) => id).sort();

export const ID_CARD = { indexes: { idCardIndex: 'exact', idCardTail: { last: 4 } } } as const;
const COLUMNS = {
  idCard: ID_CARD,
  notes: {},
  born: { type: 'date' },
  profile: { type: 'json' },
} as const;
const TABLES = ['visits', 'residents', 'units', 'tickets'];

export type Harness = ReturnType<typeof harness>;

export function harness(dialect: string, name: string, makeApp, createDatabase) {
  const others: any[] = [];
  const it = {
    dialect,
    name,
    /** The service with the first keys, and `rowId` on residents. */
    app: undefined as any,
    url: '',
    orm: undefined as any,
    log: [] as string[],
    createDatabase,
    sql: (text: string): Promise<any[]> => it.app.sql(text),

    /** A further service on the same database. */
    async service({ keys = [K1], indexKeys = [INDEX_1], url = it.url, ...residents }: any = {}) {
      const app = await it.orm.connect(url, (...entry) =>
        it.log.push(inspect(entry, { depth: 3 })),
      );
      others.push(app);
      const vault = createVault({ keys, indexKeys });
      return Object.assign(app, {
        sealed: await app.useVault(vault, { residents: { rowId: 'id', ...residents } }),
      });
    },

    dump: () => it.sql('select * from residents order by id'),

    /** Opens the table without the ORM, and checks each index against its value. */
    async stored({ keys = [K1], indexKeys = [INDEX_1], ...options }: any = {}) {
      const { name = 'residents', rowId } = { rowId: 'id', ...options };
      const table = createVault({ keys, indexKeys }).table(name, { columns: COLUMNS, rowId });
      const dump = await it.dump();
      expect(JSON.stringify(dump)).not.toMatch(SECRET);
      const rows = dump.map(({ id_card, id_card_index, id_card_tail, ...rest }) => ({
        ...rest,
        idCard: id_card,
        idCardIndex: id_card_index,
        idCardTail: id_card_tail,
      }));
      expect(await table.reseal(rows)).toEqual(rows.map(() => ({})));
      return table.open(rows);
    },

    /** The call throws for this reason, shows no value, and changes nothing. */
    async refuses(call: () => unknown, reason: RegExp) {
      const before = await it.dump();
      const error: any = await (async () => call())().then(
        () => undefined,
        (thrown) => thrown,
      );
      expect(`${error?.name}: ${error?.message}`).toMatch(reason);
      expect(inspect(error, { depth: 8 }) + JSON.stringify(error)).not.toMatch(SECRET);
      expect(await it.dump()).toEqual(before);
    },
  };

  beforeAll(async () => {
    it.orm = await makeApp();
    it.url = await createDatabase();
    it.app = await it.service();
    others.length = 0;
    await it.app.sync();
  });
  beforeEach(async () => {
    for (const table of TABLES) await it.sql(`delete from ${table}`);
    it.log.length = 0;
  });
  afterEach(async () => {
    for (const app of others.splice(0)) await app.close();
    expect(it.log.filter((line) => SECRET.test(line))).toEqual([]);
  });
  afterAll(() => it.app?.close());
  return it;
}

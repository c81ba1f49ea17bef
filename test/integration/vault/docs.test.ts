import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { compile, examples, promisedOutput } from '../../support/doc-examples.js';
import { ROOT, run, scratchFolder } from '../../support/processes.js';
import { vectors } from '../../support/vectors.js';
import { INDEX_1, K1 } from '../../vault/samples.js';

const DATABASE = `
import { Kysely, SqliteDialect } from 'kysely';
import driver from 'node-sqlite3-wasm';
import type { Tables as Recipe } from './residents.js';

export type Tables = { residents: Recipe['residents'] & { born: string | null } };
const sqlite = new driver.Database();
sqlite.exec(${JSON.stringify(examples('vault.md', 'sql')[0])});
sqlite.exec("insert into residents (id, name, phone) values ('old', '示例', '10012340009')");
const prepare = (sql: string) => ({
  reader: /^select|returning/.test(sql),
  all: (values: any) => sqlite.all(sql, values),
  run: (values: any) => sqlite.run(sql, values),
});
export const db = new Kysely<Tables>({
  dialect: new SqliteDialect({ database: { prepare } as any }),
});
`;

const DRIVER = `
import { createCipheriv, createDecipheriv, createHash, createHmac } from 'node:crypto';

const keyOf = (name: string) => createHash('md5').update(name).digest();
export const driver = {
  sm4Cbc: async (way: string, key: string, inputs: { iv: Buffer; data: Buffer }[]) =>
    inputs.map(({ iv, data }) =>
      (way === 'encrypt' ? createCipheriv : createDecipheriv)('sm4-cbc', keyOf(key), iv)
        .setAutoPadding(false)
        .update(data),
    ),
  hmacSm3: async (key: string, inputs: Buffer[]) =>
    inputs.map((input) => createHmac('sm3', keyOf(key)).update(input).digest()),
};
`;

const MORE = `
const held = inDevice.table('residents', { dto: Resident });
const heldRow = await held.seal({ id: 'held', name: '', born: new Date(0), phone: '1' });
await db.insertInto('residents').values(heldRow).execute();
const byIndex = everyone.where('phoneIndex', 'in', await held.lookup('phoneIndex', '1'));
console.log((await held.open(await byIndex.executeTakeFirstOrThrow())).born?.getTime()); // 0

type Is<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
true satisfies Is<typeof changes.born, string>;
true satisfies Is<typeof row.phoneIndex, string | null>;
true satisfies Is<typeof heldRow.phone, string>;
true satisfies Is<(typeof found)[0]['born'], Date | null>;
// @ts-expect-error: no such index
void (() => residents.lookup('phoneIdx', ''));
// @ts-expect-error: not selected
void (async () => (await residents.open({ id, born: '' })).phone);

// An index column that is NOT NULL, beside members that are not sealed.
type Strict = { id: number; at: Date; score: string; scoreIndex: string };
class Score {
  id!: number;
  at!: Date;
  @Sealed({ indexes: { scoreIndex: 'exact' } }) score!: number;
}
const scores = vault.table<Score, Strict>('scores', { dto: Score });
const strict: Strict[] = await scores.seal([{ id: 1, at: new Date(), score: 7 }]);
const clear: Score[] = await scores.open(strict);
console.log(clear[0]!.score + 1); // 8

const listed = vault.table('listed', { columns: { born: { type: 'date', indexes: { bornIndex: 'exact' } } } });
const reopened = await listed.open(await listed.seal({ born: new Date() }));
true satisfies Is<typeof reopened.born, Date>;
// @ts-expect-error: no such index
void (() => listed.lookup('born', ''));
// @ts-expect-error: an opened row has no index columns
void reopened.bornIndex;
`;

test('the examples and recipes compile, and print what their comments say', async () => {
  const folder = scratchFolder();
  onTestFinished(folder.remove);
  const java = vectors('classic');
  const plain = java.cases[0].plain.name;
  const hex = JSON.parse(java.cases[0].request.bodies.gson).name;
  const OPEN_JAVA = `
console.log((await fromJava.open({ id: 1, phone: '${hex}' })).phone); // ${plain}
`;
  const pages = {
    guide: examples('vault.md').join('\n') + MORE,
    migration:
      ['vault-migration.md', '../examples/vault/README.md']
        .flatMap((page) => examples(page))
        .join('\n') + OPEN_JAVA,
  };
  const recipes = ['residents.ts', 'reseal-table.ts', 'check-keys.ts'].map((name) => [
    name,
    readFileSync(join(ROOT, 'examples/vault', name), 'utf8'),
  ]);
  await compile(folder.path, {
    ...Object.fromEntries(recipes),
    'database.ts': DATABASE,
    'guide.ts': pages.guide,
    'your-driver.ts': DRIVER,
    'migration.ts': pages.migration,
  });
  const env = { VAULT_KEY: K1.secret, VAULT_INDEX_KEY: INDEX_1, OLD_SM4_KEY: java.key };
  for (const [name, program] of Object.entries(pages)) {
    const output = await run(process.execPath, [join(folder.path, `${name}.js`)], { env });
    expect(output).toBe(promisedOutput(program));
  }
});

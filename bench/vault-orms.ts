// The second half of `npm run bench:vault`: what a plug-in adds to the ORM and `open`. The rows are
// in PostgreSQL, whose own time is not counted. Exits with 1 if a bar is missed.
import { deepStrictEqual } from 'node:assert';
import { randomBytes } from 'node:crypto';
import { useVault as withSequelize } from 'koa-field-crypt/sequelize';
import { useVault as withTypeOrm } from 'koa-field-crypt/typeorm';
import { createVault, Sealed } from 'koa-field-crypt/vault';
import { startPostgres } from '../test/support/databases.js';
import { installOrms } from '../test/support/orms.js';

const [ROUNDS, LOADS, MOST] = [31, 20, 1.2];
const SEALED = { idCard: {}, address: {}, phone: { indexes: { phoneIndex: 'exact' } } } as const;
const TEXTS = ['name', 'idCard', 'address', 'phone', 'phoneIndex'];
const OPTIONS = { residents: { rowId: 'id' } };

const vault = createVault({
  keys: [{ id: 'k1', secret: randomBytes(16) }],
  indexKeys: [randomBytes(16)],
});
const table = vault.table('residents', { rowId: 'id', columns: SEALED });
const people = Array.from({ length: 100 }, (_, at) => ({
  id: at + 1,
  name: `示例${at}`,
  idCard: String(at).padStart(18, '0'),
  address: `示例市示例区${at}号楼`,
  phone: String(10_000_000_000 + at),
}));
const columns = (value: () => object) => Object.fromEntries(TEXTS.map((name) => [name, value()]));

function markSealed(entity: { prototype: object }): void {
  for (const [name, options] of Object.entries(SEALED)) Sealed(options)(entity.prototype, name);
}

interface Contender {
  load(): Promise<object[]>;
  close(): Promise<unknown>;
}

const orms = await installOrms();

async function typeOrm(name: string, url: string, plugIn: boolean): Promise<Contender> {
  const { DataSource, EntitySchema } = orms.require(name);
  class Resident {}
  markSealed(Resident);
  const all = { id: { type: 'int', primary: true }, ...columns(() => ({ type: 'text' })) };
  const entities = [
    new EntitySchema({ name: 'Resident', tableName: 'residents', target: Resident, columns: all }),
  ];
  const source = await new DataSource({
    type: 'postgres',
    url,
    entities,
    synchronize: true,
  }).initialize();
  const residents = source.getRepository(Resident);
  if (plugIn) await withTypeOrm(source, vault, OPTIONS);
  else await residents.insert(await table.seal(people));
  const find = () => residents.find({ order: { id: 'ASC' } });
  return {
    load: plugIn ? find : async () => table.open(await find()),
    close: () => source.destroy(),
  };
}

async function sequelize(name: string, url: string, plugIn: boolean): Promise<Contender> {
  const { DataTypes, Sequelize } = orms.require(name);
  const connection = new Sequelize(url, { logging: false, define: { timestamps: false } });
  const Resident = connection.define(
    'resident',
    columns(() => ({ type: DataTypes.TEXT })),
  );
  markSealed(Resident);
  await Resident.sync();
  if (plugIn) await withSequelize(connection, vault, OPTIONS);
  else await Resident.bulkCreate(await table.seal(people));
  const find = (): Promise<{ dataValues: object }[]> => Resident.findAll({ order: ['id'] });
  const values = async () => (await find()).map(({ dataValues }) => dataValues);
  return {
    load: plugIn ? values : async () => table.open(await values()),
    close: () => connection.close(),
  };
}

/** Each one's median CPU time for a load, in microseconds. They take turns, so noise hits both. */
async function medians(contenders: Contender[]): Promise<number[]> {
  const times = contenders.map((): number[] => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [at, { load }] of contenders.entries()) {
      const before = process.cpuUsage();
      for (let done = 0; done < LOADS; done++) await load();
      const { user, system } = process.cpuUsage(before);
      times[at]!.push((user + system) / LOADS);
    }
  }
  return times.map((each) => each.sort((a, b) => a - b)[ROUNDS >> 1]!);
}

const postgres = await startPostgres();
try {
  for (const [name, start] of Object.entries({
    typeorm: typeOrm,
    'typeorm-0.3': typeOrm,
    sequelize,
  })) {
    const url = await postgres.createDatabase();
    const both = [await start(name, url, false), await start(name, url, true)];
    for (const { load } of both) {
      deepStrictEqual(
        (await load()).map((row) => ({ ...row })),
        people,
      );
    }
    const [alone, ours] = (await medians(both)) as [number, number];
    const met = ours / alone <= MOST;
    if (!met) process.exitCode = 1;
    console.log(
      `${met ? 'ok  ' : 'MISS'} loading 100 entities with ${name}, time with useVault against the ORM ` +
        `and open: ${(ours / alone).toFixed(2)}× (at most ${MOST}); ${ours.toFixed(0)} µs against ${alone.toFixed(0)} µs`,
    );
    for (const { close } of both) await close();
  }
} finally {
  await postgres.close();
}

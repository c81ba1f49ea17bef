// useVault with the real ORMs, on one server of each database. Each table is read with plain SQL.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { afterAll, beforeAll, describe } from 'vitest';
import { startMySql, startPostgres } from '../../support/databases.js';
import { installOrms } from '../../support/orms.js';
import { scratchFolder } from '../../support/processes.js';
import { contract } from './contract.js';
import { harness } from './harness.js';
import { resealContract } from './reseal-contract.js';
import { sequelizeApp } from './sequelize-app.js';
import { sequelizeSuite } from './sequelize-suite.js';
import { typeormApp } from './typeorm-app.js';
import { typeormSuite } from './typeorm-suite.js';

function startSqlite() {
  const folder = scratchFolder();
  return { createDatabase: async () => join(folder.path, randomUUID()), close: folder.remove };
}

let orms;
beforeAll(async () => void (orms = await installOrms({ sqlite3: true })), 600_000);

describe.each([
  ['sqlite', startSqlite],
  ['postgres', startPostgres],
  ['mysql', startMySql],
] as const)('on %s', (dialect, startServer) => {
  let server;
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server?.close());

  describe.each([
    ['typeorm', typeormApp, typeormSuite],
    ['typeorm-0.3', typeormApp, typeormSuite],
    ['sequelize', sequelizeApp, sequelizeSuite],
  ] as const)('%s:', (name, app, suite) => {
    const it = harness(
      dialect,
      name,
      async () => app(orms.require(name), name, dialect),
      () => server.createDatabase(),
    );
    contract(it);
    resealContract(it);
    suite(it);
  });
});

// The guide's tables and its `append`, on each database, as a user that can only insert.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import mysql from 'mysql2';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { openSqlite } from '../../../examples/registry/server/database/sqlite.js';
import { A1, A2, trail } from '../../audit/trail.js';
import { readPage } from '../../docs/markdown.js';
import { startMariaDb, startMySql, startPostgres } from '../../support/databases.js';
import { scratchFolder, start } from '../../support/processes.js';
import { collectWarnings } from '../../support/warnings.js';

const { blocks } = readPage('docs/guide/audit.md');
const guideFile = (name) => blocks.find(({ code }) => code.startsWith(`${name}\n`, 3))!.code;
const folder = scratchFolder();
let table;

beforeAll(async () => {
  const path = join(folder.path, 'audit-table.ts');
  writeFileSync(path, guideFile('audit-table.ts'));
  table = await import(path);
});
afterAll(folder.remove);

const DIALECTS = {
  sqlite: (path) => new SqliteDialect({ database: openSqlite(path) }),
  postgres: (connectionString) => new PostgresDialect({ pool: new pg.Pool({ connectionString }) }),
  mysql: (uri) => new MysqlDialect({ pool: mysql.createPool(uri) }),
};

function startSqlite() {
  let count = 0;
  return { createDatabase: () => join(folder.path, `${++count}.db`), close() {} };
}

const TEXTS = ['居民', '😀', 'a\0b', '\ud800', 'end ', '007', '1e3', "'\\\r\n", 'é'.repeat(300)];

describe.each([
  ['SQLite', 'sqlite', startSqlite],
  ['PostgreSQL', 'postgres', startPostgres],
  ['MySQL', 'mysql', startMySql],
  ['MariaDB, whose default charset is latin1', 'mysql', startMariaDb],
] as const)('%s', (_, dialect, startServer) => {
  let server;
  let hasUsers = dialect === 'sqlite';
  beforeAll(async () => void (server = await startServer()));
  afterAll(() => server?.close());

  async function database() {
    const url = await server.createDatabase();
    const urlOf = (user) => url.replace(/\/\/\w+@/, `//${user}@`);
    function connect(address) {
      const db = new Kysely<any>({ dialect: DIALECTS[dialect](address) });
      onTestFinished(() => db.destroy());
      return db;
    }
    const owner = connect(url);
    const run = (statement, db = owner) => sql.raw(statement).execute(db);
    if (!hasUsers) {
      // MariaDB's anonymous local user would match first.
      if (dialect === 'mysql') await run("drop user if exists ''@localhost");
      for (const user of ['audit_writer', 'audit_reader']) await run(`create user ${user}`);
      hasUsers = true;
    }
    for (const statement of guideFile(`audit-${dialect}.sql`).trim().split(';\n')) {
      await run(statement);
    }
    const as = (user) => (dialect === 'sqlite' ? owner : connect(urlOf(user)));
    const [writer, reader] = [as('audit_writer'), as('audit_reader')];
    const append = (records) => table.append(writer, records);
    const verify = (options = {}) =>
      trail({ keys: [A2, A1] }).audit.verify(table.allRecords(reader), options);
    return { owner, writer, reader, urlOf, run, append, verify };
  }

  test('two instances write any text, which verifies; the writer can change nothing', async () => {
    const { writer, run, append, verify } = await database();
    const audits = [[A1], [A2, A1]].map((keys) => trail({ keys, append, timeout: 60_000 }).audit);
    const writes = audits.flatMap((audit) => [
      ...TEXTS.map((text) =>
        audit.write({ state: { user: { id: text } }, ip: '::1' } as any, text.slice(0, 9), {
          text,
        }),
      ),
      audit.write(undefined, 'long', Array(20).fill('居'.repeat(200))),
      ...Array.from({ length: 600 }, (_, n) => audit.write(undefined, 'many', { n })),
    ]);
    await Promise.all(writes);
    const checkpoints = audits.map((audit) => audit.checkpoint());
    expect(await verify({ checkpoints })).toEqual({ ok: true, count: writes.length, problems: [] });
    for (const statement of ["update audit set ip = '::2'", 'delete from audit']) {
      await expect(run(statement, writer)).rejects.toThrow(/denied/);
    }
  });

  test("a batch that commits twice verifies, pruning too, and the owner's changes show", async () => {
    collectWarnings('AUDIT_FAILING');
    const { run, append, verify } = await database();
    const { audit, table: hook } = trail({ timeout: 60_000 });
    hook.append = async (records) => {
      await (hook.append = append)(records);
      throw new Error('the connection broke after the commit');
    };
    await expect(audit.write(undefined, 'old')).rejects.toThrow();
    await sleep(2);
    const since = Date.now();
    for (let n = 2; n <= 7; n++) await audit.write(undefined, 'edit', { n });
    const options = { checkpoints: [audit.checkpoint()], since };
    expect(await verify()).toMatchObject({ ok: true, count: 8 });

    if (dialect === 'sqlite') {
      for (const name of ['update', 'delete']) await run(`drop trigger audit_no_${name}`);
    }
    await run(`delete from audit where time < ${since}`);
    expect(await verify(options)).toMatchObject({ ok: true, count: 6 });
    await run("update audit set action = 'EDIT' where seq = 3");
    await run('delete from audit where seq in (5, 7)');
    const { problems } = await verify(options);
    expect(problems.map(({ kind, seq }) => `${kind} ${seq}`)).toEqual([
      'changed 3',
      'removed 5',
      'cut 7',
    ]);
  });

  if (dialect !== 'postgres') return;

  test('of processes killed under load, no answer lacks its record', async () => {
    const { reader, urlOf, verify } = await database();
    const args = ['test/fixtures/audit/instance.js', urlOf('audit_writer'), A1.secret];
    const answered: number[] = [];
    const checkpoints: string[] = [];
    let ids = 0;

    async function serveUntilKilled(answers: number) {
      const instance = await start(process.execPath, args, /port (\d+)/);
      onTestFinished(instance.stop);
      async function ask() {
        for (;;) {
          const response = await fetch(`http://127.0.0.1:${instance.match[1]}/?id=${++ids}`);
          const { id, phone } = (await response.json()) as any;
          answered.push(phone === '10000000001' ? id : NaN);
          checkpoints.push(response.headers.get('checkpoint')!);
          if (--answers === 0) await instance.stop();
        }
      }
      await Promise.allSettled(Array.from({ length: 8 }, ask));
    }
    const restarting = async (first, second) => {
      await serveUntilKilled(first);
      await serveUntilKilled(second);
    };
    const running = Promise.all([restarting(60, 35), restarting(25, 80)]);
    // Also while they write.
    await vi.waitUntil(() => answered.length > 0, { timeout: 120_000 });
    expect((await verify({ checkpoints: [...checkpoints] })).problems).toEqual([]);
    await running;

    const rows = await reader.selectFrom('audit').selectAll().execute();
    const recorded = new Set(rows.flatMap((row) => JSON.parse(row.detail)[0].ids));
    expect(answered.length).toBeGreaterThanOrEqual(200);
    expect(answered.filter((id) => !recorded.has(id))).toEqual([]);
    expect(new Set(rows.map((row) => row.chain)).size).toBe(4);
    expect((await verify({ checkpoints })).problems).toEqual([]);
  });
});

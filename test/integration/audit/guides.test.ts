// Follows reveal.md and audit.md in order, with PostgreSQL. Needs the npm registry, for the CSV library.
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startPostgres } from '../../support/databases.js';
import { ROOT, run } from '../../support/processes.js';
import { type GuideProject, projectWithLogins } from '../guides/project.js';

let project: GuideProject;
let server, postgres, shellFunctions;

const follow = (commands) => project.follow(shellFunctions + commands);
const bash = (commands) => project.bash(shellFunctions + commands);
const download = (path, user) =>
  bash(`eval "$(call GET ${path} --token "$(login ${user})" --curl) -sS --output out.csv"`);

async function restart() {
  await server?.stop();
  await project.compile();
  server = await project.serve('exec node --max-old-space-size=48 dist/server.js');
}

beforeAll(async () => {
  project = await projectWithLogins();
  shellFunctions = project.blocks('logins', 'Try it', 'sh')[0].split('MANAGER=')[0];
  const cwd = join(project.cwd, 'csv');
  cpSync(join(ROOT, 'test/fixtures/csv'), cwd, { recursive: true });
  await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
  cpSync(join(cwd, 'node_modules'), join(project.cwd, 'node_modules'), { recursive: true });
});

afterAll(async () => {
  await project.close();
  await postgres?.close();
});

describe('reveal, export and log', () => {
  beforeAll(async () => {
    project.save('reveal');
    // So that the test need not wait five minutes.
    const within = 'requireRecentLogin({ within: Number(process.env.WITHIN ?? 300_000) })';
    project.write('routes.ts', project.read('routes.ts').replace('requireRecentLogin()', within));
    await restart();
  });

  test('a list is masked, and one row and one export are whole', async () => {
    await follow(project.blocks('reveal', 'Try it', 'sh')[0]);
    const lines = project.read('residents.csv').split('\r\n');
    expect(lines[0]).toBe('\ufeff"编号","姓名","身份证号","手机号"');
    expect(lines.slice(100_000)).toEqual([
      '100000,"示例100000","=""990000000000100000""","100****0000"',
      '',
    ]);
  });

  test('a clerk exports masks, and nothing else', async () => {
    await download('/exports/masked', 'clerk');
    expect(project.read('out.csv').match(/"990\*{11}\d{4}"/g)).toHaveLength(100_000);
    await download('/exports/whole', 'clerk');
    expect(JSON.parse(project.read('out.csv')).error).toBe('FORBIDDEN');
  });

  test('the button asks for the password only once the login is old', async () => {
    await server.stop();
    server = await project.serve('exec node dist/server.js', /Listening/, { WITHIN: 4000 });
    const load = (name) => import(join(project.cwd, name));
    const { createClient, signed } = await load(
      'node_modules/koa-field-crypt/dist/client/index.js',
    );
    const { showIdCard } = await load('dist/show-id-card.js');
    const scheme = signed({ keyId: 'web', serverPublicKey: project.keys().SM2_PUBLIC_KEY });
    const api = createClient({ baseUrl: project.url, scheme });
    await api.login({ username: 'manager', password: 'sample-password' });
    await sleep(4100);
    await expect(showIdCard(api, 7, () => 'wrong')).rejects.toMatchObject({
      code: 'BAD_CREDENTIALS',
    });
    expect(await showIdCard(api, 7, () => 'sample-password')).toBe('990000000000000007');
    expect(await showIdCard(api, 8, expect.unreachable)).toBe('990000000000000008');
  });

  test('a log hides the marked members', () =>
    project.follow(project.blocks('reveal', 'Keep values out of logs', 'sh')[0]));

  test("the loggers are set up as in the program that the ORMs' tests run", () => {
    const linesOf = (code) => code.split('\n').map((line) => line.trim());
    const program = readFileSync(join(ROOT, 'test/fixtures/hosts/orms/loggers.ts'), 'utf8');
    // The program gives each logger another name, and a stream to write to.
    const shared = project
      .blocks('reveal', 'With pino or winston', 'ts')
      .flatMap(linesOf)
      .filter((line) => !/^(const log =|transports:)/.test(line));
    expect(linesOf(program)).toEqual(expect.arrayContaining(shared));
  });
});

describe('keep an audit trail', () => {
  const commands = (heading) => project.blocks('audit', heading, 'sh');
  const sql = async (statement) =>
    (await project.bash(`psql "$OWNER_URL" -At -c "${statement}"`)).stdout.trim();

  beforeAll(async () => {
    postgres = await startPostgres();
    const url = await postgres.createDatabase();
    project.addToEnv('OWNER_URL', url);
    project.addToEnv('READER_URL', url.replace('postgres@', 'audit_reader@'));
    project.addToEnv('AUDIT_DATABASE_URL', url.replace('postgres@', 'audit_writer@'));
    project.save('audit');
    await sql('create user audit_writer; create user audit_reader');
    await project.follow('psql "$OWNER_URL" -v ON_ERROR_STOP=1 --file audit-postgres.sql');
    await project.follow(commands('Turn it on')[0]);
    await restart();
  });

  test('a reveal is recorded and verifies, until the owner changes it', async () => {
    await follow(commands('See who looked')[0]);
    project.write('server.log', server.output());
    for (const block of commands('Verify the trail')) await project.follow(block);
    expect(project.unused('reveal', 'audit')).toEqual([]);
  });

  test('an export names each of its rows', async () => {
    await download('/exports/whole', 'manager');
    const ids = "json_array_elements_text(detail::json -> 0 -> 'ids') as shown";
    expect(
      await sql(
        `select count(distinct shown) from audit, ${ids} where route = 'GET /exports/whole'`,
      ),
    ).toBe('100000');
  });

  test('while the table is closed an export breaks off, and SIGTERM stores what waits', async () => {
    const logins = async () =>
      Number(await sql("select count(*) from audit where action = 'auth.login'"));
    const before = await logins();
    await sql('revoke insert on audit from audit_writer');
    project.write('out.csv', '');
    expect((await download('/exports/whole', 'manager')).status).not.toBe(0);
    expect(project.read('out.csv')).not.toContain('9900000');

    await sql('grant insert on audit to audit_writer');
    server.child.kill('SIGTERM');
    await new Promise((resolve) => server.child.on('close', resolve));
    expect(await logins()).toBe(before + 1);
    const last = await sql('select tag from audit order by id desc limit 1');
    expect(server.output().trimEnd().split(':').at(-1)).toBe(last);
  });
});

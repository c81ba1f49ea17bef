// Needs the npm registry: it installs the packed package into CommonJS projects that use jest.
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startPostgres } from '../../support/databases.js';
import { packed } from '../../support/packed.js';
import { enc, KEY } from '../../support/peers.js';
import { ROOT, run } from '../../support/processes.js';
import { startRedis } from '../../support/redis.js';

const FIXTURES = join(ROOT, 'test/fixtures/jest');
const QUIETLY = ['--ignore-scripts', '--no-audit', '--prefer-offline'];

describe.each(['ts-jest', 'babel-jest'])('a project with %s', (project) => {
  // Outside the repository, whose node_modules would hide a missing dependency.
  let cwd: string, postgres;
  const hasOrms = project === 'babel-jest';
  const node = (args, env = {}) =>
    run(process.execPath, args, { cwd, env: { ...process.env, ...env } });

  beforeAll(async () => {
    cwd = mkdtempSync(join(tmpdir(), `${project}-`));
    cpSync(join(FIXTURES, project), cwd, { recursive: true });
    cpSync(join(FIXTURES, 'app.spec.ts'), join(cwd, 'app.spec.ts'));
    // The lock file holds for everything but the tarball's own dependencies.
    await run('npm', ['install', '--no-save', ...QUIETLY, await packed(cwd)], { cwd });
    if (hasOrms) postgres = await startPostgres();
  }, 600_000);
  afterAll(async () => {
    await postgres?.close();
    rmSync(cwd, { recursive: true, force: true });
  });

  test('loads every entry with no setting, serves requests, and exits', async () => {
    const redis = await startRedis();
    onTestFinished(redis.close);
    const POSTGRES_URL = await postgres?.createDatabase();
    const env = { SM4_KEY: KEY, CIPHERTEXT: enc('示例'), REDIS_PORT: redis.port, POSTGRES_URL };
    const flags = ['--json', '--testTimeout=60000', '--cacheDirectory=.cache'];
    const report = JSON.parse(await node(['node_modules/jest/bin/jest.js', ...flags], env));
    expect(report).toMatchObject({ success: true, numPassedTests: hasOrms ? 12 : 11 });
  });

  test('gets one copy of the library from Node, by require() and by import', async () => {
    const script = `import('koa-field-crypt').then(({ FieldCryptError }) => console.log(
      ['', '/client', '/vault'].every((entry) => require('koa-field-crypt' + entry).FieldCryptError === FieldCryptError)))`;
    expect(await node(['--eval', script], { FORCE_COLOR: '0' })).toBe('true\n');
  });

  if (hasOrms) {
    test.each(['require', 'import'])('seals rows through both ORMs, by %s', async (load) => {
      const script = `require('./sealed-rows.js')((name) => ${load}(name), process.argv[1]).then(console.log)`;
      const output = await node(['--eval', script, await postgres.createDatabase()]);
      expect(output).toBe('示例 示例 fv1.k1. fv1.k1.\n');
    });

    test.each([
      ['import', 'import(`koa-field-crypt/${entry}`)'],
      ['require', 'require(`koa-field-crypt/${entry}`)'],
      ["jest's build", 'require(`./node_modules/koa-field-crypt/dist/cjs/${entry}.cjs`)'],
    ])('the entries for stored fields load no Koa, bcrypt or JWT code, by %s', async (_, load) => {
      // The debugger hears of every script, whichever loader brings it.
      const script = `
        const session = new (require('node:inspector').Session)();
        session.connect();
        session.on('Debugger.scriptParsed', ({ params }) => console.log(params.url));
        session.post('Debugger.enable');
        for (const entry of ['vault', 'typeorm', 'sequelize']) ${load};`;
      const loaded = await node(['--eval', script]);
      const packages = new Set(loaded.match(/(?<=node_modules\/)(@[^/]+\/)?[^/]+/g));
      packages.delete('@noble/hashes');
      expect([...packages].sort()).toEqual(['koa-field-crypt', 'sm-crypto']);
      expect(loaded).not.toMatch(/dist\/(http|auth|access|schemes)\//);
    });
    return;
  }
  test.each([
    ['commonjs', 'node10', []],
    ['nodenext', 'nodenext', []],
    ['esnext', 'bundler', []],
    ['node16', 'node16', ['--skipLibCheck']],
  ])('has types under module %s', async (module, resolution, more) => {
    const flags = ['--module', module, '--moduleResolution', resolution, ...more];
    const files = await node([
      'node_modules/typescript/bin/tsc',
      '--noEmit',
      '--listFiles',
      ...flags,
    ]);
    for (const entry of [
      'index',
      'client/index',
      'stores/redis',
      'vault/index',
      'orms/typeorm/index',
      'orms/sequelize/index',
    ]) {
      expect(files).toContain(`koa-field-crypt/dist/${entry}.d.ts`);
    }
  });
});

// One install of test/fixtures/sealed-orms, kept under .tmp for every test and the bench. There the
// ORMs find the project's own pg and mysql2.
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ROOT, run } from './processes.js';

const FIXTURE = join(ROOT, 'test/fixtures/sealed-orms');

export async function installOrms({ sqlite3 = false } = {}) {
  const lock = createHash('sha256').update(readFileSync(join(FIXTURE, 'package-lock.json')));
  const cwd = join(ROOT, `.tmp/orms-${lock.digest('hex').slice(0, 8)}`);
  if (!existsSync(join(cwd, 'installed'))) {
    cpSync(FIXTURE, cwd, { recursive: true });
    await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
    writeFileSync(join(cwd, 'installed'), '');
  }
  const modules = join(cwd, 'node_modules');
  if (sqlite3 && !existsSync(join(modules, 'sqlite3/build/Release/node_sqlite3.node'))) {
    // Compiled here rather than downloaded. Without optimising, that takes half a minute.
    const flags = { npm_config_build_from_source: 'true', CFLAGS: '-O0', CXXFLAGS: '-O0' };
    await run('npm', ['rebuild', 'sqlite3'], { cwd, env: { ...process.env, ...flags } });
  }
  return { modules, require: createRequire(join(cwd, 'package.json')) };
}

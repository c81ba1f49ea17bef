// Installs and compiles a program under test/fixtures/hosts. Needs the npm registry.
import { cpSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { ROOT, run, scratchFolder, start, TSC } from '../../support/processes.js';

export const FIXTURES = join(ROOT, 'test/fixtures/hosts');

/** As npm would: the library takes its peers from the host, and brings its own dependencies. */
function addLibrary(folder: string) {
  const library = join(folder, 'node_modules/koa-field-crypt');
  for (const name of ['dist', 'package.json']) {
    cpSync(join(ROOT, name), join(library, name), { recursive: true });
  }
  const { dependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const name of Object.keys(dependencies)) {
    const link = join(library, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), link);
  }
}

/** Works in a scratch folder, so that no packages or compiled files land among the sources. */
export async function installFixture(name: string) {
  const { path: cwd, remove } = scratchFolder();
  try {
    cpSync(join(FIXTURES, name), cwd, { recursive: true });
    await run('npm', ['ci', '--ignore-scripts', '--no-audit', '--prefer-offline'], { cwd });
    addLibrary(cwd);
    // Prisma's client. The script turns off its telemetry, and the download of a migration engine.
    await run('npm', ['run', '--if-present', 'generate'], { cwd });
    await run(process.execPath, [TSC, '-p', cwd]);
  } catch (error) {
    remove();
    throw error;
  }
  const programs: Awaited<ReturnType<typeof start>>[] = [];
  return {
    /** Starts a program that prints `Listening on` and its ports. */
    async start(file: string, variables: Record<string, string>) {
      // Egg and Midway write their logs under the home folder.
      const env = {
        ...process.env,
        NODE_ENV: 'production',
        HOME: cwd,
        EGG_HOME: cwd,
        ...variables,
      };
      const program = await start(process.execPath, [file], /Listening on (.*)\n/, { cwd, env });
      programs.push(program);
      const urls = program.match[1].split(' ').map((port) => `http://127.0.0.1:${port}`);
      return { ...program, urls };
    },
    async close() {
      for (const program of programs) await program.stop();
      remove();
    },
  };
}

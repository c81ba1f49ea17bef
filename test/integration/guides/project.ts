// The project that a reader of docs/guide builds: its files and commands come from the pages.
import { spawn } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  mkdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { parseEnv } from 'node:util';
import { expect } from 'vitest';
import { type Block, readPage } from '../../docs/markdown.js';
import { freePort, ROOT, run, scratchFolder, start } from '../../support/processes.js';

const FILE_NAME = /^(?:\/\/|--|<!--) ([\w/.-]+\.\w+)(?: -->)?\n/;
const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

/** A pattern for a quoted output, in which `…` is any text of one line. */
export const quoted = (output: string) =>
  output.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&').replaceAll('…', '.*');

/** As npm would. Its dependencies, and the reader's, resolve to this repository's. */
function installLibrary(cwd: string) {
  const library = join(cwd, 'node_modules/koa-field-crypt');
  for (const name of ['dist', 'package.json']) {
    cpSync(join(ROOT, name), join(library, name), { recursive: true });
  }
  mkdirSync(join(cwd, 'node_modules/.bin'));
  const command = `#!/bin/sh\nexec node "${library}/${manifest.bin['koa-field-crypt']}" "$@"\n`;
  writeFileSync(join(cwd, 'node_modules/.bin/koa-field-crypt'), command, { mode: 0o755 });
}

export async function guideProject() {
  const { path: cwd, remove } = scratchFolder();
  const ports: Record<string, number> = {};
  for (const port of ['443', '3000', '3001', '4000', '5173']) ports[port] = await freePort();
  const unused = new Map<string, Set<Block>>();
  const pages = new Map<string, Block[]>();
  const installed = new Set(['koa-field-crypt']);
  const programs: Awaited<ReturnType<typeof start>>[] = [];

  /** Free loopback ports and this folder stand in for those of the pages. */
  const local = (code: string) =>
    code
      .replace(/\b(3000|3001|4000|5173)\b/g, (port) => String(ports[port]))
      .replace('listen 443', `listen 127.0.0.1:${ports[443]}`)
      .replaceAll('https://residents.example', `https://127.0.0.1:${ports[443]}`)
      .replaceAll('/srv/residents', cwd);

  function take(page: string, wanted: (block: Block) => boolean) {
    if (!pages.has(page)) {
      pages.set(page, readPage(`docs/guide/${page}.md`).blocks);
      unused.set(page, new Set(pages.get(page)));
    }
    const found = pages.get(page)!.filter(wanted);
    for (const block of found) unused.get(page)!.delete(block);
    return found.map((block) => local(block.code));
  }

  const isInstall = (block: Block) => block.code.startsWith('npm install');
  const read = (name: string) => readFileSync(join(cwd, name), 'utf8');

  function write(name: string, content: string) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), content);
  }

  const keys = () => parseEnv(read('.env')) as Record<string, string>;
  const shell = (variables = {}) => ({
    cwd,
    env: {
      PATH: `${process.env.PATH}:/usr/sbin:${join(ROOT, 'node_modules/.bin')}`,
      HOME: cwd,
      LC_ALL: 'C.UTF-8',
      NO_COLOR: '1',
      // npx must find every command here, and fetch none.
      npm_config_offline: 'true',
      npm_config_update_notifier: 'false',
      ...keys(),
      ...variables,
    },
  });

  /** Gives what the commands print, whether or not they succeed. */
  async function bash(commands: string, variables = {}) {
    const child = spawn('bash', ['-c', commands], { ...shell(variables), stdio: 'pipe' });
    child.stdin.end();
    const [stdout, stderr, status] = await Promise.all([
      text(child.stdout),
      text(child.stderr),
      new Promise((resolve) => child.on('close', resolve)),
    ]);
    return { stdout, stderr, status };
  }

  installLibrary(cwd);
  write('package.json', '{ "type": "module" }');
  write('.env', '');

  return {
    cwd,
    ports,
    url: `http://127.0.0.1:${ports[3000]}`,
    read,
    write,
    keys,
    bash,
    addToEnv: (name: string, value: string) =>
      appendFileSync(join(cwd, '.env'), `${name}=${value}\n`),

    /** The blocks of one language under a heading, but for `npm install`. */
    blocks(page: string, heading: string, language: string) {
      const found = take(
        page,
        (block) => block.heading === heading && block.language === language && !isInstall(block),
      );
      expect(found, `${language} under "${heading}"`).not.toEqual([]);
      return found;
    },

    /** Saves a page's files. They may import only what the pages so far have had installed. */
    save(page: string, wanted: (heading: string) => boolean = () => true) {
      for (const word of take(page, isInstall).join(' ').split(/\s+/)) {
        if (/^(|npm|install|--save-dev|.*\.tgz)$/.test(word)) continue;
        const isFromFixture = existsSync(join(cwd, 'node_modules', word));
        if (!isFromFixture) expect(manifest.devDependencies).toHaveProperty([word]);
        installed.add(word);
      }
      const isFile = (block: Block) => FILE_NAME.test(block.code) && wanted(block.heading);
      for (const code of take(page, isFile)) {
        for (const [, name] of code.matchAll(/ from '(?!node:|\.)((?:@[\w-]+\/)?[\w-]+)/g)) {
          expect(installed).toContain(name);
        }
        write(FILE_NAME.exec(code)![1], code);
      }
    },

    /** Applies a `diff` block to a file. */
    patch(name: string, diff: string) {
      const side = (sign: string) =>
        diff.replace(new RegExp(`^\\${sign}.*\n`, 'gm'), '').replace(/^./gm, '');
      expect(read(name)).toContain(side('+'));
      write(name, read(name).replace(side('+'), side('-')));
    },

    compile: (...flags: string[]) => run('tsc', flags, shell()),

    /** Runs a shell block, which must print its `#` lines, or succeed if it has none. */
    async follow(commands: string, variables = {}) {
      const lines = Array.from(commands.matchAll(/^# (.*)$/gm), ([, line]) => quoted(line));
      const { stdout, stderr, status } = await bash(
        `${lines.length ? '' : 'set -e\n'}${commands}`,
        variables,
      );
      if (lines.length === 0) return expect(status, stdout + stderr).toBe(0);
      const compact = stdout.replace(/\n +|\n(?=\})|(?<=":) /g, '');
      expect(compact, stderr).toMatch(new RegExp(`^${lines.join('\n?')}\n?$`));
    },

    /** Starts a command that keeps running. */
    async serve(command: string, ready = /Listening/, variables = {}) {
      const program = await start('bash', ['-c', command], ready, shell(variables));
      programs.push(program);
      return program;
    },

    /** The blocks of these pages that no test has taken. */
    unused: (...names: string[]) => names.flatMap((page) => [...unused.get(page)!]),

    async close() {
      for (const program of programs) await program.stop();
      remove();
    },
  };
}

export type GuideProject = Awaited<ReturnType<typeof guideProject>>;

export const OTHER_FORMAT = 'If the other side dictates the format';

/** The project as it stands after the guide to logins. */
export async function projectWithLogins() {
  const project = await guideProject();
  project.save('existing-app', (heading) => heading !== OTHER_FORMAT);
  project.save('logins');
  await project.follow(project.blocks('existing-app', 'Install', 'sh')[0]);
  return project;
}

/** Fills in the page of the guide to calling, and gives what it then shows. */
export async function searchOnPage(page, username: string, password: string, phone: string) {
  await page.fill('[name=username]', username);
  await page.fill('[name=password]', password);
  await page.fill('[name=phone]', phone);
  await page.locator('output').evaluate((output) => (output.textContent = ''));
  await page.click('button');
  return page.locator('output:not(:empty)').textContent({ timeout: 90_000 });
}

// The oldest supported browser. Two checks read all that the client imports, and one runs it there.
import { buildSync, transformSync } from 'esbuild';
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { text } from 'node:stream/consumers';
import { brotliDecompressSync } from 'node:zlib';
import ts from 'typescript';
import { build } from 'vite';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ANN, key, loginLayers, SAMPLE, secret, sm2, start } from '../../client/app.js';
import { installCopy } from '../../client/installed.js';
import { ROOT, run, scratchFolder, start as startProgram } from '../../support/processes.js';

const project = scratchFolder();
const inProject = (path) => join(project.path, path);
afterAll(project.remove);

function importedFiles() {
  const entryPoints = ['dist/client/index.js'];
  const settings = { absWorkingDir: ROOT, bundle: true, write: false, metafile: true } as const;
  return Object.keys(buildSync({ ...settings, entryPoints }).metafile.inputs);
}

describe('syntax', () => {
  // Chromium 80 has these. esbuild lowers them for later versions too, for rare bugs and new scripts.
  const supported = {
    'optional-chain': true,
    'class-private-field': true,
    'regexp-unicode-property-escapes': true,
  };
  const isLate = (code) =>
    transformSync(code, { target: 'chrome80', supported }).code !== transformSync(code).code;

  it.each(['a ??= 1', 'class A { #m() {} }', 'class A { static { a(); } }', '/a/d'])(
    'the check finds %s',
    (code) => expect(isLate(code)).toBe(true),
  );

  it("no file that the client imports needs a later browser, but @noble's", () => {
    // Those have `||=`, for which the docs set the bundler's target.
    const files = importedFiles().filter((file) => !file.includes('node_modules/@noble/'));
    expect(files).toContain('dist/dto/incoming/planned-message.js');
    expect(files.filter((file) => isLate(readFileSync(join(ROOT, file), 'utf8')))).toEqual([]);
  });
});

describe('built-ins', () => {
  // Chromium 80 has all of ES2020, and TypeScript declares each later addition in a file by year.
  const LATE_LIBRARY = /\/lib\.(es202[1-9]|es20[3-9]\d|esnext)\./;

  /** Each use of a name that only a later edition declares, as `file: name`. */
  function lateBuiltIns(files: string[]) {
    const program = ts.createProgram(files, {
      ...{ allowJs: true, target: ts.ScriptTarget.ESNext, module: ts.ModuleKind.NodeNext },
      ...{ lib: ['lib.esnext.d.ts'], types: [] },
    });
    const checker = program.getTypeChecker();
    const found = new Set<string>();
    function visit(node: ts.Node) {
      const declarations = ts.isIdentifier(node) && checker.getSymbolAtLocation(node)?.declarations;
      const isLate = (one) => LATE_LIBRARY.test(one.getSourceFile().fileName);
      if (declarations && declarations.length > 0 && declarations.every(isLate)) {
        found.add(`${relative(ROOT, node.getSourceFile().fileName)}: ${node.getText()}`);
      }
      if (!ts.isTypeNode(node)) ts.forEachChild(node, visit);
    }
    for (const file of files) visit(program.getSourceFile(file)!);
    return [...found];
  }

  it('the check finds late methods and classes', () => {
    const code = `Object.hasOwn({}, 'a'); [1].at(0); 'a'.replaceAll('a', ''); new WeakRef({}); [].flat();`;
    writeFileSync(inProject('late.ts'), code);
    const names = lateBuiltIns([inProject('late.ts')]).map((use) => use.split(': ')[1]);
    expect(names).toEqual(['hasOwn', 'at', 'replaceAll', 'WeakRef']);
  });

  it('no file that the client imports uses one from after ES2020', () => {
    const sources = importedFiles().map((file) =>
      join(ROOT, file.replace(/^dist(.*)js$/, 'src$1ts')),
    );
    const harmless = [
      // Asked for before they are used.
      /@noble\/hashes\/utils\.js: (toHex|fromHex)$/,
      /src\/errors\.ts: cause$/,
      // Only the server applies a mask.
      /\/mask[^/]*: [Ss]egment(er)?$/,
    ];
    expect(lateBuiltIns(sources).filter((use) => !harmless.some((one) => one.test(use)))).toEqual(
      [],
    );
  });
});

describe('in Chromium 80', () => {
  let script;

  beforeAll(async () => {
    cpSync(join(ROOT, 'test/fixtures/chromium-80'), project.path, { recursive: true });
    for (const name of ['person.ts', 'tsconfig.json']) {
      cpSync(join(ROOT, 'test/fixtures/browser', name), inProject(name));
    }
    // Neither Debian nor conda-forge has a Chromium this old. This one is for Linux on x86-64.
    await run('npm', ['ci', '--ignore-scripts'], { cwd: project.path });
    const packed = readFileSync(inProject('node_modules/chrome-aws-lambda/bin/chromium.br'));
    writeFileSync(inProject('chromium'), brotliDecompressSync(packed), { mode: 0o755 });
    installCopy(project.path);
    const rollupOptions = { input: inProject('page.ts'), output: { format: 'iife' } } as const;
    const settings = { target: 'chrome80', write: false, rollupOptions };
    const built: any = await build({
      root: project.path,
      configFile: false,
      logLevel: 'warn',
      build: settings,
    });
    script = built.output[0].code;
  });

  it.each([
    ['classic', { key }],
    ['gson', { key, dialect: 'gson', encoding: 'base64', header: 'X-Sum' }],
    ['shared', { keyId: 'partner-1', secret }],
    ['sm2', { keyId: 'server-1', serverPublicKey: sm2.publicKey }],
  ])('the client works under %s', async (pair, keys) => {
    let report;
    const reported = new Promise((resolve) => (report = resolve));
    const page = `<!doctype html><meta charset="utf-8"><script>
      var settings = ${JSON.stringify({ keys, sample: SAMPLE, user: ANN })};
      var report = (onerror = (outcome) => fetch('/report', { method: 'POST', body: JSON.stringify(outcome) }));
      </script><script src="/page.js"></script>`;
    const routes = {
      '/page.html': (ctx) => (ctx.body = page),
      '/page.js': (ctx) => Object.assign(ctx, { body: script, type: 'js' }),
      '/report': async (ctx) => report((ctx.body = await text(ctx.req))),
      '/silent': () => new Promise(() => {}),
      '/broken': (ctx) => ctx.socket.destroy(),
    };
    const before = [(ctx, next) => (routes[ctx.path] ? routes[ctx.path](ctx) : next())];
    const { url } = await start(pair, { before, after: loginLayers() });
    const browser = await startProgram(
      inProject('chromium'),
      [
        ...[
          '--no-sandbox',
          '--no-zygote',
          '--single-process',
          '--disable-gpu',
          '--no-proxy-server',
        ],
        '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
        // A headless browser stays open only while it can be debugged.
        '--remote-debugging-port=0',
        `${url}/page.html`,
      ],
      /DevTools listening/,
    );
    onTestFinished(browser.stop);

    const small = { name: SAMPLE.name, address: SAMPLE.address };
    expect(JSON.parse((await reported) as string)).toEqual({
      version: '80',
      json: SAMPLE,
      form: small,
      query: small,
      byPath: { name: 'Second' },
      me: 'ann',
      stream: 'onetwo',
      leak: 'PLAINTEXT_BLOCKED',
      refusal: 'OUT_OF_STOCK',
      timeout: 'TIMEOUT',
      aborted: 'AbortError',
      broken: ['NETWORK_FAILED', true],
    });
  });
});

import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { expect, it, onTestFinished } from 'vitest';
import { createClient, signed } from '../../../src/client/index.js';
import { sm2 } from '../../../src/index.js';
import { sm2Server } from '../../support/bundled-server.js';
import { ROOT, scratchFolder } from '../../support/processes.js';

const { privateKey, publicKey } = sm2.generateKeyPair();
const call = (port, serverPublicKey = publicKey) =>
  createClient({
    baseUrl: `http://127.0.0.1:${port}`,
    scheme: signed({ keyId: 'server', serverPublicKey }),
  }).get('/');

const isKnown = (flag) => process.allowedNodeEnvironmentFlags.has(flag);
const WITHOUT_WORKERS = [
  isKnown('--permission') ? '--permission' : '--experimental-permission',
  '--allow-fs-read=*',
  // Newer Nodes also restrict the network.
  ...['--allow-net'].filter(isKnown),
];

it.each<[string, any, number, string[]?]>([
  ['run from node_modules', 'unbundled', 1],
  ['bundled as CommonJS', 'cjs', 0],
  ['bundled as an ES module', 'esm', 0],
  ['that may start no worker', 'unbundled', 0, WITHOUT_WORKERS],
])('a server %s serves SM2 clients', async (_, format, workers, flags) => {
  const { port, warnings, stop } = await sm2Server(format, privateKey, flags);
  onTestFinished(stop);
  expect(warnings).toEqual([]);
  const answers = await Promise.all(Array.from({ length: 5 }, () => call(port)));
  expect(answers).toEqual(Array(5).fill({ peer: 'sm2', workers }));
  await expect(call(port, sm2.generateKeyPair().publicKey)).rejects.toMatchObject({
    code: 'SIGNATURE_INVALID',
  });
});

it('starts once a bundler that prefers "module" is given the mainFields of toolchains.md', async () => {
  const { path, remove } = scratchFolder();
  onTestFinished(remove);
  const contents = `import { encrypted, EncryptField } from 'koa-field-crypt';
    class Resident { @EncryptField() name; }
    encrypted(Resident);`;
  async function startWith(mainFields: string[]) {
    const outfile = `${path}/server.cjs`;
    await build({
      stdin: { contents, resolveDir: ROOT, loader: 'ts' },
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
      ...{ bundle: true, platform: 'node', external: ['bcrypt'], mainFields, outfile },
    });
    return spawnSync(process.execPath, [outfile], { encoding: 'utf8' });
  }
  const page = readFileSync(`${ROOT}/docs/toolchains.md`, 'utf8');
  const documented = /mainFields: \['(\w+)', '(\w+)'\]/.exec(page)!.slice(1);
  expect(await startWith(documented)).toMatchObject({ status: 0, stderr: '' });
  expect((await startWith(['module', 'main'])).stderr).toMatch(/Error: .* loaded twice/);
});

it("keeps sm-crypto's SM2, GBK and Math.random out of the client", async () => {
  const { metafile, outputFiles } = await build({
    entryPoints: [`${ROOT}/dist/client/index.js`],
    // A peer package, whose WeakMap polyfill names its slots with Math.random.
    external: ['reflect-metadata'],
    ...{ bundle: true, minify: true, format: 'esm', write: false, metafile: true },
  });
  const files = Object.keys(metafile!.inputs).filter((path) => /sm-crypto\/|jsbn|iconv/.test(path));
  expect(files.map((path) => path.replace(/.*node_modules\//, '')).sort()).toEqual(
    ['sm2/sm3.js', 'sm4/index.js'].map((path) => `sm-crypto/src/${path}`),
  );
  expect(outputFiles![0]!.text.includes('Math.random')).toBe(false);
});

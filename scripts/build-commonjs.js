// Builds dist/cjs from dist, for loaders that cannot require() an ES module, such as jest's.
// Node and bundlers never load it: "module-sync" and "module" come first in package.json's exports.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { isAbsolute, join, posix } from 'node:path';
import { build } from 'rolldown';

const OUT = 'dist/cjs';
// These ship as ES modules only, so their code is copied in.
const INLINED = ['@noble/curves', '@noble/hashes', 'fast-png', 'iobuffer', 'fflate'];
const ENTRIES = {
  index: 'index.js',
  client: 'client/index.js',
  redis: 'stores/redis.js',
  vault: 'vault/index.js',
  typeorm: 'orms/typeorm/index.js',
  sequelize: 'orms/sequelize/index.js',
};

const isInlined = (id) => INLINED.some((name) => id === name || id.startsWith(`${name}/`));
const { imports } = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync(OUT, { recursive: true, force: true });
await build({
  input: Object.fromEntries(Object.entries(ENTRIES).map(([name, js]) => [name, `./dist/${js}`])),
  platform: 'node',
  external: (id) => !id.startsWith('.') && !isAbsolute(id) && !isInlined(id),
  output: {
    dir: OUT,
    format: 'cjs',
    // The entries share chunks, so that the client and the server see the same marks and errors.
    entryFileNames: '[name].cjs',
    chunkFileNames: 'chunks/[name].cjs',
    // Settled here, because the "browser" files are ES modules.
    paths: (id) => imports[id]?.default ?? id,
    dynamicImportInCjs: false,
    comments: false,
    strict: true,
  },
});

for (const [name, js] of Object.entries(ENTRIES)) {
  writeFileSync(join(OUT, `${name}.d.cts`), `export * from '${posix.join('..', js)}';\n`);
}
const notices = INLINED.map((name) => {
  const read = (file) => readFileSync(join('node_modules', name, file), 'utf8');
  return `${name} ${JSON.parse(read('package.json')).version}\n\n${read('LICENSE')}`;
});
writeFileSync(join(OUT, 'THIRD-PARTY-LICENSES.txt'), notices.join('\n\n'));

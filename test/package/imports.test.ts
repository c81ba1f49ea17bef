import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

const SRC = new URL('../../src/', import.meta.url);
const RELATIVE_IMPORT = /\b(?:from|import)\s*\(?'(\.[^']*)\.js'/g;

/** What each file imports, types included. */
function importsOf(sources: Map<string, string>) {
  const resolved = (file: string, path: string) => posix.join(posix.dirname(file), `${path}.ts`);
  return new Map(
    [...sources].map(([file, text]) => [
      file,
      [...text.matchAll(RELATIVE_IMPORT)].map(([, path]) => resolved(file, path!)),
    ]),
  );
}

function circlesIn(sources: Map<string, string>) {
  const imports = importsOf(sources);
  const circles = new Set<string>();
  const done = new Set<string>();
  function visit(file: string, above: string[]) {
    if (above.includes(file)) circles.add([...above.slice(above.indexOf(file)), file].join(' > '));
    else if (!done.has(file)) {
      for (const next of imports.get(file) ?? []) visit(next, [...above, file]);
      done.add(file);
    }
  }
  for (const file of imports.keys()) visit(file, []);
  return [...circles];
}

test('a circle is found, also one of types or through an export', () => {
  const sources = new Map([
    ['a/one.ts', "import type { Two } from '../two.js';"],
    ['two.ts', "export {\n  three,\n} from './a/three.js';"],
    ['a/three.ts', "import './one.js';"],
  ]);
  expect(circlesIn(sources)).toEqual(['a/one.ts > two.ts > a/three.ts > a/one.ts']);
});

test('no file of src/ imports itself, by any way round', () => {
  const files = readdirSync(SRC, { recursive: true, encoding: 'utf8' })
    .filter((file) => file.endsWith('.ts'))
    .map((file) => file.replaceAll('\\', '/'));
  expect(files).toContain('auth/sessions/sessions.ts');
  const sources = new Map(files.map((file) => [file, readFileSync(new URL(file, SRC), 'utf8')]));
  expect(circlesIn(sources)).toEqual([]);
});

import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { brokenLinks } from '../docs/links.js';
import { ROOT } from '../support/processes.js';

const read = (file) => readFileSync(join(ROOT, file), 'utf8');

function filesIn(folder = ''): string[] {
  return readdirSync(join(ROOT, folder), { withFileTypes: true })
    .filter(({ name }) => !/^(\..*|node_modules|dist)$/.test(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      return entry.isDirectory() ? filesIn(path) : path;
    });
}

test('every link between the docs leads to a file, and to a heading in it', () => {
  const pages = filesIn().filter((file) => file.endsWith('.md'));
  expect(pages).toEqual(expect.arrayContaining(['README.md', 'docs/fields.md']));
  expect(brokenLinks(pages, (target) => existsSync(join(ROOT, target)))).toEqual([]);
});

test('no lock file names a registry, so that npm ci works behind any mirror', () => {
  const locks = filesIn().filter((file) => basename(file) === 'package-lock.json');
  expect(locks).toContain('package-lock.json');
  expect(locks.filter((file) => /"resolved": "https?:/.test(read(file)))).toEqual([]);
});

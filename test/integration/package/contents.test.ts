import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { brokenLinks } from '../../docs/links.js';
import { ROOT, run } from '../../support/processes.js';

test("the package has all that its docs link to, and none of the example app's data", async () => {
  const data = join(ROOT, 'examples/registry/data');
  const planted = join(data, 'planted-by-a-test.json');
  const made = existsSync(data) ? planted : data;
  onTestFinished(() => rmSync(made, { recursive: true }));
  mkdirSync(data, { recursive: true });
  writeFileSync(planted, '{}');

  const listing = await run('npm', ['pack', '--dry-run', '--json', '--ignore-scripts']);
  const files: string[] = JSON.parse(listing.slice(listing.indexOf('[\n')))[0].files.map(
    ({ path }) => path,
  );
  const pages = files.filter((file) => file.endsWith('.md'));
  const isPacked = (target) => files.some((file) => `${file}/`.startsWith(join(target, '/')));
  expect(pages).toEqual(expect.arrayContaining(['README.zh-CN.md', 'docs/guide/README.md']));
  expect(brokenLinks(pages, isPacked)).toEqual([]);
  expect(
    files.filter((file) => /^examples.*\/(data|dist|node_modules|\.env)\b/.test(file)),
  ).toEqual([]);
});

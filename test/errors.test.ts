import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { FieldCryptError } from '../src/index.js';

const read = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');

test('docs/errors.md lists every code with its status', () => {
  const codes = read('../src/errors.ts').match(/(?<=^ {2})[A-Z_]+(?=: \[)/gm)!;
  const rows = read('../docs/errors.md').matchAll(/^\| `([A-Z_]+)` +\| (\d+)/gm);
  expect(
    Object.fromEntries(Array.from(rows, ([, code, status]) => [code, Number(status)])),
  ).toEqual(
    Object.fromEntries(codes.map((code) => [code, new FieldCryptError(code as any).status])),
  );
});

import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { examples } from '../../support/doc-examples.js';
import { FIXTURES } from './fixture.js';

const programs = readdirSync(FIXTURES, { recursive: true, encoding: 'utf8' })
  .filter((name) => name.endsWith('.ts') && !name.includes('node_modules'))
  .map((name) => readFileSync(join(FIXTURES, name), 'utf8'));

const IMPORT = /^import (.*?) from '(.*?)';$/gms;

/** Each imported name with its package, then the lines of code. */
function partsOf(code: string) {
  const imports = [...code.matchAll(IMPORT)].flatMap(([, names, from]) =>
    names.match(/\w+/g)!.map((name) => `${name} from ${from}`),
  );
  const lines = code.replace(IMPORT, '').split('\n');
  return { imports, lines: lines.map((line) => line.trim()).filter((line) => /^[^/]/.test(line)) };
}

/** What an example has that a program lacks. The program may have more lines in between. */
function missingFrom(program: string, example: string) {
  const [has, wants] = [partsOf(program), partsOf(example)];
  let from = 0;
  const lines = wants.lines.filter((line) => {
    const at = has.lines.indexOf(line, from);
    if (at >= 0) from = at + 1;
    return at < 0;
  });
  return [...wants.imports.filter((name) => !has.imports.includes(name)), ...lines];
}

test.each(examples('hosts.md').map((code, at) => [at + 1, code] as const))(
  'example %i of docs/hosts.md is part of a program that the tests run',
  (_, code) => {
    const gaps = programs.map((program) => missingFrom(program, code));
    expect(gaps.sort((a, b) => a.length - b.length)[0]).toEqual([]);
  },
);

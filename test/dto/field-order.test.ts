import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { ownFieldNames } from '../../src/dto/plans/field-order.js';

// From text, since a compiler would rewrite the very spellings under test.
const classOf = (body: string) => runInNewContext(`(class Sample {${body}})`);

test.each([
  'm() { return /\\(/.test(x) }',
  'm() { return x.replace(/[/{\'"`]/g, "") }',
  'm() { if (x) /\\)/.test(y); else /}/.test(y) }',
  'm() { {} /[(]/.test(y) }',
  'm() { return [.../\\[/.exec(x), typeof /"/, (y) => /\\/*{/] }',
  'm() { return x / (y / 2) }',
  'm() { return x++ / (2 / y) + f(x) / (2 / y) + x[0] / (2 / y) + x.in / (2 / y) + 1. / (2 / y) }',
  'm() { return `${x}` / (2 / y) + /a/ / (2 / y) }',
  'm() { return `a${{ b: `}${`(`}` }.b}{ \\${ $` }',
  'm() { return `${/`/.test(x) ? "`" : \'}\'} // ${x /* } */}(` }',
  "m() { // it's (\n /* { */ }",
  'static { const c = 1; }',
  'static c = 1;',
  '#c = this.constructor.name;',
  '#c =\n d;',
  '#c = x ?\n y :\n z\n',
])('the fields around %s', (member) => {
  const dto = classOf(`a; ${member} b = 1\n of\n constructor() { this.z = /\\)/; this.y = 1 } w`);
  expect(ownFieldNames(dto)).toEqual(['a', 'b', 'of', 'z', 'y', 'w']);
});

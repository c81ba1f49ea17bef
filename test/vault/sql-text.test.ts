import { expect, test } from 'vitest';
import { SealedTable } from '../../src/orms/sealed-table.js';
import { sealedIn } from '../../src/orms/sql-text.js';
import { createVault } from '../../src/vault/index.js';
import { K1 } from './samples.js';

const columns: any[] = [['id'], ['day'], ['group'], ['idCard', 'id_card']].map(
  ([name, field = name]) => ({
    name,
    field,
    kind: 'text',
  }),
);
const sealed = { day: {}, group: {}, idCard: {} };
const table = new SealedTable(createVault({ keys: [K1] }), { name: 'people', columns, sealed }, {});

function named(dialect, sql: string, main: any = ['p', table]) {
  return sealedIn(sql, { dialect, tables: [table], aliases: [main, ['o', undefined]] })?.column
    .name;
}

test.each([
  ['sqlite', '[day] <> :x'],
  ['sqlite', "id = '\\' or day <> ''"],
  ['sqlite', 'main.people . "DAY" <> :x'],
  ['mysql', "id = '\\'' or `p`.`day` <> ''"],
  ['mysql', "id = \"it's\" or day <> ''"],
  ['mysql', 'id = 1--day'],
  ['mysql', '/*! day <> :x or */ 0'],
  ['postgres', "id = $a$'$a$ or day::text <> ''"],
  ['postgres', "id = 1 -- it's\n or day <> ''"],
  ['postgres', ':x is distinct from day'],
  ['postgres', 'trim(both from day) <> :x'],
  ['postgres', 'nullif(:x, day) is null'],
  ['postgres', 'day is not distinct from :x'],
  ['postgres', 'count(distinct day) > 1'],
  ['postgres', 'array[day] <> :x'],
  ['postgres', 'exists (select 1 from others q where q.day = p.day)'],
  ['postgres', 'exists (select 1 from a join b on a.id is distinct from day)'],
])('in %s, %s names the column', (dialect, sql) => {
  expect(named(dialect, sql)).toBe('day');
});

test.each([
  ['sqlite', 'day is null or p.idCard IS  NOT\nNULL or day notnull or count(day) > 1'],
  ['sqlite', "id = 'it''s day' /* day */ -- day"],
  ['sqlite', 'id in (:...day, :day, $day) or birthday = 1 or day_2 = 1'],
  ['sqlite', 'o.day = :x or "o"."id_card" = :x'],
  ['sqlite', 'id in (select p.day from others p)'],
  ['mysql', "day(id) = 1 or id > now() - interval 1 day or id = 'a\\' day' # day"],
  ['postgres', "extract(day from id) = 1 or id = E'\\' day' or id = $$ day $$"],
])('in %s, %s does not', (dialect, sql) => {
  expect(named(dialect, sql)).toBeUndefined();
});

test('a property may have the name of a keyword', () => {
  expect(named('sqlite', 'group <> :x')).toBe('group');
  expect(named('sqlite', 'id in (select id from others group by id)')).toBeUndefined();
});

test("a subquery's table counts inside its brackets", () => {
  const from = (sql) => named('postgres', sql, ['u', undefined]);
  expect(from(':x not in (select id_card from public.people)')).toBe('idCard');
  expect(from('exists (select 1 from a, people as q where q.day <> :x)')).toBe('day');
  expect(from('day = :x and exists (select q.day from people q)')).toBeUndefined();
});

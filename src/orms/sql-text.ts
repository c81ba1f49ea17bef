// SQL text is not rewritten, so it may name a sealed column only to tell it from null.
import type { Dialect } from './database.js';
import type { SealedColumn, SealedTable } from './sealed-table.js';

/** Goes before a name that a plug-in wrote itself. It survives in the text of a subquery. */
export const OWN_NAME = '/*vault*/';

/** A table as a statement calls it. One without sealed columns is undefined. */
export type Aliased = [alias: string, table: SealedTable | undefined];

export interface Statement {
  dialect: Dialect;
  aliases: Aliased[];
  /** Every sealed table, since a subquery can bring in any. */
  tables: SealedTable[];
  /** The SQL that is selected under this name. */
  selected?(name: string): string | undefined;
}

interface Named {
  table: SealedTable;
  column: SealedColumn;
}

/** What a pair of brackets encloses. */
interface Scope {
  outer?: Scope;
  /** The word before it. */
  opener: string;
  clause?: string;
  aliases: Aliased[];
}

const VALUE = '(value)';
const WORD = '[\\p{L}_][\\p{L}\\p{N}_$]*';
const ESCAPED = "'[^'\\\\]*(?:\\\\.[^'\\\\]*)*'";

function grammar(comment: string, string: string, quoted: string) {
  const part = `(?:${WORD}|\`[^\`]*\`|${quoted})`;
  const token = [
    `(?<comment>${comment}|/\\*(?!!).*?\\*/)`,
    `(?<value>${string}|(?::(?:\\.{3})?|\\$)[\\w.]+|\\d+(?:\\.\\d*)?)`,
    `(?<path>${part}(?:\\s*\\.\\s*${part})*)`,
    '::|\\S',
  ];
  return { token: new RegExp(token.join('|'), 'gsu'), part: new RegExp(part, 'gsu') };
}

// Double quotes count as a name in MySQL too, where a setting decides what they are.
const GRAMMARS = {
  sqlite: grammar('--[^\\n]*', "'[^']*'", '"[^"]*"|\\[[^\\]]*\\]'),
  mysql: grammar('(?:--(?=\\s)|#)[^\\n]*', ESCAPED, ESCAPED.replaceAll("'", '"')),
  postgres: grammar('--[^\\n]*', `[Ee]${ESCAPED}|'[^']*'|(?<tag>\\$\\w*\\$).*?\\k<tag>`, '"[^"]*"'),
};

/** Keywords and names in lower case, with a name's parts. All values are alike. */
function tokensOf(sql: string, dialect: Dialect): { text: string; path?: string[] }[] {
  const { token, part } = GRAMMARS[dialect];
  return [...sql.matchAll(token)].flatMap(({ 0: text, groups }) => {
    if (groups!.comment && text !== OWN_NAME) return [];
    const path = groups!.path?.match(part)!.map((it) => it.replace(/^["`[](.*).$/s, '$1'));
    return { text: groups!.value ? VALUE : text.toLowerCase(), path };
  });
}

const isSame = (one: string, other: string): boolean => one.toLowerCase() === other.toLowerCase();

/** The sealed table that a name in SQL, with or without its schema, may stand for. */
export const tableNamed = (tables: SealedTable[], path: string): SealedTable | undefined =>
  tables.find(({ name }) => isSame(name, path.split('.').at(-1)!));

/** The first sealed column whose ciphertext the text would take for its value. */
export function sealedIn(sql: string, statement: Statement): Named | undefined {
  const tokens = tokensOf(sql, statement.dialect);
  const textAt = (at: number): string => tokens[at]?.text ?? '';
  const names: [path: string[], scope: Scope][] = [];
  let scope: Scope = { opener: '', aliases: [...statement.aliases] };
  for (let at = 0; at < tokens.length; at++) {
    const [{ text, path }, before, after] = [tokens[at]!, textAt(at - 1), textAt(at + 1)];
    if (text === '(') scope = { outer: scope, opener: before, aliases: [] };
    else if (text === ')') scope = scope.outer ?? scope;
    else if (startsClause(text, scope, before, after)) scope.clause = text;
    else if (!path || after === '(') continue;
    else if (scope.clause === 'from' && startsTable(before, textAt(at - 2))) {
      const table = tableNamed(statement.tables, path.at(-1)!);
      const alias = tokens[at + (after === 'as' ? 2 : 1)]?.path?.[0];
      scope.aliases.push([path.at(-1)!, table], [alias ?? '', table]);
    } else {
      // A type, a new alias, or a unit of time.
      const isNoColumn =
        ['as', '::', VALUE].includes(before) || (scope.opener === 'extract' && before === '(');
      const isNullTest =
        /^(is (not )?null|isnull|notnull)\b/.test(`${after} ${textAt(at + 2)} ${textAt(at + 3)}`) ||
        (scope.opener === 'count' && before === '(' && after === ')');
      const isUnread = scope.opener === 'exists' && scope.clause === 'select';
      if (!isNoColumn && !isNullTest && !isUnread && before !== OWN_NAME) names.push([path, scope]);
    }
  }
  // Only now, because a subquery names its tables after its columns.
  for (const [path, where] of names) {
    const selected = path.length === 1 && statement.selected?.(path[0]!);
    const found =
      resolve(path, where) ??
      (selected && sealedIn(selected, { ...statement, selected: undefined }));
    if (found) return found;
  }
  return undefined;
}

function startsClause(word: string, { clause }: Scope, before: string, after: string): boolean {
  // FROM is also part of TRIM() and of IS DISTINCT FROM, and TypeORM takes it for a property.
  if (word === 'from') return clause === 'select' && before !== 'distinct';
  return ['select', 'where', 'having'].includes(word) || after === 'by';
}

const startsTable = (before: string, earlier: string): boolean =>
  ['from', 'join', ','].includes(before) && earlier !== 'distinct';

function resolve(path: string[], innermost: Scope): Named | undefined {
  const aliases: Aliased[] = [];
  for (let scope: Scope | undefined = innermost; scope; scope = scope.outer) {
    aliases.push(...scope.aliases);
  }
  const find = ([, table]: Aliased, parts: string[]): Named | undefined => {
    const column = table?.sealedNamed(parts.join('.'));
    return column && { table: table!, column };
  };
  // A schema may come before the table, and an embedded entity's path after it.
  for (const [at, part] of path.slice(0, -1).entries()) {
    const holder =
      aliases.find(([alias]) => alias === part) ??
      aliases.find(([alias]) => isSame(alias, part)) ??
      aliases.find(([, table]) => table && isSame(table.name, part));
    if (holder) return find(holder, path.slice(at + 1));
  }
  return aliases.map((it) => find(it, path)).find(Boolean);
}

export function checkSqlText(sql: string, statement: Statement): void {
  const found = sealedIn(sql, statement);
  if (!found) return;
  throw found.table.refusal(
    found.column,
    'SQL text meets ciphertext, and may only test it for null. Give the condition as an ' +
      "object. If another table's column is meant, put that table's alias before it",
  );
}

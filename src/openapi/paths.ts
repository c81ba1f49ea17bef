// From @koa/router's patterns to OpenAPI's path templates.

const TOKEN = /\\(.)|[:*](?:"([^"]*)"|([\p{ID_Continue}$]+))(?:\([^)]*\))?([?+*])?/gu;
// A group with no group inside. An escaped brace is text.
const OPTIONAL = /(?<!\\)\{((?:\\.|[^\\{}])*)\}/;

/** A template for each spelling that a pattern's optional parts allow. */
export function pathTemplates(pattern: string): string[] {
  const group = OPTIONAL.exec(pattern);
  if (!group) return [template(pattern)];
  const [before, after] = [
    pattern.slice(0, group.index),
    pattern.slice(group.index + group[0].length),
  ];
  return [...new Set([before + after, before + group[1]! + after].flatMap(pathTemplates))];
}

function template(pattern: string): string {
  const path = pattern.replace(TOKEN, (_, escaped?: string, quoted?: string, name?: string) =>
    escaped === undefined ? `{${quoted ?? name}}` : encodeURI(escaped),
  );
  return path || '/';
}

export function parameterNames(path: string): string[] {
  return [...new Set(Array.from(path.matchAll(/\{([^}]*)\}/g), ([, name]) => name!))];
}

/** OpenAPI takes `/a/{id}` and `/a/{name}` for one path. */
export function withoutNames(path: string): string {
  return path.replace(/\{[^}]*\}/g, '{}');
}

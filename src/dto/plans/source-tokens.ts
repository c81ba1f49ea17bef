// Enough of JavaScript's lexical grammar that no bracket in a literal or a comment is taken for code.
const TOKEN =
  /\/\/.*|\/\*[^]*?\*\/|(["'])(?:\\[^]|(?!\1)[^\\])*\1|[\p{ID_Continue}$#]+|=+>?|\+\+|--|\.{3}|\S|\n/gu;
const REGEX_REST = /(?:\\.|\[(?:\\.|[^\]\\\n])*\]|[^/\\\n[])+\/\w*/y;
const TEMPLATE_REST = /(?:\\[^]|\$(?!\{)|[^`\\$])*(`|\$\{)/y;
const ENDS_VALUE = /^[\p{ID_Continue}$#"'`)\].]|^(\+\+|--)$/u;
const BEFORE_VALUE =
  /^(\.{3}|return|typeof|instanceof|in|of|new|void|delete|throw|case|do|else|yield|await)$/;
const BEFORE_CONDITION = /^(if|while|for|await|with)$/;

/**
 * The tokens of a text, with each line break that may end a statement. A regular expression or a
 * template's text stands as a backtick, and what a template embeds as if it were in parentheses.
 */
export function tokensOf(source: string): string[] {
  const tokens: string[] = [];
  /** For each open bracket, the keyword before it, or a backtick in a template. */
  const open: string[] = [];
  let [last, afterValue] = ['', false];
  function skip(rest: RegExp): RegExpExecArray | null {
    rest.lastIndex = TOKEN.lastIndex;
    const match = rest.exec(source);
    if (match) TOKEN.lastIndex = rest.lastIndex;
    return match;
  }
  TOKEN.lastIndex = 0;
  for (let match; (match = TOKEN.exec(source));) {
    let [token] = match;
    if (/^\/[/*]/.test(token)) continue;
    if (token === '\n') {
      if (afterValue) tokens.push(token);
      continue;
    }
    const closed = token === ')' || token === '}' ? open.pop() : undefined;
    if (token === '`' || closed === '`') {
      if (closed) tokens.push(')');
      token = skip(TEMPLATE_REST)?.[1] === '`' ? '`' : '(';
      if (token === '(') open.push('`');
    } else if (token === '(' || token === '{') open.push(last);
    else if (token === '/' && !afterValue && skip(REGEX_REST)) token = '`';
    // After a dot a keyword is a name, and so it is alone on a line: a field called `of`.
    const isName =
      tokens[tokens.length - 1] === '.' ||
      (open.length === 1 && /^[{};\n]$/.test(tokens[tokens.length - 1]!));
    last = isName || token === '`' ? '' : token;
    afterValue =
      ENDS_VALUE.test(token) &&
      !BEFORE_VALUE.test(last) &&
      !(token === ')' && BEFORE_CONDITION.test(closed ?? ''));
    tokens.push(token);
  }
  return tokens;
}

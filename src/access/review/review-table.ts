/** One route, as `reviewRoutes` sees it. */
export interface RouteReview {
  /** `'ALL'` stands for the methods of `router.all` that have no line of their own. */
  method: string;
  path: string;
  /** Whether nothing crosses but what the route's DTOs declare. */
  exact: boolean;
  /** Whether some request can reach the handler without a login. */
  open: boolean;
  /** Each rule that can decide a request to this route, in order. */
  rules: { path: string; allow: string }[];
  guards: string[];
  /** Under `requireRecentLogin`: its `within`, in milliseconds. */
  recentLogin?: number;
  /** The route's marks, such as `decrypted(Info)` and `encrypted(Info)`. */
  request: string | undefined;
  response: string | undefined;
  /** Of a request or a response that is exact: the path of every member that crosses. */
  received?: string[];
  sent?: string[];
  /** Paths of the request's encrypted fields. */
  decrypted: string[];
  /** Paths of the response's encrypted fields. */
  encrypted: string[];
  /** Paths of fields that go in clear on purpose, by `@PlainField` or `plainResponse`. */
  clear: string[];
  masked: { path: string; mask: string }[];
  /** Paths of the masked fields that this route sends whole. */
  unmasked?: string[];
}

const COLUMNS: Record<string, (route: RouteReview) => string[]> = {
  '': ({ open }) => [open ? 'OPEN' : ''],
  Route: ({ method, path }) => [`${method} ${path}`],
  Exact: ({ exact }) => [exact ? 'yes' : 'NO'],
  Rules: ({ rules }) => rules.map(({ path, allow }) => `${path}: ${allow}`),
  Guards: ({ guards }) => guards,
  Request: ({ request, decrypted, received = [] }) => {
    const isLeaf = (path: string): boolean => !received.some((one) => one.startsWith(`${path}.`));
    const isSecret = (path: string): boolean =>
      decrypted.some((one) => `${path}.`.startsWith(`${one}.`));
    const clear = received.filter((path) => isLeaf(path) && !isSecret(path));
    return request ? [request, ...members(decrypted, clear)] : [];
  },
  Response: ({ response, encrypted, clear }) =>
    response ? [response, ...members(encrypted, clear)] : [],
  Masked: ({ masked, unmasked = [] }) => [
    ...masked.map(({ path, mask }) => `${path}: ${mask}`),
    ...unmasked.map((path) => `${path} UNMASKED`),
  ],
};

function members(encrypted: string[], clear: string[]): string[] {
  return [...encrypted, ...clear.map((path) => `${path} IN CLEAR`)].map((text) => `  ${text}`);
}

/** Chinese characters take two columns of a terminal. */
function widthOf(text: string): number {
  return text.replace(/[\p{Script=Han}\u3000-\u303f\uff01-\uff60]/gu, '  ').length;
}

export function reviewTable(routes: readonly RouteReview[]): string {
  const hasExact = routes.some(({ exact }) => exact);
  const columns = Object.entries(COLUMNS).filter(([title]) => hasExact || title !== 'Exact');
  const lines = [columns.map(([title]) => title)];
  for (const route of routes) {
    const cells = columns.map(([, cell]) => cell(route));
    const height = Math.max(...cells.map((cell) => cell.length));
    for (let line = 0; line < height; line++) {
      lines.push(cells.map((cell) => cell[line] ?? (line === 0 ? '-' : '')));
    }
  }
  const widths = lines[0]!.map((_title, column) =>
    lines.reduce((widest, line) => Math.max(widest, widthOf(line[column]!)), 0),
  );
  const padded = (text: string, column: number): string =>
    text + ' '.repeat(widths[column]! - widthOf(text));
  return lines.map((line) => line.map(padded).join('  ').trimEnd()).join('\n');
}

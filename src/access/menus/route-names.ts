// vue-router keeps only the last route of a name, and throws if that is below another of the name.
import { warnOnce } from '../../warnings.js';
import { isPage, type MenuNode, type MenuRow } from './menu-rows.js';

export type RouteNames = ReadonlyMap<MenuRow, string>;

/** The names of one caller's routes. Where rows share one, all but the last get their id after it. */
export function routeNames(pages: readonly MenuNode[]): RouteNames {
  const rows = namedRows(pages);
  const holders = new Map(rows.map((row) => [row.name!, row]));
  for (const row of rows) {
    const holder = holders.get(row.name!)!;
    if (holder === row) continue;
    warnOnce(
      'REPEATED_ROUTE_NAME',
      `buildMenus: rows ${row.id} and ${holder.id} have the name "${row.name}", so the first one's route was renamed. Give each row a name of its own`,
    );
    let name = `${row.name}_${row.id}`;
    while (holders.has(name)) name += '_';
    holders.set(name, row);
  }
  return new Map([...holders].map(([name, row]) => [row, name]));
}

function namedRows(nodes: readonly MenuNode[]): MenuRow[] {
  return nodes
    .filter(isPage)
    .flatMap(({ row, children }) => [...(row.name ? [row] : []), ...namedRows(children)]);
}

// Flat menu rows, checked and joined into a sorted tree.
import type { Dto } from '../../dto/marks/decorator-sites.js';
import { serverPlan } from '../../dto/plans/class-plans.js';
import { checkChoice, checkOptions, configError, FieldCryptError } from '../../errors.js';
import { isName } from '../../grants/requirement.js';

type Id = string | number | bigint;

/** One row of the host's menu table. Null counts as absent. */
export interface MenuRow {
  id: Id;
  /** Absent, `0` or `''` at the top. */
  parentId?: Id | null;
  type: 'directory' | 'menu' | 'button' | 'api';
  title: string;
  /** The code that a caller needs for this row. */
  permission?: string | null;
  /** Roles, of which a caller needs one for this row. */
  roles?: readonly string[] | null;
  /** Lower comes first. Default: 0. */
  order?: number | null;
  /** `0`, `false` or `'disabled'` switches off the row and all below it. */
  status?: 0 | 1 | boolean | 'enabled' | 'disabled' | null;
  path?: string | null;
  component?: string | null;
  /** The route's name in vue-router. A repeated one is changed, with a warning. */
  name?: string | null;
  redirect?: string | null;
  icon?: string | null;
  hidden?: 0 | 1 | boolean | null;
  alwaysShow?: 0 | 1 | boolean | null;
  /** Joins `title` and `icon` in the route's `meta`. */
  meta?: Record<string, unknown> | null;
}

/** Rows that no tree can hold: one whose parent is missing, or several that form a cycle. */
export interface MenuProblem {
  kind: 'orphan' | 'cycle';
  ids: Id[];
}

export interface MenuNode {
  row: MenuRow;
  children: MenuNode[];
}

const SENT_MEMBERS = [
  ...['id', 'type', 'title', 'permission', 'path', 'component', 'name', 'redirect', 'icon'],
  ...['hidden', 'alwaysShow', 'meta'],
];
const MEMBERS = [...SENT_MEMBERS, 'parentId', 'roles', 'order', 'status'];
const DISABLED: unknown[] = [0, false, 'disabled'];

function checkRow(row: MenuRow, index: number): void {
  const owner = `buildMenus rows[${index}]`;
  const expect = (holds: boolean, member: string, wanted: string): void => {
    if (!holds) throw configError(`${owner} ${member}: expected ${wanted}`);
  };
  checkOptions(owner, row, MEMBERS);
  expect(['string', 'number', 'bigint'].includes(typeof row.id), 'id', 'a string or a number');
  checkChoice(`${owner} type`, row.type, ['directory', 'menu', 'button', 'api']);
  expect(typeof row.title === 'string', 'title', 'a string');
  expect((row.permission ?? '') === '' || isName(row.permission), 'permission', 'one code');
  const roles: unknown = row.roles ?? [];
  expect(Array.isArray(roles) && roles.every(isName), 'roles', 'a list of names');
  expect(Number.isFinite(row.order ?? 0), 'order', 'a number');
  // Not '0' and '1': some schemas use the character '0' for enabled.
  checkChoice(`${owner} status`, row.status ?? 1, [1, true, 'enabled', ...DISABLED]);
  for (const flag of ['hidden', 'alwaysShow'] as const) {
    checkChoice(`${owner} ${flag}`, row[flag] ?? false, [true, false, 1, 0]);
  }
  refuseMarkedMembers(owner, row);
}

/** Whether an object is an instance of a class, and so may have marks. */
export function isInstance(value: object): boolean {
  return typeof value.constructor === 'function' && value.constructor !== Object;
}

/** A row's members are copied into plain objects, where no mark would apply to them. */
function refuseMarkedMembers(owner: string, row: MenuRow): void {
  if (!isInstance(row)) return;
  const marked = serverPlan(row.constructor as Dto).secrets.find(
    ({ property }) => SENT_MEMBERS.includes(property) && Reflect.get(row, property) != null,
  );
  if (!marked) return;
  throw new FieldCryptError('PLAINTEXT_BLOCKED', {
    detail: `${owner}: ${marked.label} is marked, and menus go in clear. If that is meant, pass a plain row`,
  });
}

export function isPage({ row }: MenuNode): boolean {
  return row.type === 'directory' || row.type === 'menu';
}

export function isEnabled({ row }: MenuNode): boolean {
  return !DISABLED.includes(row.status);
}

export function buildTree(rows: readonly MenuRow[]): { top: MenuNode[]; problems: MenuProblem[] } {
  if (!Array.isArray(rows)) throw configError('buildMenus: expected a list of rows');
  rows.forEach(checkRow);
  // By text, since database drivers give the same id as a number, a string or a bigint.
  const nodes = new Map<string, MenuNode>();
  for (const row of (rows as MenuRow[]).toSorted((a, b) => (a.order ?? 0) - (b.order ?? 0))) {
    const id = String(row.id);
    if (nodes.has(id)) throw configError(`buildMenus: two rows have the id ${id}`);
    nodes.set(id, { row, children: [] });
  }

  const top: MenuNode[] = [];
  const problems: MenuProblem[] = [];
  const parents = new Map<MenuNode, MenuNode>();
  for (const node of nodes.values()) {
    const parentId = String(node.row.parentId ?? '');
    const parent = nodes.get(parentId);
    if (parent) {
      parent.children.push(node);
      parents.set(node, parent);
    } else if (parentId === '' || parentId === '0') top.push(node);
    else problems.push({ kind: 'orphan', ids: [node.row.id] });
  }
  return { top, problems: [...problems, ...cyclesIn(parents)] };
}

function cyclesIn(parents: ReadonlyMap<MenuNode, MenuNode>): MenuProblem[] {
  const cycles: MenuProblem[] = [];
  const seen = new Set<MenuNode>();
  for (const start of parents.keys()) {
    const chain: MenuNode[] = [];
    let node: MenuNode | undefined = start;
    for (; node && !seen.has(node); node = parents.get(node)) {
      seen.add(node);
      chain.push(node);
    }
    const from = node ? chain.indexOf(node) : -1;
    if (from >= 0) cycles.push({ kind: 'cycle', ids: chain.slice(from).map(({ row }) => row.id) });
  }
  return cycles;
}

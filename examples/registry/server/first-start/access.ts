// The roles, menu and URL rules that a new database begins with.
import type { Screen } from '../../shared/menus.js';
import { ADMIN_ROLE, type Permission } from '../../shared/permissions.js';
import type { Role } from '../../shared/roles.js';
import type { RuleInput } from '../../shared/rules.js';
import type { Database } from '../database/tables.js';
import { insertMenu } from '../menus/queries.js';
import { insertRole } from '../roles/queries.js';
import { insertRule } from '../rules/queries.js';

export const FIRST_ROLES: (Role & { permissions: Permission[] })[] = [
  { name: ADMIN_ROLE, titleEn: 'Administrator', titleZh: '管理员', permissions: [], excludes: [] },
  {
    name: 'clerk',
    titleEn: 'Clerk',
    titleZh: '登记员',
    permissions: ['resident:view', 'resident:reveal', 'resident:create', 'resident:edit'],
    excludes: [],
  },
  {
    name: 'auditor',
    titleEn: 'Auditor',
    titleZh: '审计员',
    permissions: ['resident:view', 'user:view', 'role:view', 'online:view', 'log:view'],
    excludes: [ADMIN_ROLE, 'clerk'],
  },
];

const RULES: RuleInput[] = [
  { position: 10, method: 'DELETE', path: '/api/users/*', allow: 'roles', names: [ADMIN_ROLE] },
  { position: 20, method: null, path: '/api/log/**', allow: 'permissions', names: ['log:view'] },
];

type Entry = [
  en: string,
  zh: string,
  permission: Permission | null,
  screen?: Screen | null,
  below?: Entry[],
];

const MENU: Entry[] = [
  [
    'Residents',
    '居民档案',
    'resident:view',
    'residents',
    [
      ['Add resident', '新增居民', 'resident:create'],
      ['Edit resident', '编辑居民', 'resident:edit'],
      ['Delete resident', '删除居民', 'resident:delete'],
    ],
  ],
  [
    'Administration',
    '系统管理',
    null,
    null,
    [
      ['Users', '用户管理', 'user:view', 'users', [['Manage users', '维护用户', 'user:manage']]],
      ['Roles', '角色管理', 'role:view', 'roles', [['Manage roles', '维护角色', 'role:manage']]],
      ['Menus', '菜单管理', 'menu:view', 'menus', [['Manage menus', '维护菜单', 'menu:manage']]],
      [
        'URL rules',
        'URL 规则',
        'rule:view',
        'rules',
        [['Manage rules', '维护规则', 'rule:manage']],
      ],
      ['Online', '在线用户', 'online:view', 'online', [['Kick', '强制下线', 'online:kick']]],
      ['Audit trail', '审计日志', 'log:view', 'log'],
    ],
  ],
];

async function insertEntries(
  trx: Database,
  entries: Entry[],
  parentId: string | null,
): Promise<void> {
  for (const [index, entry] of entries.entries()) {
    const [titleEn, titleZh, permission, screen = null, below = []] = entry;
    const type = screen ? 'menu' : below.length > 0 ? 'directory' : 'button';
    const place = { parentId, position: 10 * (index + 1), enabled: true };
    const { id } = await insertMenu(trx, { type, titleEn, titleZh, permission, screen, ...place });
    await insertEntries(trx, below, id);
  }
}

export async function insertFirstAccess(trx: Database): Promise<void> {
  for (const role of FIRST_ROLES) await insertRole(trx, role);
  for (const rule of RULES) await insertRule(trx, rule);
  await insertEntries(trx, MENU, null);
}

const row = (menu_id, parent_id, menu_type, path, more = {}): any => ({
  ...{ menu_id, parent_id, menu_type, path, menu_name: `menu ${menu_id}`, order_num: menu_id },
  ...{ component: null, perms: '', icon: '#', is_cache: 0, visible: '0', status: '0' },
  ...more,
});

/** Made-up rows, in the form that RuoYi's `sys_menu` table has them. */
export const SYS_MENU = [
  row(1, 0, 'M', 'crm'),
  row(2, 1, 'C', 'customer', { component: 'crm/customer/index', perms: 'crm:customer:list' }),
  row(3, 2, 'F', '', { perms: 'crm:customer:add' }),
  row(4, 2, 'F', '', { perms: 'crm:customer:remove', status: '1' }),
  row(5, 1, 'C', 'old', { component: 'crm/old/index', perms: 'crm:old:list', status: '1' }),
  row(6, 0, 'C', 'report', { component: 'report/index', is_cache: 1, visible: '1' }),
  row(7, 0, 'M', 'https://example.test'),
];

/** What a user with the grant `crm:*` gets for them. */
export const ROUTES = [
  {
    ...{ path: '/crm', component: 'Layout', redirect: 'noRedirect', hidden: false },
    children: [{ path: 'customer', name: 'Customer', component: 'crm/customer/index' }],
  },
  {
    ...{ path: '/report', component: 'Layout', hidden: true, alwaysShow: false },
    children: [{ path: '', name: 'Report', component: 'report/index', meta: { noCache: true } }],
  },
  { path: 'https://example.test', component: 'Layout' },
];

/** Paths that repeat under other parents, below themselves, and among the page's own routes. */
export const SAME_PATHS = [
  row(1, 0, 'M', 'crm'),
  row(2, 0, 'M', 'erp'),
  ...['list', 'index', 'profile', 'data', 'crm'].flatMap((path, index) =>
    [1, 2].map((parent) => row(parent * 10 + index, parent, 'C', path, { component: path })),
  ),
];

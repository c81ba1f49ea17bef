/** Every permission that a route asks for. */
export const PERMISSIONS = [
  'resident:view',
  'resident:reveal',
  'resident:create',
  'resident:edit',
  'resident:delete',
  'user:view',
  'user:manage',
  'role:view',
  'role:manage',
  'menu:view',
  'menu:manage',
  'rule:view',
  'rule:manage',
  'online:view',
  'online:kick',
  'log:view',
] as const;

export type Permission = (typeof PERMISSIONS)[number];

/** May ask to see a resident without masks. */
export const REVEAL = 'resident:reveal' satisfies Permission;

/** What else a user must have before they can use a permission. */
export function neededFor(permission: string): Permission[] {
  const view = PERMISSIONS.find((it) => it === permission.replace(/:.*/, ':view'));
  if (!view || view === permission) return [];
  return permission === 'resident:create' ? [view, REVEAL] : [view];
}

/** The built-in role. It has every permission, and cannot be changed. */
export const ADMIN_ROLE = 'admin';

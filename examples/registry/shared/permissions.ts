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

/** Sees ID numbers, phones and addresses without their masks. */
export const REVEAL = 'resident:reveal' satisfies Permission;

/** The built-in role. It has every permission, and cannot be changed. */
export const ADMIN_ROLE = 'admin';

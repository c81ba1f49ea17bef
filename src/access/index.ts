export { type AccessRules, accessRules, type AccessRulesOptions } from './access-rules.js';
export type { AccessCheck } from './gates.js';
export { hasPermission, hasRole } from './grants.js';
export {
  Authorize,
  authorize,
  RequirePermission,
  requirePermission,
  RequireRole,
  requireRole,
} from './guards.js';
export { Mask, type MaskKind } from './mask.js';
export type { MenuRow } from './menu-rows.js';
export { buildMenus, type MenuItem, type MenuRoute, type Menus } from './menus.js';
export { reviewRoutes } from './review.js';
export type { RouteReview } from './review-table.js';
export type { RoleData } from './role-graph.js';
export { type RoleModel, roleModel } from './role-model.js';
export type { AccessRule } from './rule.js';

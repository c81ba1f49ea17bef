export { hasPermission, hasRole } from './grants.js';
export { Mask, type MaskKind } from './mask.js';

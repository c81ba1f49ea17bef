import type { AccessRule } from 'koa-field-crypt';
import type { RuleInput } from '../../shared/rules.js';
import { PARTNER_PATH } from '../partner.js';

/** No stored rule can close these, so an administrator can always log in and mend the rules. */
const FIRST: AccessRule[] = [
  { path: '/api/public-key', allow: 'public' },
  { path: '/api/auth/**', allow: 'public' },
  { path: PARTNER_PATH, allow: 'public' },
  { path: '/api/account/**', allow: 'authenticated' },
  { path: '/api/rules/**', allow: 'authenticated' },
];

const LAST: AccessRule = { path: '/**', allow: 'authenticated' };

export function accessRuleOf({ method, path, allow, names }: RuleInput): AccessRule {
  if (allow === 'roles') return { method, path, allow: { roles: names } };
  if (allow === 'permissions') return { method, path, allow: { permissions: names } };
  return { method, path, allow };
}

/** The stored rules, between the built-in ones. Each route's own guard applies as well. */
export function ruleList(stored: AccessRule[]): AccessRule[] {
  return [...FIRST, ...stored, LAST];
}

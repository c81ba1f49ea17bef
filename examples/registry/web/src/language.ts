import { type ErrorCode, FieldCryptError } from 'koa-field-crypt/client';
import { computed, ref, watchEffect } from 'vue';
import { REFUSALS } from '../../shared/refusals.js';
import { en } from './texts/en.js';
import { zh } from './texts/zh.js';

const preferred = localStorage.getItem('language') ?? navigator.language;

export const language = ref<'en' | 'zh'>(preferred.startsWith('zh') ? 'zh' : 'en');

/** The page's texts, in its present language. */
export const t = computed(() => ({ en, zh })[language.value]);

const locale = computed(() => (language.value === 'zh' ? 'zh-CN' : 'en'));

watchEffect(() => {
  localStorage.setItem('language', language.value);
  document.documentElement.lang = locale.value;
  document.title = t.value.title;
});

export function titleOf(row: { titleEn: string; titleZh: string }): string {
  return language.value === 'zh' ? row.titleZh : row.titleEn;
}

export function wordFor(words: Record<string, string>, key: string): string | undefined {
  return Object.hasOwn(words, key) ? words[key] : undefined;
}

/** A stored permission that this release does not know shows as its code. */
export const permissionTitle = (code: string): string => wordFor(t.value.permissions, code) ?? code;

/** The label of a row's member, where a change to it is shown. */
export function memberTitle(member: string): string {
  const { titleEn, titleZh, position, enabled, residents, users, roles, rules, menus } = t.value;
  const { name, idCard, phone, address, contacts } = residents;
  const { permissions, excludes } = roles;
  const { method, path, allow, names } = rules;
  const { type, parent: parentId, screen, permission } = menus;
  const titles = {
    ...{ titleEn, titleZh, position, enabled, roles: users.roles, permissions, excludes },
    ...{ name, idCard, phone, address, contacts },
    ...{ method, path, allow, names, type, parentId, screen, permission },
  };
  return wordFor(titles, member) ?? member;
}

export function valueTitle(member: string, value: unknown): string {
  const { none, yesNo, permissions, rules, menus } = t.value;
  const byMember = {
    allow: rules.allowances,
    type: menus.types,
    screen: menus.screens,
    enabled: yesNo,
  };
  const words = byMember[member as keyof typeof byMember] ?? permissions;
  return value === null ? none : (wordFor(words, String(value)) ?? String(value));
}

export function timeText(time: string | number): string {
  return new Date(time).toLocaleString(locale.value, { dateStyle: 'medium', timeStyle: 'medium' });
}

const EXPIRED = [
  'SESSION_EXPIRED',
  'TOKEN_EXPIRED',
  'TOKEN_INVALID',
  'TOKEN_BINDING_FAILED',
  'REFRESH_TOKEN_REUSED',
];

/** Goes by the stable code, so that a message follows the page's language. */
export function errorText(error: unknown): string {
  if (!(error instanceof FieldCryptError)) return codeText('INTERNAL_ERROR');
  const { rules } = (error.body ?? {}) as { rules?: string[] };
  const broken =
    error.code === 'PASSWORD_REJECTED' && rules?.map((rule) => t.value.password.broken[rule]);
  return broken ? broken.join(' ') : codeText(error.code);
}

export function codeText(code: string): string {
  if (Object.hasOwn(t.value.errors, code)) return t.value.errors[code]!;
  if (EXPIRED.includes(code)) return t.value.expired;
  if (code === 'BUSY' || code.endsWith('_UNAVAILABLE')) return t.value.unavailable;
  if (Object.hasOwn(REFUSALS, code)) return REFUSALS[code as keyof typeof REFUSALS][language.value];
  return new FieldCryptError(code as ErrorCode).publicMessage(locale.value);
}

import { existsSync } from 'node:fs';
import { accountLines } from './first-start/seed.js';
import { partnerCurl } from './partner.js';
import type { Registry } from './registry.js';

const NO_VAULT_KEY = `WARNING: there is no vault key, so the database holds personal data in clear.
Run \`npx koa-field-crypt keygen --vault\`, set VAULT_KEY and VAULT_INDEX_KEY as it prints them,
and restart. Back both up: losing them loses the data.`;

const NO_AUDIT_KEY = `WARNING: the audit trail has no key of its own, and uses one made from JWT_SECRET.
Run \`npx koa-field-crypt keygen --audit\`, and restart with AUDIT_KEY=<that key>,derived`;

export function banner(registry: Registry): string {
  const { url, keys, isSealed, hasAuditKey, newAccounts, passwordFile } = registry;
  const paragraphs = [
    `Resident registry: ${url}`,
    !isSealed && NO_VAULT_KEY,
    !hasAuditKey && NO_AUDIT_KEY,
    newAccounts.length > 0 && ['Log in as:', ...accountLines(newAccounts)].join('\n  '),
    existsSync(passwordFile) &&
      `The first passwords are in ${passwordFile}\nChange them, then delete that file.`,
    `A partner's call, over the classic scheme:\n${partnerCurl(url, keys.SM4_KEY)}`,
  ];
  return `\n${paragraphs.filter(Boolean).join('\n\n')}\n`;
}

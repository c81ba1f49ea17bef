import { existsSync } from 'node:fs';
import { accountLines } from './first-start/seed.js';
import { partnerCurl } from './partner.js';
import type { Registry } from './registry.js';

export function banner({ url, keys, newAccounts, passwordFile }: Registry): string {
  const paragraphs = [
    `Resident registry: ${url}`,
    newAccounts.length > 0 && ['Log in as:', ...accountLines(newAccounts)].join('\n  '),
    existsSync(passwordFile) &&
      `The first passwords are in ${passwordFile}\nChange them, then delete that file.`,
    `A partner's call, over the classic scheme:\n${partnerCurl(url, keys.SM4_KEY)}`,
  ];
  return `\n${paragraphs.filter(Boolean).join('\n\n')}\n`;
}

import { randomBytes } from 'node:crypto';
import { fstatSync } from 'node:fs';
import { sm2 } from '../ciphers/sm2.js';
import { configError } from '../errors.js';
import { parseCommand } from './arguments.js';

const secret = (): string => randomBytes(16).toString('hex');

function serverKeys(): string[] {
  const { publicKey, privateKey } = sm2.generateKeyPair();
  return [
    `SM4_KEY=${secret()}`,
    `SM2_PUBLIC_KEY=${publicKey}`,
    `SM2_PRIVATE_KEY=${privateKey}`,
    // Long enough for HS512.
    `JWT_SECRET=${randomBytes(64).toString('base64url')}`,
  ];
}

export function keygen(args: string[]): string {
  const { options, positionals } = parseCommand(args, ['vault', 'audit']);
  if (positionals.length > 0) throw configError('expected no value');
  const names = [
    ...(options.vault === undefined ? [] : ['VAULT_KEY', 'VAULT_INDEX_KEY']),
    ...(options.audit === undefined ? [] : ['AUDIT_KEY']),
  ];
  const lines = names.length > 0 ? names.map((name) => `${name}=${secret()}`) : serverKeys();
  const output = fstatSync(process.stdout.fd);
  // With `>> .env`, the file's last line may lack its line break.
  return [...(output.isFile() && output.size > 0 ? [''] : []), ...lines].join('\n');
}

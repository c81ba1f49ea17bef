#!/usr/bin/env node
import { randomBytes } from 'node:crypto';
import { fstatSync } from 'node:fs';
import { sm2 } from '../ciphers/sm2.js';
import { configError, FieldCryptError } from '../errors.js';
import { parseCommand } from './arguments.js';
import { diagnose } from './diagnose.js';
import { decrypt, encrypt } from './fields.js';
import { HELP } from './help.js';

function keygen(args: string[]): string {
  parseCommand(args, [], 0);
  const { publicKey, privateKey } = sm2.generateKeyPair();
  const output = fstatSync(process.stdout.fd);
  return [
    // With `>> .env`, the file's last line may lack its line break.
    ...(output.isFile() && output.size > 0 ? [''] : []),
    `SM4_KEY=${randomBytes(16).toString('hex')}`,
    `SM2_PUBLIC_KEY=${publicKey}`,
    `SM2_PRIVATE_KEY=${privateKey}`,
    // Long enough for HS512.
    `JWT_SECRET=${randomBytes(64).toString('base64url')}`,
  ].join('\n');
}

const COMMANDS = new Map<string | undefined, (args: string[]) => string | Promise<string>>(
  Object.entries({ keygen, encrypt, decrypt, diagnose }),
);

async function run(args: string[]): Promise<string> {
  const options = args.includes('--') ? args.slice(0, args.indexOf('--')) : args;
  if (args[0] === 'help' || options.includes('--help') || options.includes('-h')) return HELP;
  const command = COMMANDS.get(args[0]);
  if (!command) throw configError(`expected a command: ${[...COMMANDS.keys()].join(', ')}`);
  return command(args.slice(1));
}

run(process.argv.slice(2)).then(console.log, (error: unknown) => {
  if (!(error instanceof FieldCryptError)) throw error;
  const isMisuse = error.status >= 500;
  console.error(`koa-field-crypt: ${error.message}`);
  if (isMisuse) console.error('For usage, run: npx koa-field-crypt --help');
  process.exitCode = isMisuse ? 2 : 1;
});

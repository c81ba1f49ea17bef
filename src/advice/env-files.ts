// Server only: finds the two ways in which Windows saves a .env file that Node cannot load.
import { readFileSync, statSync } from 'node:fs';

const MEND = 'Save the file as UTF-8 without a byte-order mark, and keep the keys that are in it';
const UTF16 = `is UTF-16 in whole or in part, as Windows PowerShell's > and >> write it. ${MEND}`;
const BOM = `begins with a byte-order mark, which hides its first variable. ${MEND}`;

function faultOfFile(path: string): string | undefined {
  try {
    // Some secret managers put a pipe there, and reading it would block.
    if (!statSync(path).isFile()) return undefined;
    const text = readFileSync(path, 'utf8');
    if (text.includes('\0')) return `${path} ${UTF16}`;
    return text.startsWith('\ufeff') ? `${path} ${BOM}` : undefined;
  } catch {
    return undefined;
  }
}

/** Looks at the files that Node was given, at `.env`, and at what a loader made of any other. */
export function envFileFault(): string | undefined {
  const given = process.execArgv.flatMap((flag, at) => {
    const match = /^--env-file(?:-if-exists)?(?:=(.+))?$/.exec(flag);
    return match ? [match[1] ?? process.execArgv[at + 1]!] : [];
  });
  const fault = [...given, '.env'].map(faultOfFile).find(Boolean);
  if (fault) return fault;
  const names = Object.keys(process.env);
  if (names.some((name) => name.startsWith('\ufeff'))) return `The .env file ${BOM}`;
  return names.some((name) => name.startsWith('\ufffd')) ? `The .env file ${UTF16}` : undefined;
}

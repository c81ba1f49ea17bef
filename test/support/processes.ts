import { type ChildProcess, execFile, spawn, type SpawnOptions } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export const TSC = join(ROOT, 'node_modules/typescript/bin/tsc');

/** Runs a program to its end and gives its output, which is also in the error if it fails. */
export async function run(program: string, args: string[], options = {}) {
  try {
    return (await promisify(execFile)(program, args, { cwd: ROOT, ...options })).stdout.toString();
  } catch (error: any) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

/** Starts a program in its own process group and waits until its output matches `ready`. */
export async function start(
  program: string,
  args: string[],
  ready: RegExp,
  options: SpawnOptions = {},
) {
  const child = spawn(program, args, { cwd: ROOT, detached: true, ...options });
  let output = '';
  const match = await new Promise<RegExpExecArray>((resolve, reject) => {
    const read = (chunk) => {
      const found = ready.exec((output += chunk));
      if (found) resolve(found);
    };
    child.stdout!.on('data', read);
    child.stderr!.on('data', read);
    child.on('error', reject).on('close', () => reject(new Error(`${program} ended:\n${output}`)));
  });
  return { child, match, output: () => output, stop: () => kill(child) };
}

async function kill(child: ChildProcess) {
  if (child.exitCode !== null || child.signalCode !== null) return;
  process.kill(-child.pid!, 'SIGKILL');
  await once(child, 'close');
}

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A folder inside the project, where `koa-field-crypt` and its peers resolve. */
export function scratchFolder() {
  mkdirSync(join(ROOT, '.tmp'), { recursive: true });
  const path = mkdtempSync(join(ROOT, '.tmp/test-'));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}

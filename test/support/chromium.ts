import { accessSync, constants } from 'node:fs';
import { delimiter, join } from 'node:path';
import { chromium } from 'playwright-core';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const QUIET = [
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--disable-quic',
  '--disable-gpu',
  '--no-first-run',
  '--no-proxy-server',
];

function isExecutable(path: string) {
  try {
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

function findChromium() {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(Boolean);
  const onPath = NAMES.flatMap((name) => folders.map((folder) => join(folder, name)));
  const found = process.env.CHROMIUM_PATH || onPath.find(isExecutable);
  if (!found) throw new Error('Chromium was not found: put it on PATH, or set CHROMIUM_PATH.');
  return found;
}

/**
 * Starts headless Chromium, which resolves no name but localhost and `loopbackHosts`. Those lead to 127.0.0.1, and a
 * page served under one of them is not a secure context. Close the browser when done.
 */
export function launchChromium({ loopbackHosts = [] }: { loopbackHosts?: string[] } = {}) {
  const mapped = loopbackHosts.map((host) => `MAP ${host} 127.0.0.1`);
  const rules = [...mapped, 'MAP * ~NOTFOUND', 'EXCLUDE localhost', 'EXCLUDE 127.0.0.1'];
  return chromium.launch({
    executablePath: findChromium(),
    args: [...QUIET, `--host-resolver-rules=${rules.join(', ')}`],
  });
}

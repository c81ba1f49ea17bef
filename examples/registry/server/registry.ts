import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { passwordEncoder } from 'koa-field-crypt';
import { createApp, type Parts } from './app.js';
import { openDatabase } from './database/open.js';
import { type Account, seedOnce } from './first-start/seed.js';
import { checkPortIsFree, listen } from './http/listen.js';
import { type Keys, loadKeys } from './keys.js';
import { auditKeyList, auditKeys, DERIVED } from './log/keys.js';
import { openTrail } from './log/trail.js';
import type { Settings } from './settings.js';
import { openStore } from './store.js';
import { openVault } from './vault/open.js';
import { NO_SEALING } from './vault/sealing.js';

export interface Registry {
  url: string;
  keys: Keys;
  /** False while there is no vault key. */
  isSealed: boolean;
  hasAuditKey: boolean;
  /** Empty, except at the first start. */
  newAccounts: Account[];
  passwordFile: string;
  /** Lets running requests finish, then closes everything. */
  stop(): Promise<void>;
}

/** Opens what the service needs, and listens. `captcha` can change how the captcha looks. */
export async function startRegistry(
  settings: Settings,
  captcha: Parts['captcha'] = {},
): Promise<Registry> {
  const { dataDir } = settings;
  const closers: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    while (closers.length > 0) await closers.pop()!();
  }

  try {
    // A start that makes the accounts must get far enough to print them, so try the port first.
    await checkPortIsFree(settings.host, settings.port);
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    const keys = loadKeys(dataDir, settings.keys);
    const db = await openDatabase(settings.databaseUrl, dataDir);
    closers.push(() => db.destroy());
    const sealing = await openVault(db, settings);
    const { store, close: closeStore } = await openStore(settings.redisUrl);
    closers.push(closeStore);
    const keyList = await auditKeyList(db, settings);
    const trail = openTrail(db, auditKeys(keyList, keys.JWT_SECRET), dataDir);
    closers.push(trail.close);

    const passwords = passwordEncoder();
    const app = createApp(settings, { db, sealing, store, keys, trail, passwords, captcha });
    const passwordFile = join(dataDir, 'first-passwords.txt');
    const newAccounts = await seedOnce(db, sealing, passwords, passwordFile);
    const { url, close: closeServer } = await listen(app, settings.host, settings.port);
    closers.push(closeServer);
    const [isSealed, hasAuditKey] = [sealing !== NO_SEALING, keyList[0] !== DERIVED];
    return { url, keys, isSealed, hasAuditKey, newAccounts, passwordFile, stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

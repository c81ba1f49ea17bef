import { engineOf } from '../database/open.js';
import { administer } from '../database/queries.js';
import { scrub } from '../database/scrub.js';
import type { Database } from '../database/tables.js';
import { keyFileIn } from '../keys.js';
import { hideLoggedNumbers } from '../log/numbers.js';
import type { Settings } from '../settings.js';
import {
  addVaultKeys,
  fingerprint,
  givenVaultKeys,
  ifKeyFileIsWritable,
  VAULT_KEY_NAMES,
  type VaultKeys,
} from './keys.js';
import { progressLine, reseal } from './reseal.js';
import { CLEAR, NO_SEALING, type Sealing, sealingWith } from './sealing.js';

/** Every key id that a row may have. One is listed before the first row gets it. */
export async function keysInUse(db: Database): Promise<string[]> {
  return (await db.selectFrom('keysInUse').select('keyId').execute()).map(({ keyId }) => keyId);
}

/** With a wrong index key nothing would fail: searches would miss, and duplicates get in. */
function checkKeysCover(keyIds: string[], keys: VaultKeys | undefined, dataDir: string): void {
  for (const keyId of keyIds.filter((it) => it !== CLEAR)) {
    const prints = keyId.split('.');
    const missing = VAULT_KEY_NAMES.filter(
      (name, at) => !keys?.[name].some((key) => fingerprint(key) === prints[at]),
    );
    if (missing.length === 0) continue;
    throw new Error(
      `The database is sealed with a ${missing.join(' and a ')} that this start was not given. ` +
        `Restore it in the environment or in ${keyFileIn(dataDir)}; a new key cannot open the data. ` +
        'While keys are rotated, each variable lists both: new,old',
    );
  }
}

/** Under the lock, so that instances that start together make one set of keys. */
function chooseSealing(db: Database, settings: Settings): Promise<Sealing> {
  return administer(db, async (trx) => {
    const inUse = await keysInUse(trx);
    const given = givenVaultKeys(settings);
    checkKeysCover(inUse, given, settings.dataDir);
    const keys = given ?? ifKeyFileIsWritable(settings, () => addVaultKeys(settings.dataDir));
    const sealing = keys ? sealingWith(keys) : NO_SEALING;
    const { keyId } = sealing;
    if (!inUse.includes(keyId)) await trx.insertInto('keysInUse').values({ keyId }).execute();
    return sealing;
  });
}

/** Checks the vault keys against the database, and seals and indexes what an earlier release left. */
export async function openVault(db: Database, settings: Settings): Promise<Sealing> {
  const sealing = await chooseSealing(db, settings);
  if (sealing === NO_SEALING) return sealing;
  await reseal(db, sealing, 'clear', progressLine('Sealing residents'));
  await reseal(db, sealing, 'unindexed', progressLine('Indexing residents'));
  if ((await keysInUse(db)).includes(CLEAR)) {
    await hideLoggedNumbers(db);
    await scrub(db, engineOf(settings.databaseUrl));
    await db.deleteFrom('keysInUse').where('keyId', '=', CLEAR).execute();
  }
  return sealing;
}

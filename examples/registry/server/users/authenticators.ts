// Each user's recovery codes, and TOTP secret. That counts once they have confirmed it with a code.
import { administer } from '../database/queries.js';
import type { Database } from '../database/tables.js';
import type { Sealing } from '../vault/sealing.js';

export async function readAuthenticator(
  db: Database,
  sealing: Sealing,
  userId: string,
): Promise<{ secret: string; confirmed: 0 | 1 } | undefined> {
  const rows = await db
    .selectFrom('authenticators')
    .selectAll()
    .where('userId', '=', userId)
    .execute();
  return (await sealing.authenticators.open(rows))[0];
}

/** Those of these users whose logins need a code. */
export async function enrolledAmong(db: Database, userIds: string[]): Promise<string[]> {
  const confirmed = db.selectFrom('authenticators').select('userId').where('confirmed', '=', 1);
  return (await confirmed.where('userId', 'in', userIds).execute()).map(({ userId }) => userId);
}

/** Runs inside `administer`, as every change to a user does. */
export async function writeAuthenticator(
  trx: Database,
  sealing: Sealing,
  userId: string,
  { secret, confirmed }: { secret: string; confirmed: 0 | 1 },
): Promise<void> {
  const rows = await sealing.authenticators.seal([
    { userId, secret, confirmed, keyId: sealing.keyId },
  ]);
  await trx.deleteFrom('authenticators').where('userId', '=', userId).execute();
  await trx.insertInto('authenticators').values(rows).execute();
}

/** Replaces all of the user's recovery codes. */
export async function writeRecoveryCodes(trx: Database, userId: string, digests: string[]) {
  await trx.deleteFrom('recoveryCodes').where('userId', '=', userId).execute();
  for (const digest of digests)
    await trx.insertInto('recoveryCodes').values({ userId, digest }).execute();
}

export async function spendRecoveryCode(db: Database, userId: string, digest: string) {
  const deleting = db.deleteFrom('recoveryCodes').where((eb) => eb.and({ userId, digest }));
  return (await deleting.executeTakeFirstOrThrow()).numDeletedRows > 0n;
}

export async function deleteAuthenticator(trx: Database, userId: string): Promise<void> {
  await writeRecoveryCodes(trx, userId, []);
  await trx.deleteFrom('authenticators').where('userId', '=', userId).execute();
}

export async function resealAuthenticators(db: Database, sealing: Sealing): Promise<void> {
  const old = db.selectFrom('authenticators').select('userId').where('keyId', '<>', sealing.keyId);
  for (const { userId } of await old.execute()) {
    await administer(db, async (trx) => {
      const authenticator = await readAuthenticator(trx, sealing, userId);
      if (authenticator) await writeAuthenticator(trx, sealing, userId, authenticator);
    });
  }
}

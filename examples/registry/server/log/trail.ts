// The library's audit trail, on this database and with its checkpoints in the data folder.
import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import type { Context } from 'koa';
import { type Audit, type AuditOptions, type AuditReport, createAudit } from 'koa-field-crypt';
import type { ACTIONS } from '../../shared/log.js';
import type { Database } from '../database/tables.js';
import { describeError } from '../errors.js';
import { writePrivateFile } from '../private-file.js';
import { readText } from '../text-file.js';

const DAY = 24 * 60 * 60_000;
const KEPT_FOR = 180 * DAY;
const CHECKPOINT_EVERY = 10_000;

export type Action = (typeof ACTIONS)[number];

export interface Detail {
  /** Of the user or the resident. */
  id?: string;
  /** Of the role, the rule or the menu entry. */
  title?: string;
  changed?: string[];
  added?: string[];
  removed?: string[];
}

export interface Trail {
  audit: Audit;
  /** Call it after the commit. It never fails a change that is made: the record stays queued. */
  record(ctx: Context, action: Action, detail: Detail): Promise<void>;
  verify(): Promise<AuditReport>;
  close(): Promise<void>;
}

const report = (error: unknown): void => console.error(`Audit trail: ${describeError(error)}`);

/** What a change to a row gave and took. */
export function difference(before: object, after: object): Pick<Detail, 'added' | 'removed'> {
  const factsOf = (row: object): string[] =>
    Object.entries(row)
      .filter(([member]) => member !== 'id')
      .flatMap(([member, value]) => [value ?? []].flat().map((item) => `${member}=${item}`));
  const [old, next] = [factsOf(before), factsOf(after)];
  return {
    added: next.filter((fact) => !old.includes(fact)),
    removed: old.filter((fact) => !next.includes(fact)),
  };
}

/** Up to the newest record at the start: a later one could overtake its predecessor's commit. */
async function* allRecords(db: Database) {
  const records = db.selectFrom('audit').selectAll();
  const newest = await records.orderBy('id', 'desc').limit(1).executeTakeFirst();
  if (!newest) return;
  const batch = records.where('id', '<=', newest.id).orderBy('id').limit(500);
  for (let rows = await batch.execute(); rows.length > 0;) {
    yield* rows;
    // SQLite answers without a turn of the event loop.
    await setImmediate();
    rows = await batch.where('id', '>', rows.at(-1)!.id).execute();
  }
}

export function openTrail(db: Database, keys: AuditOptions['keys'], dataDir: string): Trail {
  const append: AuditOptions['append'] = (rows) => db.insertInto('audit').values(rows).execute();
  const audit = createAudit({ keys, append });
  const folder = join(dataDir, 'checkpoints');
  const ownFile = join(folder, `${randomUUID()}.txt`);
  let [saved, prunedAt] = [audit.checkpoint(), 0];
  let verifying: Promise<AuditReport> | undefined;

  async function keepHouse(): Promise<void> {
    if (Date.now() - prunedAt > DAY) {
      prunedAt = Date.now();
      // With a day to spare, for a verification that is under way.
      const oldest = prunedAt - KEPT_FOR - DAY;
      await db.deleteFrom('audit').where('time', '<', oldest).execute();
    }
    if (saved === audit.checkpoint()) return;
    saved = audit.checkpoint();
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writePrivateFile(ownFile, `${saved}\n`);
  }
  const timer = setInterval(() => keepHouse().catch(report), CHECKPOINT_EVERY);

  async function verify(): Promise<AuditReport> {
    await audit.flush();
    const files = existsSync(folder) ? readdirSync(folder) : [];
    const stored = files.filter((name) => name.endsWith('.txt'));
    const checkpoints = [audit.checkpoint(), ...stored.map((name) => readText(join(folder, name)))];
    return audit.verify(allRecords(db), { checkpoints, since: Date.now() - KEPT_FOR });
  }

  return {
    audit,
    record: (ctx, action, detail) => audit.write(ctx, action, detail).catch(report),
    // Callers at one time share one pass over the table.
    verify: () => (verifying ??= verify().finally(() => (verifying = undefined))),
    async close() {
      clearInterval(timer);
      await audit.flush().then(keepHouse).catch(report);
    },
  };
}

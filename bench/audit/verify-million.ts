// Verifies a million records under two keys as they are written, and prints how the heap grew.
import { deepStrictEqual } from 'node:assert';
import { type AuditRecord, createAudit } from 'koa-field-crypt';

const [RECORDS, STEP] = [1_000_000, 1000];
const keys = [
  { id: 'a2', secret: '5e5e5e5e6f6f6f6f7070707081818181' },
  { id: 'a1', secret: 'a1a1a1a1b2b2b2b2c3c3c3c3d4d4d4d4' },
];
const stored: AuditRecord[] = [];
const append = (records: AuditRecord[]) => stored.push(...records);
const [before, after] = [
  createAudit({ keys: keys.slice(1), append }),
  createAudit({ keys, append }),
];
const heaps: number[] = [];

async function* records(): AsyncGenerator<AuditRecord> {
  for (let done = STEP; done <= RECORDS; done += STEP) {
    const audit = done <= RECORDS / 2 ? before : after;
    await Promise.all(
      Array.from({ length: STEP }, (_, id) => audit.write(undefined, 'edit', { id })),
    );
    yield* stored.splice(0);
    if (done % (RECORDS / 10) !== 0) continue;
    gc!();
    heaps.push(process.memoryUsage().heapUsed);
  }
}

deepStrictEqual(await after.verify(records()), { ok: true, count: RECORDS, problems: [] });
console.log(Math.max(...heaps) / heaps[0]!);

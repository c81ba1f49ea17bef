import { isA, isObject } from '../../dto/members.js';
import { checkOptions, configError } from '../../errors.js';
import { type Link, readCheckpoint } from '../format.js';
import type { TagKeys } from '../keys.js';
import type { AuditReport, VerifyOptions } from '../types.js';
import { Findings } from './findings.js';
import { checkRecord } from './stored-record.js';

// In seconds, any time of this century is below it, and in milliseconds above.
const EARLIEST = 1e11;

function sinceOf(since: VerifyOptions['since'] = 0): number {
  const time = isA(since, Date) ? since.getTime() : since;
  if (Number.isFinite(time) && (time === 0 || time >= EARLIEST)) return time;
  throw configError('audit.verify since: expected a Date, or Unix milliseconds');
}

/** The records that checkpoints vouch for, by chain and number. */
function readCheckpoints(texts: Iterable<string> = []): Map<string, Map<number, Link[]>> {
  if (!isObject(texts) || !(Symbol.iterator in texts)) {
    throw configError('audit.verify checkpoints: expected a list of texts');
  }
  const byChain = new Map<string, Map<number, Link[]>>();
  let position = 0;
  for (const text of texts) {
    const checkpoint = typeof text === 'string' ? readCheckpoint(text) : undefined;
    if (!checkpoint) {
      throw configError(
        `audit.verify checkpoints[${position}]: expected audit.checkpoint()'s text`,
      );
    }
    position++;
    const { chain, last } = checkpoint;
    if (!last) continue;
    const bySeq = byChain.get(chain) ?? new Map<number, Link[]>();
    // An idle process gives the same checkpoint again and again.
    const others = bySeq.get(last.seq)?.filter((other) => !isSame(other, last)) ?? [];
    byChain.set(chain, bySeq.set(last.seq, [...others, last]));
  }
  return byChain;
}

function isSame(one: Link, other: Link): boolean {
  return one.tag === other.tag && one.time === other.time;
}

/** Some cursors, such as postgres.js's, give several records at a time. */
function batchOf(given: object): readonly unknown[] {
  if (!Array.isArray(given)) return [given];
  if (given.every((row) => isObject(row) && !Array.isArray(row))) return given;
  throw configError(
    'audit.verify: expected records or lists of records, each an object with its members by name',
  );
}

/** Keeps one record of each chain, so its memory does not grow with the trail. */
export async function verify(
  keys: TagKeys,
  records: Iterable<object> | AsyncIterable<object>,
  options: VerifyOptions = {},
): Promise<AuditReport> {
  checkOptions('audit.verify', options, ['checkpoints', 'since']);
  if (!isObject(records) || !(Symbol.iterator in records || Symbol.asyncIterator in records)) {
    throw configError('audit.verify: expected the records as a list, or an async iterable');
  }
  const since = sinceOf(options.since);
  const checkpoints = readCheckpoints(options.checkpoints);
  const ends = new Map<string, Link>();
  const findings = new Findings();
  let position = 0;

  function follow(row: unknown): void {
    position++;
    const record = checkRecord(keys, row);
    const { chain, seq } = record;
    if (record.fault) {
      findings.add({ kind: record.fault, chain, seq, through: seq, position });
      return;
    }
    const end = ends.get(chain);
    const next = (end?.seq ?? 0) + 1;
    // Only a holder of the key can make two records for one place.
    const isForked =
      checkpoints
        .get(chain)
        ?.get(seq)
        ?.some((vouched) => !isSame(vouched, record)) ||
      (seq === next && record.previousTag !== (end?.tag ?? null)) ||
      (seq === end?.seq && !isSame(end, record));
    if (isForked) findings.add({ kind: 'changed', chain, seq, through: seq, position });
    if (seq < next) findings.late(chain, seq, position);
    else ends.set(chain, record);
    if (seq > next && record.previousTime >= since) {
      findings.missing({ kind: 'removed', chain, seq: next, through: seq - 1, position });
    }
  }

  for await (const given of records) for (const row of batchOf(given)) follow(row);

  for (const [chain, bySeq] of checkpoints) {
    const seq = (ends.get(chain)?.seq ?? 0) + 1;
    const kept = [...bySeq.values()].flat().filter(({ time }) => time >= since);
    const through = kept.reduce((most, link) => Math.max(most, link.seq), 0);
    if (through >= seq) findings.missing({ kind: 'cut', chain, seq, through });
  }
  const problems = findings.all();
  return { ok: problems.length === 0, count: position, problems };
}

import { randomBytes } from 'node:crypto';
import { type Link, tagOf } from '../format.js';
import type { TagKeys } from '../keys.js';
import type { AuditRecord } from '../types.js';

/** Who acted, and from where. */
export type Actor = Pick<AuditRecord, 'realm' | 'userId' | 'peer' | 'ip' | 'route'>;

export const NOBODY: Actor = { realm: null, userId: null, peer: null, ip: null, route: null };

/** A record that has no place in the chain yet, and so can be dropped without leaving a gap. */
export interface Entry {
  time: number;
  actor: Actor;
  action: string;
  detail: string;
}

/** Numbers and tags the records of one process. */
export class Chain {
  readonly id = randomBytes(16).toString('hex');
  private readonly key: [id: string, key: Uint8Array];
  private last: Link | undefined;

  constructor(keys: TagKeys) {
    this.key = [...keys][0]!;
  }

  add({ time, actor, action, detail }: Entry): AuditRecord {
    const last = this.last;
    const record: AuditRecord = {
      chain: this.id,
      seq: (last?.seq ?? 0) + 1,
      // So pruning by time removes a chain's start, even if the clock was set back.
      time: Math.max(time, last?.time ?? 0),
      ...actor,
      action,
      detail,
      previousTime: last?.time ?? null,
      previousTag: last?.tag ?? null,
      tag: '',
    };
    record.tag = tagOf(record, ...this.key);
    return (this.last = record);
  }
}

import type { Context, Middleware } from 'koa';
import type { Auth } from '../auth/auth.js';
import type { Key } from '../ciphers/keys.js';

/** One row of the trail. Its text is printable ASCII and never empty. */
export interface AuditRecord {
  /** 32 hex digits. Each `createAudit` writes a chain of its own. */
  chain: string;
  /** The record's number in its chain, from 1. */
  seq: number;
  /** Unix milliseconds. It never goes back within a chain. */
  time: number;
  realm: string | null;
  userId: string | null;
  /** The id of the shared key that signed the request. */
  peer: string | null;
  ip: string | null;
  /** The method and the route's pattern, such as `GET /residents/:id`. */
  route: string | null;
  action: string;
  /** JSON text. */
  detail: string;
  previousTime: number | null;
  previousTag: string | null;
  tag: string;
}

/** Options of `createAudit`. */
export interface AuditOptions {
  /** The first tags new records, and all of them verify. */
  keys: readonly { id: string; secret: Key }[];
  /** Stores the records in their order, and resolves once they are committed. */
  append: (records: AuditRecord[]) => unknown;
  /** Milliseconds after which an `append` counts as failed. Default 5000. */
  timeout?: number;
}

/** Options of `audit.verify`. */
export interface VerifyOptions {
  /** Texts of `audit.checkpoint()`, from every process. */
  checkpoints?: Iterable<string>;
  /** Records older than this may have been pruned. A number is Unix milliseconds. */
  since?: number | Date;
}

/** What is wrong with the records `seq` to `through` of a chain. */
export interface AuditProblem {
  kind: 'changed' | 'removed' | 'moved' | 'cut' | 'unknown-key';
  /** Empty if the record names no well-formed chain. */
  chain: string;
  /** 0 if the record has no well-formed number. */
  seq: number;
  through: number;
  /** Which of the given records showed it, from 1. A `'cut'` has none. */
  position?: number;
}

/** What `audit.verify` found. */
export interface AuditReport {
  ok: boolean;
  /** How many records it read. */
  count: number;
  /** At most 100. */
  problems: AuditProblem[];
}

/** What `createAudit` gives. Where `append` fails, a promise rejects with `AUDIT_UNAVAILABLE`. */
export interface Audit {
  /** Records disclosures and 403s. Goes below `errorResponses` and above `fieldCrypto`. */
  middleware(): Middleware;
  /** Records the events of a `createAuth`. No login waits for the trail. */
  watch(auth: Pick<Auth, 'on'>): void;
  /** Records an action of the app, and resolves once it is appended. A job has no `ctx`. */
  write(ctx: Context | undefined, action: string, detail?: unknown): Promise<void>;
  /** Appends all that is queued, now. Await it before the process ends. */
  flush(): Promise<void>;
  /** One line that names this process's last appended record. Keep it on another system. */
  checkpoint(): string;
  /** Checks records, given singly or in batches, in the order in which they were appended. */
  verify(
    records: Iterable<object> | AsyncIterable<object>,
    options?: VerifyOptions,
  ): Promise<AuditReport>;
}

import type { Generated, Kysely } from 'kysely';
import type { AuditRecord } from 'koa-field-crypt';
import type { LogEntry } from '../../shared/log.js';
import type { Menu } from '../../shared/menus.js';
import type { Contact, Resident } from '../../shared/residents.js';
import type { Rule } from '../../shared/rules.js';
import type { User } from '../../shared/users.js';

/** Names are in snake case in the database. Ids are UUIDs, and times are ISO 8601 text in UTC. */
export interface Tables {
  /** `keyId` holds for the resident's contacts and numbers too. See `vault/sealing.ts`. */
  residents: Omit<Resident, 'contacts' | 'changedIn' | 'damaged'> & {
    /** JSON. */
    changedIn: string | null;
    /** Null until `residentNumbers` covers the contacts too. */
    indexed: number | null;
    createdAt: string;
    keyId: string;
    idCardIndex: string | null;
  };
  /** A digest of each whole ID number or phone in a resident's fields and contacts. */
  residentNumbers: { digest: string; residentId: string };
  contacts: Contact & { residentId: string; position: number };
  users: Omit<User, 'roles' | 'hasAuthenticator' | 'lockedUntil'> & {
    passwordHash: string;
    passwordChangedAt: string | null;
    /** JSON. */
    previousHashes: string | null;
    deletedAt: string | null;
  };
  authenticators: { userId: string; secret: string; keyId: string; confirmed: 0 | 1 };
  recoveryCodes: { userId: string; digest: string };
  userRoles: { userId: string; role: string };
  roles: { name: string; titleEn: string; titleZh: string };
  rolePermissions: { role: string; permission: string };
  /** Each pair is stored once, and holds both ways. */
  roleExclusions: { role: string; other: string };
  menus: Omit<Menu, 'enabled'> & { enabled: 0 | 1 };
  /** `names` is joined by commas. */
  urlRules: Omit<Rule, 'names' | 'problem'> & { names: string };
  audit: AuditRecord & { id: Generated<number> };
  /** The log of earlier releases. It is only read. */
  accessLog: Pick<LogEntry, 'id' | 'createdAt' | 'kind' | 'username' | 'ip' | 'reason' | 'request'>;
  keysInUse: { keyId: string };
  /** One row, which `administer` locks. */
  adminLock: { id: number };
}

export type Database = Kysely<Tables>;

export type Engine = 'sqlite' | 'mysql' | 'postgres';

import type { Kysely } from 'kysely';
import type { LogEntry } from '../../shared/log.js';
import type { Menu } from '../../shared/menus.js';
import type { Contact, Resident } from '../../shared/residents.js';
import type { Rule } from '../../shared/rules.js';
import type { User } from '../../shared/users.js';

/** Names are in snake case in the database. Ids are UUIDs, and times are ISO 8601 text in UTC. */
export interface Tables {
  residents: Omit<Resident, 'contacts'> & { createdAt: string };
  contacts: Contact & { residentId: string; position: number };
  users: Omit<User, 'roles'> & { passwordHash: string; deletedAt: string | null };
  userRoles: { userId: string; role: string };
  roles: { name: string; titleEn: string; titleZh: string };
  rolePermissions: { role: string; permission: string };
  /** Each pair is stored once, and holds both ways. */
  roleExclusions: { role: string; other: string };
  menus: Omit<Menu, 'enabled'> & { enabled: 0 | 1 };
  /** `names` is joined by commas. */
  urlRules: Omit<Rule, 'names'> & { names: string };
  accessLog: LogEntry;
  /** One row, which `administer` locks. */
  adminLock: { id: number };
}

export type Database = Kysely<Tables>;

import { LRUCache } from 'lru-cache';
import type { Rights } from '../../auth/auth-user.js';
import { checkOptions } from '../../errors.js';
import { checkAssignment, type RoleAssignment } from './role-assignment.js';
import { type RoleData, RoleGraph } from './role-graph.js';
import { CACHE_OPTIONS, type CacheOptions, sharedCache, type Source } from '../shared-cache.js';

/** What a user was given. */
interface UserGrants {
  roles?: readonly string[];
  permissions?: readonly string[];
  groups?: readonly string[];
}

/** What `roleModel` gives. Its functions work detached. */
export interface RoleModel {
  /** For `createAuth({ rights })`: all of a user's roles, and the permissions that they carry. */
  rights: (user: UserGrants) => Promise<Rights>;
  /** Rejects with 409 `ROLE_RULE_BROKEN` if a user may not have these roles. */
  checkAssignment: (assignment: RoleAssignment) => Promise<void>;
  /** Call it once a change is committed. Every instance applies it from its next request. */
  reload: () => Promise<void>;
}

const MAX_COMBINATIONS = 1000;

/** Roles with permissions, inheritance and groups, from data or from a function that loads it. */
export function roleModel(source: Source<RoleData>, options: CacheOptions = {}): RoleModel {
  checkOptions('roleModel options', options, CACHE_OPTIONS);
  const build = (data: RoleData): { graph: RoleGraph; rightsOf: (user: UserGrants) => Rights } => {
    const graph = new RoleGraph(data);
    return { graph, rightsOf: resolver(graph) };
  };
  const { fixed, current, reload } = sharedCache('roleModel', source, build, options);
  return {
    rights: async (user) => (fixed ?? (await current())).rightsOf(user),
    checkAssignment: async (assignment) => checkAssignment((await current()).graph, assignment),
    reload,
  };
}

function texts(list: unknown): string[] {
  return Array.isArray(list) ? list.filter((item) => typeof item === 'string') : [];
}

function resolver(graph: RoleGraph): (user: UserGrants) => Rights {
  const byUser = new WeakMap<UserGrants, UserGrants & { rights: Rights }>();
  // Users with the same roles share one frozen list, and so one index of it.
  const byCombination = new LRUCache<string, Rights>({ max: MAX_COMBINATIONS });

  function resolve(user: UserGrants): Rights {
    const assigned = [...graph.assigned(texts(user.roles), texts(user.groups))];
    const own = texts(user.permissions);
    const key = JSON.stringify([assigned, own]);
    let rights = byCombination.get(key);
    if (!rights) {
      const roles = graph.withInherited(assigned);
      const permissions = new Set([...own, ...roles.flatMap((role) => role.permissions)]);
      rights = Object.freeze({
        roles: Object.freeze(roles.map((role) => role.name)),
        permissions: Object.freeze([...permissions]),
      });
      byCombination.set(key, rights);
    }
    return rights;
  }

  return (user) => {
    const { roles, permissions, groups } = user;
    const known = byUser.get(user);
    const isSame =
      known &&
      known.roles === roles &&
      known.permissions === permissions &&
      known.groups === groups;
    if (isSame) return known.rights;
    const rights = resolve(user);
    // A list that is not frozen can change in place.
    if ([roles, permissions, groups].every((list) => Object.isFrozen(list))) {
      byUser.set(user, { roles, permissions, groups, rights });
    }
    return rights;
  };
}

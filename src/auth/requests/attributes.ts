import { classOf, isObject, objectFrom } from '../../dto/members.js';
import { configError } from '../../errors.js';
import type { AuthUser } from '../auth-user.js';
import { askHost, HASH_MEMBERS, type UserRecord } from '../users.js';

export type Attributes = AuthUser['attributes'];

type Hook = (record: UserRecord) => unknown;

const MAX_DEPTH = 16;

/** Requests share the cached value, so none may change it. A date or an id object stays as it is. */
function frozenCopy(value: unknown, depth: number): unknown {
  if (!isObject(value)) return value;
  if (depth > MAX_DEPTH) {
    throw configError(`createAuth attributes: expected plain data, at most ${MAX_DEPTH} deep`);
  }
  if (Array.isArray(value)) return Object.freeze(value.map((item) => frozenCopy(item, depth + 1)));
  if (classOf(value)) return value;
  const members = Object.entries(value).filter(([name]) => !HASH_MEMBERS.includes(name));
  return Object.freeze(
    objectFrom(members.map(([name, one]) => [name, frozenCopy(one, depth + 1)])),
  );
}

/** What the host's `attributes` says of a row. */
export async function attributesOf(hook: Hook | undefined, row: UserRecord): Promise<Attributes> {
  const given = hook && (await askHost('attributes', () => hook(row)));
  return frozenCopy(given ?? undefined, 0) as Attributes;
}

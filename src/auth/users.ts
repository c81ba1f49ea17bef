// The host's users, as this library sees them.
import { LRUCache } from 'lru-cache';
import { detached } from '../detached.js';
import { configError, type ErrorCode, FieldCryptError } from '../errors.js';
import type { Rights, UserId } from './auth-user.js';

type Awaitable<T> = T | Promise<T>;

/** A user as the host's database has it. Other members are ignored. */
export interface UserRecord {
  id: UserId;
  username: string;
  /** Without one, no password is right. */
  passwordHash?: string | null;
  /** A date, Unix milliseconds or ISO 8601. Under `maxAge`, a password without one has expired. */
  passwordChangedAt?: Date | number | bigint | string | null;
  /** As `savePassword` got them: a list, or its JSON text. */
  previousHashes?: readonly string[] | string | null;
  roles?: readonly string[] | null;
  permissions?: readonly string[] | null;
  groups?: readonly string[] | null;
  /** Names in `createAuth`'s `secondFactors`, of which the user must give one at each login. */
  secondFactors?: readonly string[] | null;
  /** Default `'active'`. Any other value counts as `'disabled'`. */
  status?: 'active' | 'disabled' | 'locked' | 'expired' | 'password-expired' | null;
}

/** Members of a row that no caller may see. */
export const HASH_MEMBERS = ['passwordHash', 'previousHashes'];

/** A look-up's answer. */
export type FoundUser = Awaitable<UserRecord | null | undefined>;

/** How `createAuth` reaches the host's database. */
export interface Users {
  /** `login` is what the caller typed: a username, an email address or a phone number. */
  byLogin(login: string): FoundUser;
  byId(id: UserId): FoundUser;
  /** Stores an upgraded hash. Write only where the row still holds `previous`. */
  savePasswordHash?(id: UserId, hash: string, previous: string): unknown;
  /**
   * Stores a new password. Write only where the row's hash is still `previous`, which is as the
   * look-up gave it, and say whether you did.
   */
  savePassword?(
    id: UserId,
    password: { passwordHash: string; passwordChangedAt: Date; previousHashes: string[] },
    previous: string | null | undefined,
  ): Awaitable<boolean>;
}

/** A user's own rights. It is frozen, and stays the same object while the user is cached. */
export interface Account extends Rights {
  readonly id: UserId;
  readonly username: string;
  readonly groups: readonly string[];
}

const BARRED = new Map<unknown, ErrorCode>([
  ['locked', 'ACCOUNT_LOCKED'],
  ['expired', 'ACCOUNT_EXPIRED'],
]);

// An expired password stops only a login by that password.
const ADMITTED: unknown[] = ['active', 'password-expired'];

/** Why this user may not be logged in, if there is a reason. */
export function barredBy({ status }: UserRecord): ErrorCode | undefined {
  return ADMITTED.includes(status ?? 'active')
    ? undefined
    : (BARRED.get(status) ?? 'ACCOUNT_DISABLED');
}

export function checkNotBarred(record: UserRecord): void {
  const barred = barredBy(record);
  if (barred) throw new FieldCryptError(barred);
}

export function frozenNames(setting: string, names: unknown): readonly string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string')) {
    return Object.freeze([...names]);
  }
  throw configError(`${setting}: expected a list of strings`);
}

export function checkUserId(setting: string, id: unknown): asserts id is UserId {
  if (typeof id === 'string' ? id === '' : !Number.isSafeInteger(id)) {
    throw configError(`${setting}: expected a user id that is a string or a whole number`);
  }
}

export function accountOf(record: UserRecord): Account {
  const { id, username } = record;
  checkUserId('createAuth users: id', id);
  if (typeof username !== 'string') throw configError('createAuth users: username: expected text');
  const names = (member: 'roles' | 'permissions' | 'groups'): readonly string[] =>
    frozenNames(`createAuth users: ${member}`, record[member] ?? []);
  const [roles, permissions, groups] = [names('roles'), names('permissions'), names('groups')];
  return Object.freeze({ id, username, roles, permissions, groups });
}

function outage(hook: string, cause: unknown): FieldCryptError {
  const detail = `createAuth: ${hook} failed; see this error's cause`;
  return new FieldCryptError('STORE_UNAVAILABLE', { detail, cause });
}

/** Runs the host's code. If it fails, nobody can tell who is calling, as when the store is down. */
export async function askHost<T>(hook: string, ask: () => Awaitable<T>): Promise<T> {
  try {
    return await ask();
  } catch (cause) {
    throw outage(hook, cause);
  }
}

/** As `askHost`, for a hook that may choose the answer with `ctx.throw` or a `FieldCryptError`. */
export async function askHostOrRefuse<T>(hook: string, ask: () => Awaitable<T>): Promise<T> {
  try {
    return await ask();
  } catch (cause) {
    const { status, statusCode } = Object(cause) as Record<string, unknown>;
    throw typeof (status ?? statusCode) === 'number' ? cause : outage(hook, cause);
  }
}

export async function userByLogin(users: Users, login: string): Promise<Awaited<FoundUser>> {
  const record = await askHost('users.byLogin', () => users.byLogin(login));
  if (!record) return record;
  checkUserId('createAuth users: id from byLogin, which gives one row', record.id);
  if ('password' in record && !('passwordHash' in record)) {
    throw configError('createAuth users: byLogin gives `password`; name it passwordHash');
  }
  return record;
}

/** Checks the row too: a query that lost its condition would make the caller someone else. */
export async function userById(users: Users, id: UserId): Promise<Awaited<FoundUser>> {
  const record = await askHost('users.byId', () => users.byId(id));
  if (!record || String(record.id) === String(id)) return record;
  throw configError('createAuth users: id: byId gave a row with another id than it was asked for');
}

/** The row of `byLogin`, for a column that `byId` leaves out. */
export async function loginRow(
  users: Users,
  { id, username }: UserRecord,
): Promise<UserRecord | undefined> {
  const row = await userByLogin(users, username);
  return row && String(row.id) === String(id) ? row : undefined;
}

/** One user by both look-ups, either of which may select fewer columns. */
export type Rows = [byId: UserRecord, byLogin: UserRecord];

export async function rowsById(users: Users, id: UserId): Promise<Rows | undefined> {
  const row = await userById(users, id);
  return row ? [row, (await loginRow(users, row)) ?? row] : undefined;
}

export function rowWith(member: keyof UserRecord, rows: Rows): UserRecord {
  return rows.find((row) => row[member] !== undefined) ?? rows[0];
}

const MAX_CACHED = 10_000;
// A key may be a whole token.
const TYPICAL_KEY_LENGTH = 1600;

/** Keeps a value for `ttl`, while its stamp stays the same. Callers at one time share one load. */
export class StampedCache<T> {
  readonly #entries = new LRUCache<string, { stamp: string; until: number; value: Awaitable<T> }>({
    max: MAX_CACHED,
    maxSize: MAX_CACHED * TYPICAL_KEY_LENGTH,
  });

  constructor(private readonly ttl: number) {}

  get(key: string, stamp: string, load: () => Promise<T>): Awaitable<T> {
    const now = Date.now();
    const known = this.#entries.get(key);
    if (known?.stamp === stamp && now < known.until) return known.value;
    const loading = load();
    const entry = { stamp, until: now + this.ttl, value: loading as Awaitable<T> };
    // Under an AsyncLocalStorage a promise keeps its whole request alive, so none stays here.
    loading.then(
      (value) => (entry.value = value),
      () => this.#entries.peek(key) === entry && this.#entries.delete(key),
    );
    this.#entries.set(detached(key), entry, { size: key.length + 1 });
    return loading;
  }
}

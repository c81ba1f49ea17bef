/** A user's key in the host's database. */
export type UserId = string | number;

/** What a user may do. */
export interface Rights {
  readonly roles: readonly string[];
  readonly permissions: readonly string[];
}

/** The caller, at `ctx.state.user`. It is frozen and never holds a password hash. */
export interface AuthUser extends Rights {
  readonly id: UserId;
  readonly username: string;
  readonly groups: readonly string[];
  /** The `realm` of the `createAuth` that knows this user. */
  readonly realm: string;
  /** The login session, as `auth.sessions()` lists it. A stateless token has none. */
  readonly sessionId: string | undefined;
  /** The verified claims of the access token. */
  readonly claims: Readonly<Record<string, unknown>>;
  /** What `createAuth`'s `attributes` gave for the user's row. Not enumerable. */
  readonly attributes?: Readonly<Record<string, unknown>>;
}

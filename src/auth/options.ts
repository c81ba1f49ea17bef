import type { Context } from 'koa';
import type { Key } from '../ciphers/keys.js';
import { checkOptions, configError, type ErrorCode } from '../errors.js';
import { memoryStore } from '../stores/memory.js';
import type { Store } from '../stores/store.js';
import type { AuthUser } from './auth-user.js';
import { checkFunction, checkHook, checkName, checkRange, HOUR } from './checks.js';
import { Events } from './events.js';
import { type CaptchaOptions, Captchas } from './login/captcha.js';
import { Lockout, type LockoutOptions } from './login/lockout.js';
import { checkedProviders, type LoginProvider } from './login/provider.js';
import {
  type PasswordEncoder,
  passwordEncoder,
  type PasswordOptions,
} from './passwords/encoder.js';
import { type PasswordRules, ruleSettings, type RuleSettings } from './passwords/rules.js';
import type { Attributes } from './requests/attributes.js';
import { identities, type Identity, type RightsHook } from './requests/rights.js';
import { checkedFactors, type SecondFactor, type SecondFactors } from './second-factor/factor.js';
import { Tickets } from './second-factor/tickets.js';
import { Sessions } from './sessions/sessions.js';
import { type SessionOptions, sessionSettings } from './sessions/settings.js';
import { type Claims, tokenReader } from './tokens/reader.js';
import { type TokenOptions, type TokenSettings, tokenSettings } from './tokens/settings.js';
import { createTransport, type Transport, type TransportOptions } from './tokens/transport.js';
import {
  type Account,
  type FoundUser,
  StampedCache,
  type UserRecord,
  type Users,
} from './users.js';

/** Options of `createAuth`. It needs `secret` or `tokens.keys`, and `users` or `stateless`. */
export interface AuthOptions {
  /** Signs the tokens: 32 bytes or more. A bare string counts as UTF-8. */
  secret?: Key;
  users?: Users;
  /** Default: this process's memory. Several instances must share one. */
  store?: Store;
  /** An encoder, or the options of `passwordEncoder`. Default: bcrypt. */
  passwords?: PasswordEncoder | PasswordOptions;
  /** For `changePassword` and `setPassword`, and when a password expires. */
  passwordRules?: PasswordRules;
  /** Gives the password, for a page that encrypts it itself. A throw is `BAD_CREDENTIALS`. */
  decodePassword?: (text: string, ctx: Context) => string | Promise<string>;
  /** Keeps this set of users apart from others in the same app or store. Default `'default'`. */
  realm?: string;
  tokens?: TokenOptions;
  transport?: TransportOptions;
  sessions?: SessionOptions;
  lockout?: LockoutOptions | false;
  captcha?: CaptchaOptions | boolean;
  /** Further ways to log in, by name. */
  providers?: Record<string, LoginProvider>;
  /** Second factors, by the names that a user's `secondFactors` lists. */
  secondFactors?: Record<string, SecondFactor>;
  /** How long a user is cached, in milliseconds. Default 30,000. */
  cacheTtl?: number;
  /** Only verifies tokens that another service issues. */
  stateless?: {
    /** Maps a token's claims to its user. Nothing is a 401. */
    user: (claims: Claims) => FoundUser;
    /**
     * For a token without `exp`: its end in Unix milliseconds, or `Infinity` where `user` checks
     * the issuer's own store. Anything else is a 401.
     */
    expiresAt?: (claims: Claims) => number | undefined;
  };
  /** Runs on every authenticated request, and gives the caller's roles and permissions. */
  rights?: RightsHook;
  /** Gives plain data from the user's row, such as a department, for `ctx.state.user.attributes`. */
  attributes?(record: UserRecord): unknown;
  /** Gives further members for the answer of `GET /auth/me`. */
  profile?: (user: AuthUser, ctx: Context) => object | Promise<object>;
}

/** What is cached of a user, or why their sessions must end. */
export type Standing = { account: Account; attributes: Attributes } | ErrorCode;

/** The checked options, as the parts that every mode has. */
export interface Realm extends Pick<AuthOptions, 'attributes' | 'profile'> {
  name: string;
  tokens: TokenSettings;
  readToken: ReturnType<typeof tokenReader>;
  transport: Transport;
  events: Events;
  passwords: PasswordEncoder;
  accounts: StampedCache<Standing>;
  identify(account: Account): Identity | Promise<Identity>;
}

/** A realm that logs users in itself. */
export interface LoginRealm extends Realm, Pick<AuthOptions, 'decodePassword'> {
  users: Users;
  passwordRules: RuleSettings;
  store: Store;
  sessions: Sessions;
  lockout: Lockout;
  captchas: Captchas | undefined;
  providers: ReadonlyMap<string, LoginProvider>;
  secondFactors: SecondFactors;
  tickets: Tickets;
}

const COMMON = [
  'secret',
  'realm',
  'tokens',
  'transport',
  'cacheTtl',
  'rights',
  'attributes',
  'profile',
];
const FOR_LOGINS = [
  'users',
  'store',
  'passwords',
  'passwordRules',
  'decodePassword',
  'sessions',
  'lockout',
  'captcha',
  'providers',
  'secondFactors',
];

export function realmOf(options: AuthOptions): Realm {
  checkOptions('createAuth', options, [...COMMON, ...FOR_LOGINS, 'stateless']);
  const {
    realm: name = 'default',
    cacheTtl = 30_000,
    rights,
    attributes,
    profile,
    stateless,
  } = options;
  checkName('createAuth realm', name);
  checkRange('createAuth cacheTtl', cacheTtl, 0, HOUR);
  checkHook('createAuth rights', rights);
  checkHook('createAuth attributes', attributes);
  checkHook('createAuth profile', profile);
  const tokens = tokenSettings(name, options.secret, options.tokens);
  const cookieName = name === 'default' ? 'token' : `${name}-token`;
  const transport = createTransport(cookieName, options.transport);
  if (stateless !== undefined) {
    checkOptions('createAuth with stateless', options, [...COMMON, 'stateless']);
    checkOptions('createAuth stateless', stateless, ['user', 'expiresAt']);
    checkHook('createAuth stateless.expiresAt', stateless.expiresAt);
    checkFunction('createAuth stateless.user', stateless.user);
    if (transport.renewHeader ?? transport.responseHeader ?? tokens.claims ?? options.tokens?.ttl) {
      throw configError(
        'createAuth with stateless issues no tokens; remove tokens.ttl, tokens.claims, ' +
          'transport.renewHeader and transport.responseHeader',
      );
    }
  }
  return {
    name,
    tokens,
    readToken: tokenReader(tokens, stateless ? 'foreign' : 'own'),
    transport,
    attributes,
    profile,
    events: new Events(name),
    passwords: encoderOf(options.passwords),
    accounts: new StampedCache(cacheTtl),
    identify: identities(name, rights),
  };
}

function encoderOf(passwords: AuthOptions['passwords']): PasswordEncoder {
  const encoder = passwords as PasswordEncoder | undefined;
  if (encoder?.verify === undefined) return passwordEncoder(passwords as PasswordOptions);
  checkFunction('createAuth passwords.hash', encoder.hash);
  checkFunction('createAuth passwords.verify', encoder.verify);
  return encoder;
}

export function loginRealmOf(realm: Realm, options: AuthOptions): LoginRealm {
  const { users, store = memoryStore(), captcha = false, decodePassword } = options;
  const { name, tokens, transport } = realm;
  if (typeof users?.byLogin !== 'function' || typeof users.byId !== 'function') {
    throw configError('createAuth users: expected { byLogin(login), byId(id) }');
  }
  checkHook('createAuth users.savePasswordHash', users.savePasswordHash);
  checkHook('createAuth users.savePassword', users.savePassword);
  const passwordRules = ruleSettings(options.passwordRules);
  if (options.passwordRules?.history !== undefined && !users.savePassword) {
    throw configError(
      'createAuth passwordRules.history: only changePassword and setPassword keep one; add ' +
        'savePassword(id, password, previous) to users',
    );
  }
  checkHook('createAuth decodePassword', decodePassword);
  if (typeof store?.swap !== 'function') {
    throw configError('createAuth store: expected memoryStore() or redisStore(client)');
  }
  if (!tokens.keys[0]!.signing) {
    throw configError('createAuth tokens.keys: the first key signs, so it needs its privateKey');
  }
  if (transport.cookie && options.tokens?.ttl !== undefined) {
    throw configError(
      "createAuth tokens.ttl: a cookie's token lasts as its session does; see sessions",
    );
  }
  const lockout = new Lockout(store, name, options.lockout);
  return {
    ...realm,
    // A browser cannot refresh a cookie before it follows a link.
    tokens: transport.cookie ? { ...tokens, ttl: Infinity } : tokens,
    users,
    passwordRules,
    store,
    sessions: new Sessions(store, name, sessionSettings(options.sessions)),
    lockout,
    captchas:
      captcha === false
        ? undefined
        : new Captchas(store, name, captcha === true ? {} : captcha, lockout.limit.attempts),
    providers: checkedProviders(options.providers),
    decodePassword,
    secondFactors: checkedFactors(options.secondFactors),
    tickets: new Tickets(store, name),
  };
}

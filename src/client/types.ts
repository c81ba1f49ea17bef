import type { Dto } from '../dto/marks/decorator-sites.js';
import type { FieldType } from '../dto/marks/marks.js';
import type { FieldCryptError } from '../errors.js';
import type { ClientScheme } from './schemes/scheme.js';

/**
 * The encrypted fields of a message: the server's DTO class, paths to text fields such as
 * `['data.records[].idCard']`, or paths with a type or a DTO each, such as `{ 'data.rows': Person }`.
 */
export type Fields = Dto | readonly (string | Dto)[] | Readonly<Record<string, FieldType | Dto>>;

/** Options of one call. */
export interface CallOptions {
  /** Encrypted only where the call has no body, as the server reads it. */
  query?: object;
  /** Sent as JSON; `FormData` is sent as multipart, unprotected. */
  body?: object;
  /** Sent as `application/x-www-form-urlencoded`. */
  form?: object;
  headers?: Record<string, string>;
  /** The fields to encrypt in plain objects. DTO instances are encrypted wherever they stand. */
  encrypt?: Fields;
  /** The fields to decrypt in the response. */
  decrypt?: Fields;
  /** Default `'json'`, which gives a body that is not JSON as text. A stream is not verified. */
  responseType?: 'json' | 'text' | 'bytes' | 'stream';
  signal?: AbortSignal;
  /** In milliseconds, for each attempt. */
  timeout?: number;
}

/** A response that has passed its checks. No signature covers its other headers. */
export interface Reply<T = unknown> {
  status: number;
  /** By lower-case name. */
  headers: Record<string, string>;
  data: T;
}

/** A response as it arrived, through any HTTP library. */
export interface RawResponse {
  status: number;
  /** A `Headers` or an object of them. */
  headers: object;
  /** Not parsed. */
  body: string | Uint8Array | ArrayBuffer;
}

/** An encrypted and signed request. A copy made with `{ ...request }` works like the original. */
export interface PreparedRequest {
  method: string;
  url: string;
  headers: Record<string, string>;
  body: string | FormData | undefined;
  /** Verifies and decrypts the response to this request, or throws the error that it holds. */
  open<T = unknown>(response: RawResponse): T;
}

/** One request and its outcome, for `onExchange`. */
export interface Exchange {
  /** What crossed the network. */
  request: PreparedRequest;
  /** What came back, if anything did. */
  response?: { status: number; headers: Record<string, string>; body: string };
  /** The body, form or query in clear. */
  input: unknown;
  /** The response in clear, unless there is an `error`. */
  data?: unknown;
  error?: unknown;
  milliseconds: number;
}

/** What a login gives. */
export interface Tokens {
  token: string;
  refreshToken?: string;
  /** In seconds. */
  expiresIn?: number;
}

/** What is left of a login that was answered with `SECOND_FACTOR_REQUIRED`. */
export interface SecondFactorStep {
  /** The user must give one of these. */
  readonly factors: readonly string[];
  /** Runs a factor's first step, such as sending a code, and gives what the factor answers. */
  challenge<T = unknown>(factor: string, options?: Pick<CallOptions, 'signal'>): Promise<T>;
  /** Finishes the login. After a wrong code it can be called again. */
  verify<T = Tokens>(
    factor: string,
    code: string,
    options?: Pick<CallOptions, 'signal'>,
  ): Promise<T>;
}

/** The part of `sessionStorage` that the client uses. */
export interface ClientStorage {
  getItem(name: string): string | null;
  setItem(name: string, text: string): void;
}

/** How the server's `createAuth` is set up, where it differs from the defaults. */
export interface AuthOptions {
  /** Where `/login`, `/refresh` and `/logout` are. Default `'/auth'`. */
  prefix?: string;
  /** `false` where the routes are `auth.routes({ encrypt: false })`. */
  encrypt?: boolean;
  /** A header for the bare token, in place of `Authorization: Bearer`. */
  header?: string;
}

/** Options of `createClient`. */
export interface ClientOptions {
  /** Every path counts from here and stays below it. In a browser it may be relative. */
  baseUrl: string;
  scheme: ClientScheme;
  /** In milliseconds, for each attempt. Default 30,000. */
  timeout?: number;
  /** Sent with every call. */
  headers?: Record<string, string>;
  /** Stands in for the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Keeps the client's secret and tokens across a page reload. Default: memory only. */
  storage?: ClientStorage;
  auth?: AuthOptions;
  /** Called once when a login ends: kicked, replaced, expired, or logged out. See `reason.code`. */
  onSessionEnd?: (reason: FieldCryptError) => void;
  /** Sees each request sent, in clear and as on the wire. Keep what it sees out of logs. */
  onExchange?: (exchange: Exchange) => void;
}

type QueryCall = <T = unknown>(path: string, options?: CallOptions) => Promise<T>;
type BodyCall = <T = unknown>(path: string, body?: object, options?: CallOptions) => Promise<T>;
/** Gives null, or for a `factor` without a `code`, the answer of that factor's challenge. */
type ProofCall = <T = unknown>(input: object, options?: Pick<CallOptions, 'signal'>) => Promise<T>;

/** A client for one server. `get`, `delete`, `post`, `put` and `patch` give the response's data. */
export interface Client {
  get: QueryCall;
  delete: QueryCall;
  post: BodyCall;
  put: BodyCall;
  patch: BodyCall;
  /** Any method, with the response's status and headers. */
  request<T = unknown>(method: string, path: string, options?: CallOptions): Promise<Reply<T>>;
  /** Encrypts and signs a request without sending it. */
  prepare(method: string, path: string, options?: CallOptions): PreparedRequest;
  /** Sends a prepared request as it is, once, and opens its response. */
  send<T = unknown>(request: PreparedRequest): Promise<Reply<T>>;
  /** Learns the server's time from a signed HEAD of any path. Does nothing under classic. */
  syncClock(path?: string): Promise<void>;
  /** Sends `password` encrypted and other members in clear; later calls carry the token. */
  login<T = Tokens>(credentials: object, options?: Pick<CallOptions, 'signal'>): Promise<T>;
  /** As `login`, through one of the server's `providers`. `encrypt` names its `secretFields`. */
  loginWith<T = Tokens>(
    provider: string,
    input: object,
    options: { encrypt: readonly string[]; signal?: AbortSignal },
  ): Promise<T>;
  /** Answers `CONFIRMATION_REQUIRED` with `{ password }` or `{ factor, code }`. */
  confirm: ProofCall;
  /** Sends `{ username?, password, newPassword, factor?, code? }`. It does not log in. */
  changePassword: ProofCall;
  /** Set while the latest login waits for a second factor. */
  readonly secondFactor: SecondFactorStep | undefined;
  /** Renews the tokens now. Calls do this by themselves when the token has expired. */
  refresh(): Promise<void>;
  /** Ends the login on the server. If that fails, the tokens stay for another try, unless `force`. */
  logout(options?: { force?: boolean }): Promise<void>;
  /** Takes tokens from a login route of the host's own. */
  setTokens(tokens: Tokens): void;
  /** Whether the client holds a token. The server may have ended its session since. */
  readonly loggedIn: boolean;
}

import { detached } from './detached.js';

const SERVER_FAULT = ['The server could not answer this request', '服务器无法处理该请求'] as const;
const UNAVAILABLE = [
  'The service is unavailable; try again shortly',
  '服务暂不可用，请稍后重试',
] as const;

/** Each stable code with its HTTP status and its English and Chinese message. */
const CATALOG = {
  // Bare HTTP statuses
  BAD_REQUEST: [400, 'Bad Request', '请求有误'],
  UNAUTHORIZED: [401, 'Unauthorized', '未通过认证'],
  NOT_FOUND: [404, 'Not Found', '资源不存在'],
  METHOD_NOT_ALLOWED: [405, 'Method Not Allowed', '不支持该请求方法'],
  PAYLOAD_TOO_LARGE: [413, 'The request body is too large', '请求体过大'],

  // The request's form
  MALFORMED_BODY: [400, 'The request is not well-formed', '请求内容格式错误'],
  DUPLICATE_MEMBER: [400, 'A member appears twice', '字段重复'],
  FORBIDDEN_MEMBER: [400, 'A member with this name is not allowed', '不允许使用该字段名'],
  WRONG_SHAPE: [400, 'A value has the wrong shape', '字段结构错误'],
  WRONG_TYPE: [400, 'A value has the wrong type', '字段类型错误'],
  VALIDATION_FAILED: [400, 'Some fields are not valid', '字段校验未通过'],
  MASKED_VALUE: [400, 'A field holds a mask in place of its value', '字段内容是脱敏后的值'],
  JSON_REFERENCE: [
    400,
    'A "$ref" stands in place of an object. In Fastjson, set DisableCircularReferenceDetect',
    '对象被写成了 "$ref" 引用，请在 Fastjson 中启用 DisableCircularReferenceDetect',
  ],
  TOO_DEEP: [400, 'The request is nested too deeply', '请求内容嵌套过深'],
  TOO_MANY_VALUES: [413, 'The request has too many encrypted values', '请求中的加密字段过多'],
  UNSUPPORTED_MEDIA_TYPE: [415, 'The body parser did not read this body', '无法读取该类型的请求体'],
  UNSUPPORTED_CHARSET: [415, 'Send the body as UTF-8, not as', '请求体须使用 UTF-8 编码，实际为'],

  // Schemes
  NOT_CIPHERTEXT: [400, 'An encrypted field does not hold ciphertext', '加密字段的内容不是密文'],
  DIGEST_MISSING: [400, 'The digest header is missing', '缺少摘要请求头'],
  INTEGRITY_FAILED: [
    400,
    'The message did not pass decryption or its digest',
    '解密或摘要校验失败',
  ],
  SIGNATURE_MISSING: [401, 'The request must be signed', '请求缺少签名'],
  SIGNATURE_MALFORMED: [400, 'A signature header is missing or malformed', '签名头缺失或格式错误'],
  SIGNATURE_INVALID: [401, 'The signature is not valid', '签名无效'],
  REQUEST_STALE: [401, "The request's timestamp is too far from now", '请求时间戳已失效'],
  REQUEST_REPLAYED: [409, 'The request has been seen before', '请求重复'],
  PEER_NOT_ACCEPTED: [
    403,
    'This route does not accept this scheme or key',
    '该接口不接受此方案或密钥',
  ],
  DECRYPTION_FAILED: [400, 'The ciphertext does not open with this key', '无法使用该密钥解密'],

  // Who is calling
  TOKEN_MISSING: [401, 'Log in first', '请先登录'],
  TOKEN_INVALID: [401, 'The token is not valid', '令牌无效'],
  TOKEN_EXPIRED: [401, 'The token has expired', '令牌已过期'],
  TOKEN_BINDING_FAILED: [
    401,
    'The token does not belong with this signature',
    '令牌与请求签名不匹配',
  ],
  REFRESH_TOKEN_REUSED: [
    401,
    'A refresh token was used twice; log in again',
    '刷新令牌被重复使用，请重新登录',
  ],
  SESSION_EXPIRED: [401, 'The session has expired; log in again', '登录已过期，请重新登录'],
  SESSION_LOGGED_OUT: [401, 'You have logged out', '您已退出登录'],
  SESSION_REPLACED: [401, 'This account has logged in elsewhere', '该账号已在别处登录'],
  SESSION_KICKED: [401, 'The session was ended; log in again', '您已被强制下线，请重新登录'],
  CROSS_SITE_REQUEST: [403, 'The request comes from another site', '不接受跨站请求'],
  BAD_CREDENTIALS: [401, 'The login or password is wrong', '账号或密码错误'],
  LOGIN_LOCKED: [429, 'Too many failed logins; try again later', '登录失败次数过多，请稍后重试'],
  ACCOUNT_DISABLED: [401, 'The account is disabled', '账号已停用'],
  ACCOUNT_LOCKED: [401, 'The account is locked', '账号已锁定'],
  ACCOUNT_EXPIRED: [401, 'The account has expired', '账号已过期'],
  PASSWORD_EXPIRED: [401, 'The password has expired', '密码已过期'],
  PASSWORD_TOO_LONG: [400, 'The password is too long', '密码过长'],
  PASSWORD_REJECTED: [400, 'The new password breaks the rules', '新密码不符合密码规则'],
  CONFIRMATION_REQUIRED: [403, 'Confirm who you are first', '请先验证身份'],
  CAPTCHA_REQUIRED: [400, 'Solve the captcha first', '请输入图形验证码'],
  CAPTCHA_INVALID: [400, 'The captcha is wrong or has expired', '图形验证码错误或已过期'],
  SECOND_FACTOR_REQUIRED: [401, 'Give a second factor to finish logging in', '请完成二次认证'],
  TICKET_INVALID: [401, 'The login has expired; log in again', '登录已失效，请重新登录'],
  CODE_INVALID: [401, 'The code is wrong or has expired', '验证码错误或已过期'],
  CODE_RATE_LIMITED: [
    429,
    'Too many codes were requested; try again later',
    '验证码发送过于频繁，请稍后重试',
  ],

  // Who may do what
  FORBIDDEN: [403, 'You may not do this', '没有权限执行该操作'],
  ROLE_RULE_BROKEN: [409, 'These roles break a rule', '角色分配违反规则'],

  // Raised by the client
  TIMEOUT: [504, 'The server did not answer in time', '请求超时'],
  NETWORK_FAILED: [502, 'The network failed, and no answer arrived', '网络请求失败'],
  RESPONSE_UNVERIFIED: [502, 'The response did not pass verification', '响应未通过校验'],

  // The server's state
  BUSY: [503, 'The server is busy; try again shortly', '服务器繁忙，请稍后重试'],
  STORE_UNAVAILABLE: [503, ...UNAVAILABLE],
  DEVICE_UNAVAILABLE: [503, ...UNAVAILABLE],
  AUDIT_UNAVAILABLE: [503, ...UNAVAILABLE],
  CONFIG_INVALID: [500, ...SERVER_FAULT],
  PLAINTEXT_BLOCKED: [500, ...SERVER_FAULT],
  NOT_SERIALIZABLE: [500, ...SERVER_FAULT],
  VAULT_KEY_MISSING: [500, ...SERVER_FAULT],
  VAULT_VALUE_INVALID: [500, ...SERVER_FAULT],
  INTERNAL_ERROR: [500, ...SERVER_FAULT],
} as const satisfies Record<string, readonly [status: number, english: string, chinese: string]>;

/** The stable codes that this library raises. */
export type ErrorCode = keyof typeof CATALOG;

/** The languages of error messages. */
export type Locale = 'en' | 'zh-CN';

interface ErrorDetails {
  /** Names what is at fault, such as a field or a media type. The caller sees it. */
  subject?: string;
  /** The fields at fault, by path. The caller sees them. */
  fields?: readonly string[];
  /** For the developer: replaces `message` on a 5xx and never reaches the caller. */
  detail?: string;
  /** Stays on the server. `errorResponses` emits a 4xx that has one as an `error` event. */
  cause?: unknown;
  /** Response headers, such as `Retry-After`. */
  headers?: Record<string, string>;
  /** Further members of the error's body, as they go on the wire. */
  members?: Record<string, unknown>;
}

/** A status and message in place of the catalog's, for codes that a host or a server defines. */
interface OwnWording {
  status: number;
  message: string;
}

const MAX_SUBJECT_LENGTH = 200;

// Not members of the error, so that a log of it shows no login's ticket.
const unlisted = new WeakMap<
  object,
  { wording: Record<Locale, string>; members: ErrorDetails['members'] }
>();

/** The library's one error class. Tell errors apart by `code`; messages may change. */
export class FieldCryptError extends Error {
  override readonly name = 'FieldCryptError';
  readonly code: ErrorCode | (string & {});
  readonly status: number;
  /** Koa's convention: whether `message` may go to the caller. */
  readonly expose: boolean;
  readonly fields?: readonly string[];
  headers?: Record<string, string>;
  /**
   * In the client, on an error that was answered: whether the server's signature covers it. If
   * not, anyone on the network may have written its code and message. Never true under classic.
   */
  declare verified?: boolean;
  /** In the client, on an error that was answered: the response's body, not decrypted. */
  declare body?: unknown;

  constructor(code: ErrorCode, details?: ErrorDetails);
  constructor(code: string, details: ErrorDetails & OwnWording);
  constructor(code: string, details: ErrorDetails & Partial<OwnWording> = {}) {
    const known = Object.prototype.hasOwnProperty.call(CATALOG, code)
      ? (code as ErrorCode)
      : 'INTERNAL_ERROR';
    const [status, english, chinese] = CATALOG[known];
    const subject = printable(details.subject ?? details.fields?.join(', ') ?? '');
    const wording = {
      en: details.message ?? (subject ? `${english}: ${subject}` : english),
      'zh-CN': details.message ?? (subject ? `${chinese}：${subject}` : chinese),
    };
    super(details.detail ?? wording.en, 'cause' in details ? { cause: details.cause } : undefined);
    // Old browsers take no `cause` in the constructor.
    if ('cause' in details && this.cause === undefined) {
      Object.defineProperty(this, 'cause', {
        value: details.cause,
        writable: true,
        configurable: true,
      });
    }
    this.code = code;
    this.status = details.status ?? status;
    this.expose = this.status < 500 && details.detail === undefined;
    if (details.fields) this.fields = details.fields;
    if (details.headers) this.headers = details.headers;
    unlisted.set(this, { wording, members: details.members });
  }

  /** Further members of the error's body, such as a login's `ticket` and `factors`. */
  get members(): Record<string, unknown> | undefined {
    return unlisted.get(this)?.members;
  }

  /** The message for the caller. Unlike `message`, it never holds the developer's detail. */
  publicMessage(locale: Locale = 'en'): string {
    return unlisted.get(this)!.wording[locale];
  }
}

// A subject can be the caller's own text, and messages end up in logs.
function printable(subject: string): string {
  return detached(
    subject.slice(0, MAX_SUBJECT_LENGTH).replace(/[\p{Cc}\p{Cs}\u2028\u2029]/gu, '?'),
  );
}

/** A mistake in the host's set-up. `detail` says how to mend it and never quotes a secret. */
export function configError(detail: string): FieldCryptError {
  return new FieldCryptError('CONFIG_INVALID', { detail });
}

/** Refuses a misspelt option, which would otherwise switch a protection off in silence. */
export function checkOptions(owner: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    throw configError(`${owner}: expected an options object with any of ${known.join(', ')}`);
  }
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined) {
    throw configError(`${owner}: unknown option "${unknown}"; expected any of ${known.join(', ')}`);
  }
}

/** Refuses a setting that is not one of `choices`. */
export function checkChoice(setting: string, value: unknown, choices: readonly unknown[]): void {
  if (!choices.includes(value)) {
    const expected = choices.map((choice) => JSON.stringify(choice)).join(', ');
    throw configError(`${setting}: expected one of ${expected}`);
  }
}

/** Refuses a setting that is not a whole number above zero. */
export function checkPositiveInteger(setting: string, value: unknown): void {
  if (!Number.isSafeInteger(value) || (value as number) < 1) {
    throw configError(`${setting}: expected a whole number above zero`);
  }
}

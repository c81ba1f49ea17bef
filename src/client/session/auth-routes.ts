import { isObject, objectFrom } from '../../dto/members.js';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import { unverified } from '../response/errors.js';
import type { Call, Sender } from '../sending/sender.js';
import type { AuthOptions, CallOptions, Tokens } from '../types.js';
import { areTokens } from './saved-state.js';

/** A POST to one of the routes. */
interface AuthCall extends Pick<CallOptions, 'signal'> {
  path: string;
  body: object;
  /** The members of `body` to encrypt. */
  secrets: readonly string[];
}

/** One that carries no access token. */
export interface AuthPost extends AuthCall {
  /** The client's secret, to which the server binds tickets and tokens. */
  secret: string;
}

/** The server's `auth.routes()`. */
export interface AuthRoutes {
  encrypts: boolean;
  callOf(call: AuthCall): Call;
  /** Gives the answer's `data`. */
  post(post: AuthPost): Promise<unknown>;
  postForTokens(post: AuthPost): Promise<Tokens>;
  logout: Call;
}

const TOKEN_NAMES = ['token', 'refreshToken'];

/** For `onExchange`: a copy in which the members with these names hold no value. */
function hidden(plain: unknown, names: readonly string[]): unknown {
  if (!isObject(plain) || Array.isArray(plain)) return plain;
  return objectFrom(
    Object.entries(plain).map(([name, value]) => [
      name,
      // A number under `code` is the answer's status.
      names.includes(name) && !(name === 'code' && typeof value === 'number')
        ? '(hidden)'
        : hidden(value, names),
    ]),
  );
}

export function authRoutes(sender: Sender, options: AuthOptions = {}): AuthRoutes {
  checkOptions('createClient auth', options, ['prefix', 'encrypt', 'header']);
  const { prefix = '/auth', encrypt = true, header } = options;
  checkChoice('createClient auth.encrypt', encrypt, [true, false]);
  if (typeof prefix !== 'string' || !/^(\/[^/?#]+)*$/.test(prefix)) {
    throw configError("createClient auth.prefix: expected a path such as '/auth', or ''");
  }
  if (header !== undefined && (typeof header !== 'string' || !/^[\w-]+$/.test(header))) {
    throw configError("createClient auth.header: expected a header name such as 'token'");
  }

  function callOf({ path, body, secrets, signal }: AuthCall, decrypt: string[] = []): Call {
    return {
      method: 'POST',
      path: prefix + path,
      options: { body, signal, ...(encrypt && { encrypt: secrets, decrypt }) },
      hide: (plain) => hidden(plain, ['password', ...TOKEN_NAMES, ...secrets]),
    };
  }

  async function post(given: AuthPost, decrypt?: string[]): Promise<unknown> {
    const credentials = { secret: given.secret, login: undefined };
    const { data } = await sender.send(sender.prepare(callOf(given, decrypt), credentials));
    return isObject(data) ? data.data : undefined;
  }

  return {
    encrypts: encrypt,
    callOf,
    post,
    async postForTokens(given) {
      const data = await post(
        given,
        TOKEN_NAMES.map((name) => `data.${name}`),
      );
      if (areTokens(data)) return data;
      throw unverified('it has no data.token; for another shape, use post() and setTokens()');
    },
    logout: { method: 'POST', path: `${prefix}/logout`, options: {} },
  };
}

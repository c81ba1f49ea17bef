import { checkOptions, configError, FieldCryptError } from '../errors.js';
import { baseAddress } from './request/address.js';
import { checkCall } from './request/prepare.js';
import { type Call, createSender } from './sending/sender.js';
import { unlessAborted } from './sending/transport.js';
import { authRoutes } from './session/auth-routes.js';
import { createLogins } from './session/login.js';
import { createRefresh } from './session/refresh.js';
import { areTokens, savedState } from './session/saved-state.js';
import { createSession } from './session/session.js';
import type { CallOptions, Client, ClientOptions, Reply } from './types.js';

const HOOKS = ['fetch', 'onSessionEnd', 'onExchange'] as const;

function checkClientOptions(options: ClientOptions): void {
  const known = ['baseUrl', 'scheme', 'timeout', 'headers', 'storage', 'auth', ...HOOKS];
  checkOptions('createClient', options, known);
  if (typeof options.scheme?.sealer !== 'function') {
    throw configError(
      "createClient scheme: expected classic(…) or signed(…) from 'koa-field-crypt/client'",
    );
  }
  for (const name of HOOKS) {
    if (options[name] !== undefined && typeof options[name] !== 'function') {
      throw configError(`createClient ${name}: expected a function`);
    }
  }
}

/** A client that encrypts, signs, verifies and decrypts, in browsers and in Node. */
export function createClient(options: ClientOptions): Client {
  checkClientOptions(options);
  const { scheme, storage } = options;
  const base = baseAddress(options.baseUrl);
  const storageName = `koa-field-crypt ${base.href} ${options.auth?.prefix ?? '/auth'}`;
  const connection = { base, scheme, state: savedState(scheme, storage, storageName) };
  const session = createSession(connection, options.onSessionEnd);
  const sender = createSender(connection, session, options);
  const routes = authRoutes(sender, options.auth);
  const logins = createLogins(routes, session, scheme);
  const refresh = createRefresh(routes, session);

  /** Sends a call, and once more each for a corrected clock and for a renewed token. */
  async function perform<T>(call: Call): Promise<Reply<T>> {
    const mended = new Set<string>();
    for (;;) {
      const credentials = sender.credentialsFor(call);
      const { login } = credentials;
      const request = sender.prepare(call, credentials);
      try {
        return await sender.send<T>(request);
      } catch (error) {
        const code = session.serverCode(error);
        if (code === undefined || mended.has(code)) throw error;
        mended.add(code);
        // A stale request may have run already, from a copy that arrived in time.
        const isSafe = request.method === 'GET' || request.method === 'HEAD';
        if (code === 'TOKEN_EXPIRED' && login?.refreshToken) {
          await unlessAborted(refresh(login), call.options.signal);
        } else if (code !== 'REQUEST_STALE' || !isSafe) {
          throw error;
        }
        if (sender.credentialsFor(call).login?.id !== login?.id) throw error;
      }
    }
  }

  async function dataOf<T>(method: string, path: string, options: CallOptions = {}): Promise<T> {
    return (await perform<T>({ method, path, options })).data;
  }

  const withBody =
    (method: string): Client['post'] =>
    async (path, body, options = {}) => {
      // Spreading would turn a DTO class, given in place of the options, into none.
      checkCall(method, options);
      return dataOf(method, path, body === undefined ? options : { ...options, body });
    };

  const proof =
    (path: string, ...secrets: string[]): Client['confirm'] =>
    async <T>(body: object, options = {}) => {
      checkOptions(path, options, ['signal']);
      const call = routes.callOf({ ...options, path, body, secrets });
      // The gson dialect leaves a null out.
      return ((await perform<{ data?: T } | undefined>(call)).data?.data ?? null) as T;
    };

  return {
    get: (path, options) => dataOf('GET', path, options),
    delete: (path, options) => dataOf('DELETE', path, options),
    post: withBody('POST'),
    put: withBody('PUT'),
    patch: withBody('PATCH'),
    request: (method, path, options = {}) => perform({ method, path, options }),
    prepare(method, path, options = {}) {
      const call = { method, path, options };
      return sender.prepare(call, sender.credentialsFor(call));
    },
    send: sender.send,
    async syncClock(path = '/') {
      if (scheme.name === 'classic') return;
      const credentials = { ...session.credentials(), login: undefined };
      try {
        await sender.send(sender.prepare({ method: 'HEAD', path, options: {} }, credentials));
      } catch (error) {
        // Any signed answer has the time in it.
        if (session.serverCode(error) === undefined) throw error;
      }
    },
    login: logins.login as Client['login'],
    loginWith: logins.loginWith as Client['loginWith'],
    confirm: proof('/confirm', 'password', 'code'),
    changePassword: proof('/password', 'password', 'newPassword', 'code'),
    get secondFactor() {
      return logins.secondFactor();
    },
    async refresh() {
      const login = session.login();
      if (!login) throw new FieldCryptError('TOKEN_MISSING');
      await refresh(login);
    },
    async logout(options) {
      logins.cancel();
      const login = session.login();
      if (!login) return;
      try {
        await perform(routes.logout);
      } catch (error) {
        // A session that had ended already is as good as logged out.
        if (session.login()?.id === login.id && !options?.force) throw error;
      }
      session.end(login, new FieldCryptError('SESSION_LOGGED_OUT'));
    },
    setTokens(tokens) {
      if (!areTokens(tokens)) throw configError('setTokens: expected { token, refreshToken? }');
      session.begin(tokens, session.credentials().secret);
    },
    get loggedIn() {
      return session.login() !== undefined;
    },
  };
}

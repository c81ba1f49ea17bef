import { configError, FieldCryptError } from '../../errors.js';
import { joinHeaders } from '../headers.js';
import { notify } from '../notify.js';
import { checkBelow } from '../request/address.js';
import { checkCall, type Connection, prepareRequest } from '../request/prepare.js';
import { bodyText } from '../response/body.js';
import type { Credentials, Session } from '../session/session.js';
import type { CallOptions, ClientOptions, PreparedRequest, Reply } from '../types.js';
import { type Arrival, checkTimeout, transmit } from './transport.js';

/** One call, as the app or the login code asks for it. */
export interface Call {
  method: string;
  path: string;
  options: CallOptions;
  /** Takes passwords and tokens out of what `onExchange` sees. */
  hide?: (plain: unknown) => unknown;
}

/** The two steps of one attempt. Neither resends the call. */
export interface Sender {
  /** Without the login if the call has a token of its own, whose fate is not the login's. */
  credentialsFor(call: Call): Credentials;
  prepare(call: Call, credentials: Credentials): PreparedRequest;
  send<T>(request: PreparedRequest): Promise<Reply<T>>;
}

const isBadSignature = (error: unknown): error is FieldCryptError =>
  error instanceof FieldCryptError && error.code === 'SIGNATURE_INVALID';

export function createSender(
  connection: Connection,
  session: Session,
  settings: ClientOptions,
): Sender {
  const { timeout = 30_000, onExchange, auth } = settings;
  checkTimeout('createClient timeout', timeout);
  const commonHeaders = joinHeaders(settings.headers);
  // By `open`, which a copy of the request shares. The request itself holds no plaintext.
  const calls = new WeakMap<PreparedRequest['open'], Call>();

  function tokenHeader(token: string): Record<string, string> {
    if (auth?.header) return { [auth.header]: token };
    return { authorization: /^Bearer /i.test(token) ? token : `Bearer ${token}` };
  }

  function credentialsFor({ options }: Call): Credentials {
    const name = auth?.header?.toLowerCase() ?? 'authorization';
    const hasOwnToken = Object.keys(joinHeaders(options?.headers)).includes(name);
    return { ...session.credentials(), ...(hasOwnToken && { login: undefined }) };
  }

  function prepare(call: Call, { secret, login }: Credentials): PreparedRequest {
    checkCall(call.method, call.options);
    const given = joinHeaders(
      commonHeaders,
      login && tokenHeader(login.token),
      call.options.headers,
    );
    const method = call.method.toUpperCase();
    const request = prepareRequest(connection, secret, { ...call, method }, given);
    const open: PreparedRequest['open'] = (response) => {
      try {
        return request.open(response);
      } catch (error) {
        if (login) session.notice(login, error);
        throw error;
      }
    };
    calls.set(open, call);
    return { ...request, open };
  }

  async function sendOnce<T>(request: PreparedRequest): Promise<Reply<T>> {
    const call = calls.get(request?.open);
    if (!call) throw configError("send: expected a request from this client's prepare()");
    checkBelow(connection.base, request.url);
    const { options, hide = (plain: unknown): unknown => plain } = call;
    const attempt = { ...options, timeout: options.timeout ?? timeout };
    const started = Date.now();
    let arrival: Arrival | undefined;

    function report(outcome: { data: unknown } | { error: unknown }): void {
      if (!onExchange) return;
      notify(onExchange, {
        request,
        response: arrival && {
          status: arrival.status,
          headers: arrival.headers,
          body: bodyText(arrival.body),
        },
        input: hide(options.body ?? options.form ?? options.query),
        ...outcome,
        milliseconds: Date.now() - started,
      });
    }

    try {
      arrival = await transmit(settings.fetch, request, attempt);
      const data = (arrival.stream ?? request.open(arrival)) as T;
      report({ data: hide(data) });
      return { status: arrival.status, headers: arrival.headers, data };
    } catch (error) {
      report({ error });
      throw error;
    }
  }

  // A server that has lost our key can sign nothing, so this one ending rests on unsigned answers.
  // A call may be refused for what a proxy did to it, so the plainest request must fail too.
  async function send<T>(request: PreparedRequest): Promise<Reply<T>> {
    try {
      return await sendOnce<T>(request);
    } catch (error) {
      const login = session.login();
      if (login && isBadSignature(error)) {
        const options = { signal: calls.get(request.open)!.options.signal };
        const call = { method: 'GET', path: `${auth?.prefix ?? '/auth'}/me`, options };
        const probe = prepare(call, { ...session.credentials(), login: undefined });
        if (await sendOnce(probe).then(() => false, isBadSignature)) session.end(login, error);
      }
      throw error;
    }
  }

  return { credentialsFor, prepare, send };
}

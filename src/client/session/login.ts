import { isObject } from '../../dto/members.js';
import { planFromPaths } from '../../dto/plans/path-plans.js';
import { checkOptions, configError, type FieldCryptError } from '../../errors.js';
import { unverified } from '../response/errors.js';
import { decryptJson } from '../response/open-response.js';
import type { ClientScheme } from '../schemes/scheme.js';
import type { CallOptions, Client, SecondFactorStep, Tokens } from '../types.js';
import type { AuthPost, AuthRoutes } from './auth-routes.js';
import type { Session } from './session.js';

type LoginOptions = Pick<CallOptions, 'signal'>;

/** A login, in one step or with a second factor. */
export interface Logins {
  login(credentials: object, options?: LoginOptions): Promise<Tokens>;
  loginWith(...given: Parameters<Client['loginWith']>): Promise<Tokens>;
  secondFactor(): SecondFactorStep | undefined;
  /** Forgets a login that waits for its second factor. */
  cancel(): void;
}

export function createLogins(routes: AuthRoutes, session: Session, scheme: ClientScheme): Logins {
  let waiting: SecondFactorStep | undefined;

  async function logIn(post: AuthPost): Promise<Tokens> {
    const tokens = await routes.postForTokens(post);
    session.begin(tokens, post.secret);
    return tokens;
  }

  /** Takes the ticket out of the error, which the app may log. */
  function takeTicket({ body }: FieldCryptError, secret: string): [string, string[]] {
    if (!isObject(body) || typeof body.ticket !== 'string' || !Array.isArray(body.factors)) {
      throw unverified('it asks for a second factor, but has no ticket and factors');
    }
    const { ticket, factors } = body;
    delete body.ticket;
    if (!routes.encrypts) return [ticket, factors];
    const plan = planFromPaths('login', [['ticket', 'string']]);
    const opened = decryptJson(JSON.stringify({ ticket }), plan, scheme.sealer(secret)!.fields);
    return [(opened as { ticket: string }).ticket, factors];
  }

  // The ticket is bound to `secret`, which another tab may have replaced in the storage since.
  function secondStep(error: FieldCryptError, secret: string): SecondFactorStep {
    const [ticket, factors] = takeTicket(error, secret);

    function forget(): void {
      if (waiting === step) waiting = undefined;
    }
    function noticeSpentTicket(refusal: unknown): never {
      if (session.serverCode(refusal) === 'TICKET_INVALID') forget();
      throw refusal;
    }

    const step: SecondFactorStep = {
      factors,
      async challenge<T>(factor: string, options: LoginOptions = {}) {
        checkOptions('secondFactor.challenge', options, ['signal']);
        const path = '/second-factor/challenge';
        const post = { ...options, path, body: { ticket, factor }, secrets: ['ticket'], secret };
        return (await routes.post(post).catch(noticeSpentTicket)) as T;
      },
      async verify<T>(factor: string, code: string, options: LoginOptions = {}) {
        checkOptions('secondFactor.verify', options, ['signal']);
        if (typeof code !== 'string') {
          throw configError('secondFactor.verify: expected a factor and its code, both as text');
        }
        const body = { ticket, factor, code };
        const post = {
          ...options,
          path: '/second-factor',
          body,
          secrets: ['ticket', 'code'],
          secret,
        };
        const tokens = await logIn(post).catch(noticeSpentTicket);
        forget();
        return tokens as T;
      },
    };
    return step;
  }

  async function firstStep(post: Omit<AuthPost, 'secret'>): Promise<Tokens> {
    waiting = undefined;
    const { secret } = session.credentials();
    try {
      return await logIn({ ...post, secret });
    } catch (error) {
      if (session.serverCode(error) === 'SECOND_FACTOR_REQUIRED') {
        waiting = secondStep(error as FieldCryptError, secret);
      }
      throw error;
    }
  }

  return {
    async login(body, options = {}) {
      checkOptions('login', options, ['signal']);
      return firstStep({ ...options, path: '/login', body, secrets: ['password'] });
    },
    async loginWith(provider, body, options) {
      checkOptions('loginWith', options, ['encrypt', 'signal']);
      const { encrypt: secrets, signal } = options;
      // With a default, a forgotten name would send a secret in clear.
      if (!Array.isArray(secrets)) throw configError('loginWith encrypt: expected secretFields');
      return firstStep({ path: `/login/${encodeURIComponent(provider)}`, body, secrets, signal });
    },
    secondFactor: () => waiting,
    cancel() {
      waiting = undefined;
    },
  };
}

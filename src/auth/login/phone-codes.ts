import { randomInt } from 'node:crypto';
import { checkOptions, checkPositiveInteger, FieldCryptError } from '../../errors.js';
import { checkFunction, checkRange, DAY, inputText, MINUTE } from '../checks.js';
import { reportError } from '../events.js';
import { digest, retryAfter, sameSecret, updateRecord } from '../state.js';
import { barredBy, type FoundUser, type UserRecord } from '../users.js';
import type { LoginProvider, ProviderRequest } from './provider.js';

/** Options of `phoneCodes`. Times are milliseconds. */
export interface PhoneCodeOptions {
  /** Finds the user who owns this number. Match nothing else, or the code goes to a stranger. */
  byPhone(phone: string): FoundUser;
  /** Sends the message. The response does not wait for it; a failure is an `error` event. */
  send(phone: string, code: string): unknown;
  /** Digits. Default 6. */
  length?: number;
  /** Default 5 minutes. */
  ttl?: number;
  /** Tries for each code. Default 5. */
  tries?: number;
  /** The pause before another code. Default 1 minute. */
  resendAfter?: number;
  /** Codes for one user in 24 hours. Default 10. */
  perDay?: number;
}

interface Codes {
  /** When each code of the last 24 hours was made. */
  sentAt: number[];
  /** Of the latest code. */
  hash: string;
  triesLeft: number;
}

/** A login by `{ phone, code }`, with a one-time code that the host sends. */
export function phoneCodes(options: PhoneCodeOptions): LoginProvider {
  const known = ['byPhone', 'send', 'length', 'ttl', 'tries', 'resendAfter', 'perDay'];
  checkOptions('phoneCodes', options, known);
  const { length = 6, ttl = 5 * MINUTE, tries = 5, resendAfter = MINUTE, perDay = 10 } = options;
  checkFunction('phoneCodes byPhone', options.byPhone);
  checkFunction('phoneCodes send', options.send);
  checkRange('phoneCodes length', length, 4, 12);
  checkRange('phoneCodes ttl', ttl, 1000, DAY);
  checkRange('phoneCodes resendAfter', resendAfter, 1000, DAY);
  checkPositiveInteger('phoneCodes tries', tries);
  checkPositiveInteger('phoneCodes perDay', perDay);

  async function lookUp({
    input,
    scope,
  }: ProviderRequest): Promise<{ phone: string; key: string; user?: UserRecord | null }> {
    const phone = inputText('phone', input.phone);
    if (!/^\+?\d{5,20}$/.test(phone)) {
      throw new FieldCryptError('VALIDATION_FAILED', { fields: ['phone'] });
    }
    const user = await options.byPhone(phone);
    // By user, so that several spellings of one number share its limits.
    const owner = user ? digest('user', String(user.id)) : digest('phone', phone);
    return { phone, user, key: `phone-code:${scope}:${owner}` };
  }

  // An unknown number goes through the same steps, so that the answers do not tell it apart.
  return {
    secretFields: ['code'],
    loginField: 'phone',

    async challenge(request) {
      const { phone, user, key } = await lookUp(request);
      const code = String(randomInt(10 ** length)).padStart(length, '0');
      await updateRecord<Codes, void>(request.store, key, (held) => {
        const now = Date.now();
        const sentAt = held?.sentAt.filter((time) => time > now - DAY) ?? [];
        const until = Math.max(
          (sentAt.at(-1) ?? -Infinity) + resendAfter,
          (sentAt.at(-perDay) ?? -Infinity) + DAY,
        );
        if (now < until) {
          throw new FieldCryptError('CODE_RATE_LIMITED', { headers: retryAfter(until) });
        }
        const record = { sentAt: [...sentAt, now], hash: digest(phone, code), triesLeft: tries };
        return { record, until: now + DAY, result: undefined };
      });
      if (user && !barredBy(user)) {
        (async () => options.send(phone, code))().catch((error) => reportError(error, request.ctx));
      }
      return { expiresIn: Math.floor(ttl / 1000), resendAfter: Math.ceil(resendAfter / 1000) };
    },

    async verify(request) {
      const code = inputText('code', request.input.code);
      const { phone, user, key } = await lookUp(request);
      const isRight = await updateRecord<Codes, boolean>(request.store, key, (held) => {
        const madeAt = held?.sentAt.at(-1) ?? 0;
        if (!held?.triesLeft || Date.now() >= madeAt + ttl) return { result: false };
        const result = sameSecret(held.hash, digest(phone, code));
        const record = { ...held, triesLeft: result ? 0 : held.triesLeft - 1 };
        return { record, until: madeAt + DAY, result };
      });
      if (isRight && user) return user;
      throw new FieldCryptError('CODE_INVALID');
    },
  };
}

import { randomInt } from 'node:crypto';
import { checkOptions, checkPositiveInteger, FieldCryptError } from '../../errors.js';
import { checkFunction, checkRange, DAY, inputText, MINUTE } from '../checks.js';
import { reportError } from '../events.js';
import { type Change, digest, retryAfter, sameSecret, updateRecord } from '../state.js';
import { askHost, barredBy, checkUserId, type FoundUser, type UserRecord } from '../users.js';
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

interface Sendings {
  /** When each code of the last 24 hours was made. */
  sentAt: number[];
}

interface Codes extends Sendings {
  /** Of the latest code. */
  hash: string;
  triesLeft: number;
}

function keepCodes(
  record: Codes,
  user: Awaited<FoundUser>,
  result: boolean,
): Change<Codes, boolean> {
  const until = record.sentAt.at(-1)! + DAY;
  return { record, until, eviction: user ? undefined : 'early', result };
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
  }: ProviderRequest): Promise<{ phone: string; name: string; user?: UserRecord | null }> {
    const phone = inputText('phone', input.phone);
    if (!/^\+?\d{5,20}$/.test(phone)) {
      throw new FieldCryptError('VALIDATION_FAILED', { fields: ['phone'] });
    }
    const user = await askHost('phoneCodes byPhone', () => options.byPhone(phone));
    if (user) checkUserId('phoneCodes: id from byPhone, which gives one row', user.id);
    // By user, so that several spellings of one number share its limits.
    const owner = user ? digest('user', String(user.id)) : digest('phone', phone);
    return { phone, user, name: `${scope}:${owner}` };
  }

  /** The times with one more code, and when that one is allowed. */
  function nextSending(held: Sendings | undefined, now: number): Sendings & { until: number } {
    const earlier = held?.sentAt.filter((time) => time > now - DAY) ?? [];
    const until = Math.max(
      (earlier.at(-1) ?? -Infinity) + resendAfter,
      (earlier.at(-perDay) ?? -Infinity) + DAY,
    );
    return { sentAt: [...earlier, now], until };
  }

  // An unknown number goes through the same steps, so that the answers do not tell it apart.
  return {
    secretFields: ['code'],
    loginField: 'phone',

    async challenge(request) {
      const { phone, user, name } = await lookUp(request);
      const code = String(randomInt(10 ** length)).padStart(length, '0');
      const now = Date.now();
      // This limit decides the answer, so a flood evicts it for known and unknown numbers alike.
      await updateRecord<Sendings, void>(request.store, `phone-limit:${name}`, (held) => {
        const { sentAt, until } = nextSending(held, now);
        if (now < until) {
          throw new FieldCryptError('CODE_RATE_LIMITED', { headers: retryAfter(until) });
        }
        const eviction = held ? 'late' : 'early';
        return { record: { sentAt }, until: now + DAY, eviction, result: undefined };
      });
      // A user's code is never evicted, and its own limit holds in silence.
      const isDue = await updateRecord<Codes, boolean>(
        request.store,
        `phone-code:${name}`,
        (held) => {
          const { sentAt, until } = nextSending(held, now);
          const fresh = { sentAt, hash: digest(phone, code), triesLeft: tries };
          return keepCodes(held && now < until ? held : fresh, user, now >= until);
        },
      );
      if (isDue && user && !barredBy(user)) {
        (async () => options.send(phone, code))().catch((error) => reportError(error, request.ctx));
      }
      return { expiresIn: Math.floor(ttl / 1000), resendAfter: Math.ceil(resendAfter / 1000) };
    },

    async verify(request) {
      const code = inputText('code', request.input.code);
      const { phone, user, name } = await lookUp(request);
      if (user) request.identify?.(user);
      const isRight = await updateRecord<Codes, boolean>(
        request.store,
        `phone-code:${name}`,
        (held) => {
          const madeAt = held?.sentAt.at(-1) ?? 0;
          if (!held?.triesLeft || Date.now() >= madeAt + ttl) return { result: false };
          const result = sameSecret(held.hash, digest(phone, code));
          const record = { ...held, triesLeft: result ? 0 : held.triesLeft - 1 };
          return keepCodes(record, user, result);
        },
      );
      if (isRight && user) return user;
      throw new FieldCryptError('CODE_INVALID');
    },
  };
}

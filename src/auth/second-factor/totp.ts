import type * as OtpAuth from 'otpauth';
import { checkChoice, checkOptions, configError } from '../../errors.js';
import onDemand from '../../on-demand.cjs';
import type { UserId } from '../auth-user.js';
import { checkFunction, checkRange, isInputText, typedCode } from '../checks.js';
import { digest, updateRecord } from '../state.js';
import { askHost } from '../users.js';
import type { FactorRequest, SecondFactor } from './factor.js';

/** Options of `totpCodes`. Many authenticator apps know only the defaults. */
export interface TotpOptions {
  /** The user's secret in base32. Without one, no code is right. */
  secretOf(userId: UserId): string | null | undefined | Promise<string | null | undefined>;
  /** Default 6. */
  digits?: number;
  /** How long each code shows, in milliseconds. Default 30,000. */
  period?: number;
  /** Default `'SHA1'`. */
  algorithm?: 'SHA1' | 'SHA256' | 'SHA512';
}

/** The factor that `totpCodes` gives, with what enrolment needs. */
export interface TotpFactor extends SecondFactor {
  /** A new secret in base32, and the `otpauth:` URI that an authenticator app reads as a QR code. */
  createSecret(names: { issuer: string; account: string }): { secret: string; uri: string };
  /** Whether `code` is right for a secret. It counts and spends nothing: enrol by `auth.checkEnrolment`. */
  matches(secret: string, code: unknown): boolean;
}

/** As `verify`, for a given secret. */
export type SpendCode = (
  request: FactorRequest & { code: string; secret: string },
) => Promise<boolean>;

/** Where a factor of `totpCodes` has its `SpendCode`. */
export const SPEND_CODE = Symbol('koa-field-crypt spend code');

// RFC 4226, section 4, recommends 160 bits. Older systems issued 80.
const SECRET_BYTES = 20;
const BASE32 = /^[A-Z2-7]{16,}=*$/i;
// RFC 6238, section 5.2: one step either way, for delay and drift.
const WINDOW = 1;

const otpauth = (onDemand as { otpauth(): typeof OtpAuth }).otpauth;

function parseSecret(text: unknown): OtpAuth.Secret {
  const compact = isInputText(text) ? text.replaceAll(' ', '') : '';
  if (BASE32.test(compact)) return otpauth().Secret.fromBase32(compact);
  throw configError('totpCodes: expected a secret of 16 or more base32 characters');
}

/** A second factor by the time-based codes of an authenticator app (RFC 6238). */
export function totpCodes(options: TotpOptions): TotpFactor {
  checkOptions('totpCodes', options, ['secretOf', 'digits', 'period', 'algorithm']);
  const { digits = 6, period = 30_000, algorithm = 'SHA1' } = options;
  checkFunction('totpCodes secretOf', options.secretOf);
  checkRange('totpCodes digits', digits, 6, 8);
  checkChoice('totpCodes period', period, [30_000, 60_000]);
  checkChoice('totpCodes algorithm', algorithm, ['SHA1', 'SHA256', 'SHA512']);
  const { Secret, TOTP } = otpauth();
  const settings = { digits, algorithm, period: period / 1000 };

  /** The time step whose code this is. */
  function stepOf(secret: OtpAuth.Secret, code: unknown): number | undefined {
    const token = typedCode(code);
    if (!/^\d+$/.test(token)) return undefined;
    const timestamp = Date.now();
    const delta = TOTP.validate({ ...settings, secret, token, timestamp, window: WINDOW });
    return delta === null ? undefined : Math.floor(timestamp / period) + delta;
  }

  const spendCode: SpendCode = async ({ user, code, store, scope, secret: text }) => {
    const secret = parseSecret(text);
    const step = stepOf(secret, code);
    if (step === undefined) return false;
    const key = `totp:${scope}:${digest(String(user.id), secret.base32)}`;
    // One step longer than the code lasts, for an instance whose clock is behind.
    const until = (step + WINDOW + 2) * period;
    return updateRecord<{ step: number }, boolean>(store, key, (spent) =>
      spent && step <= spent.step ? { result: false } : { record: { step }, until, result: true },
    );
  };

  const factor: TotpFactor = {
    matches: (secret, code) => stepOf(parseSecret(secret), code) !== undefined,

    createSecret(names) {
      checkOptions('totpCodes createSecret', names, ['issuer', 'account']);
      const { issuer, account } = names;
      if (![issuer, account].every((name) => typeof name === 'string' && name !== '')) {
        throw configError('totpCodes createSecret: expected { issuer, account }, both as text');
      }
      const secret = new Secret({ size: SECRET_BYTES });
      // In the URI a colon parts the two names, and a lone surrogate cannot be written.
      const shown = (name: string): string => name.replace(/[:\p{Cs}]/gu, '_');
      const totp = new TOTP({ ...settings, secret, issuer: shown(issuer), label: shown(account) });
      return { secret: secret.base32, uri: totp.toString() };
    },

    async verify(request) {
      const secret = await askHost('totpCodes secretOf', () => options.secretOf(request.user.id));
      return secret ? spendCode({ ...request, secret }) : false;
    },
  };
  return Object.assign(factor, { [SPEND_CODE]: spendCode });
}

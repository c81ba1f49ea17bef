import { createHash, randomInt } from 'node:crypto';
import { checkOptions, configError } from '../../errors.js';
import type { UserId } from '../auth-user.js';
import { checkFunction, typedCode } from '../checks.js';
import { askHost, checkUserId } from '../users.js';
import type { SecondFactor } from './factor.js';

/** Options of `recoveryCodes`. */
export interface RecoveryCodeOptions {
  /** Deletes this digest of this user in one atomic step, and says whether it was there. */
  spend(userId: UserId, digest: string): boolean | Promise<boolean>;
}

/** The factor that `recoveryCodes` gives. */
export interface RecoveryFactor extends SecondFactor {
  /** Ten new codes to show the user once, and their digests to store, in the same order. */
  create(userId: UserId): { codes: string[]; digests: string[] };
}

// Crockford's base32, which has no letters that pass for 0 and 1.
const ALPHABET = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
// 120 bits, which no search of a stolen digest covers, so a fast hash will do.
const LENGTH = 24;
const CODE = new RegExp(`^[${ALPHABET}]{${LENGTH}}$`);
const CODES_PER_USER = 10;

/** Stored data depends on its exact form. It is hex, since a database may ignore letter case. */
function digestOf(userId: UserId, code: string): string {
  return `rc1.${createHash('sha256').update(`rc1:${code}:${userId}`).digest('hex')}`;
}

function newCode(): string {
  return Array.from({ length: LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
}

function parseCode(text: string): string | undefined {
  const code = typedCode(text)
    .toUpperCase()
    .replace(/[\p{Pd}\u2212]/gu, '')
    .replace(/O/g, '0')
    .replace(/[IL]/g, '1');
  return CODE.test(code) ? code : undefined;
}

/** A second factor by single-use codes, for a user who has lost their authenticator. */
export function recoveryCodes(options: RecoveryCodeOptions): RecoveryFactor {
  checkOptions('recoveryCodes', options, ['spend']);
  checkFunction('recoveryCodes spend', options.spend);

  return {
    create(userId) {
      checkUserId('recoveryCodes create', userId);
      const codes = Array.from({ length: CODES_PER_USER }, newCode);
      return {
        codes: codes.map((code) => code.match(/.{4}/g)!.join('-')),
        digests: codes.map((code) => digestOf(userId, code)),
      };
    },

    async verify({ user: { id }, code: typed }) {
      const code = parseCode(typed);
      if (!code) return false;
      const wasThere: unknown = await askHost('recoveryCodes spend', () =>
        options.spend(id, digestOf(id, code)),
      );
      if (typeof wasThere === 'boolean') return wasThere;
      // A driver's result is truthy whatever it deleted, and "wrong code" would hide the mistake.
      throw configError('recoveryCodes spend: expected true or false, as in deletedRows > 0');
    },
  };
}

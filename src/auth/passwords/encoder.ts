import { checkChoice, checkOptions, configError } from '../../errors.js';
import { checkRange, inputText } from '../checks.js';
import { legacyCheck, type LegacyHash } from './legacy.js';
import { bcryptHash, checkNativeSm3, pbkdf2Sm3Hash } from './slow-hashes.js';

/** Hashes new passwords and checks stored ones. */
export interface PasswordEncoder {
  hash(password: string): Promise<string>;
  verify(password: string, stored: string): Promise<boolean>;
  /** Whether `stored` should be replaced at the next login. */
  needsUpgrade?(stored: string): boolean;
}

/** Options of `passwordEncoder`. */
export interface PasswordOptions {
  /** For new passwords. Default `'bcrypt'`. Both kinds are always read. */
  hash?: 'bcrypt' | 'pbkdf2-sm3';
  /** For bcrypt. Default 10; each step doubles the work. */
  cost?: number;
  /** For PBKDF2. Default 600,000. */
  iterations?: number;
  /** How stored passwords with no `{id}` prefix are read. Default: they never match. */
  legacy?: LegacyHash | readonly LegacyHash[];
}

/** Hashed where there is nothing to check, so that the answer takes as long as a real one. */
export const DECOY_PASSWORD = 'decoy';

/** Salted, slow hashes for new passwords, and the hashes of existing user tables for old ones. */
export function passwordEncoder(options: PasswordOptions = {}): Required<PasswordEncoder> {
  checkOptions('passwordEncoder', options, ['hash', 'cost', 'iterations', 'legacy']);
  const { hash = 'bcrypt', cost = 10, iterations = 600_000, legacy = [] } = options;
  checkChoice('passwordEncoder hash', hash, ['bcrypt', 'pbkdf2-sm3']);
  checkRange('passwordEncoder cost', cost, 4, 20);
  checkRange('passwordEncoder iterations', iterations, 1000, 10_000_000);
  const idle = hash === 'bcrypt' ? 'iterations' : 'cost';
  if (options[idle] !== undefined) {
    throw configError(`passwordEncoder ${idle}: has no meaning for hash: '${hash}'; remove it`);
  }
  if (hash === 'pbkdf2-sm3') checkNativeSm3();
  const [current, work] = hash === 'bcrypt' ? [bcryptHash, cost] : [pbkdf2Sm3Hash, iterations];
  const checkLegacy = legacyCheck(legacy);
  const needsUpgrade = (stored: string): boolean => (current.workOf(stored) ?? 0) < work;

  return {
    needsUpgrade,
    hash: async (password) => current.hash(inputText('password', password), work),

    async verify(password, stored) {
      if (typeof password !== 'string' || typeof stored !== 'string') return false;
      if (password === '' || password.includes('\0')) return false;
      const slow = [bcryptHash, pbkdf2Sm3Hash].find((kind) => kind.workOf(stored));
      const [isRight] = await Promise.all([
        slow ? slow.verify(password, stored) : checkLegacy(password, stored),
        // A quick answer would show that the user exists, and has a weak hash.
        needsUpgrade(stored) && current.hash(DECOY_PASSWORD, work),
      ]);
      return isRight;
    },
  };
}

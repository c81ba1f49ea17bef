// The one check of a password, under the lockout and in the queue: for logins, changes and step-up.
import type { Context } from 'koa';
import { isA } from '../../dto/members.js';
import { FieldCryptError } from '../../errors.js';
import { isInputText } from '../checks.js';
import { originOf } from '../events.js';
import type { LoginRealm } from '../options.js';
import { checkNoPassword } from '../passwords/encoder.js';
import { userByLogin, type UserRecord } from '../users.js';
import type { Claimant } from './attempts.js';
import { queueLogin } from './queue.js';

export interface PasswordTry {
  login: string;
  /** The password as the page sent it. */
  sent: string;
  /** The row with the hash, where a session tells the user. Default: the row of `login`. */
  record?: UserRecord;
  /** Runs before the password is looked at, as a captcha must. */
  admit?(failures: number): Promise<void> | undefined;
}

export interface ProvenPassword {
  record: UserRecord;
  password: string;
  stored: string;
}

/** The password in what the page sent, or why there is none. */
export async function decoded(
  ctx: Context,
  realm: LoginRealm,
  sent: string,
): Promise<string | Error> {
  if (!realm.decodePassword) return sent;
  const mend = "check that the page's key and cipher are the ones that it expects";
  try {
    const password: unknown = await realm.decodePassword(sent, ctx);
    if (isInputText(password)) return password;
    return new Error(`createAuth decodePassword gave no password; ${mend}`);
  } catch (cause) {
    // `JSON.parse` and its kin quote the text, which is decrypted by then.
    if (isA(cause, Error) && cause.name === 'SyntaxError') {
      return new Error(`createAuth decodePassword threw a SyntaxError; ${mend}`);
    }
    const reason = isA(cause, Error) ? ` "${cause.message}"` : '';
    return new Error(`createAuth decodePassword threw${reason}; ${mend}`, { cause });
  }
}

/** The user whose password this is, whatever their status. */
export function provePassword(
  ctx: Context,
  realm: LoginRealm,
  { login, sent, record: known, admit }: PasswordTry,
  claimant: Claimant,
): Promise<ProvenPassword> {
  const { passwords, events } = realm;
  return queueLogin(ctx, async (inTurn) => {
    const record = known ?? (await userByLogin(realm.users, login));
    const stored = record?.passwordHash;
    claimant.userId = record?.id;
    let password = sent as string | Error;
    const isRight = await realm.lockout.attempt({
      login,
      userId: record?.id,
      admit: async (failures) => admit?.(failures),
      inTurn,
      async check(isAllowed) {
        // Counted and hashed like a wrong password, or bad padding could be told from a bad guess.
        password = await decoded(ctx, realm, sent);
        if (!stored || !isAllowed || password instanceof Error) return checkNoPassword(passwords);
        return (await passwords.verify(password, stored)) === true;
      },
      onLock: (until) => events.emit('lockout', { ...claimant, ...originOf(ctx), until }, ctx),
    });
    if (password instanceof Error)
      throw new FieldCryptError('BAD_CREDENTIALS', { cause: password });
    if (isRight && record && stored) return { record, password, stored };
    throw new FieldCryptError('BAD_CREDENTIALS');
  });
}

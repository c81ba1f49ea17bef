// Who is let through: the policies that URL rules and route guards share.
import type { Context } from 'koa';
import { optionalUser, requireUser } from '../auth/caller.js';
import type { AuthUser } from '../auth/auth-user.js';
import { FieldCryptError } from '../errors.js';
import type { Requirement } from '../grants/requirement.js';

/** A custom check of a logged-in caller. Only `true` lets the request through. */
export type AccessCheck = (user: AuthUser, ctx: Context) => boolean | Promise<boolean>;

export interface Policy {
  label: string;
  /** Throws or rejects with the refusal. Gives a promise only if there is something to wait for. */
  enforce(ctx: Context): void | Promise<void>;
}

export const NAMED_POLICIES = {
  public: { label: 'public', enforce(): void {} },
  anonymous: {
    label: 'anonymous',
    enforce(ctx: Context): void {
      if (optionalUser(ctx)) throw new FieldCryptError('FORBIDDEN');
    },
  },
  authenticated: { label: 'authenticated', enforce: (ctx: Context): void => void requireUser(ctx) },
  nobody: {
    label: 'nobody',
    enforce(ctx: Context): void {
      try {
        requireUser(ctx);
      } catch (error) {
        // An app with no authentication may still close paths.
        if ((error as FieldCryptError).code !== 'CONFIG_INVALID') throw error;
      }
      throw new FieldCryptError('FORBIDDEN');
    },
  },
} satisfies Record<string, Policy>;

export function requirementPolicy(label: string, needed: Requirement): Policy {
  return {
    label,
    enforce(ctx) {
      if (!needed.isMetBy(requireUser(ctx))) throw new FieldCryptError('FORBIDDEN');
    },
  };
}

export function customPolicy(check: AccessCheck): Policy {
  return {
    // A function written in place in a rule takes the name of its member.
    label: `authorize(${check.name === 'allow' ? '' : check.name})`,
    enforce(ctx) {
      const user = requireUser(ctx);
      let result: unknown;
      try {
        result = check(user, ctx);
      } catch (cause) {
        refuseBecause(cause);
      }
      if (result !== true) return Promise.resolve(result).then(requireTrue, refuseBecause);
    },
  };
}

function requireTrue(result: unknown): void {
  if (result !== true) throw new FieldCryptError('FORBIDDEN');
}

function refuseBecause(cause: unknown): never {
  throw new FieldCryptError('FORBIDDEN', { cause });
}

import { IsDate, IsIn } from 'class-validator';
import { EncryptField, PlainField, shape } from 'koa-field-crypt/client';
import { PageQuery } from './paging.js';
import { IsLine, MayBeAbsent } from './validators.js';

/** What the registry writes into the trail itself. */
export const ACTIONS = [
  'resident.create',
  'resident.edit',
  'resident.delete',
  'user.create',
  'user.roles',
  'user.enable',
  'user.disable',
  'user.unlock',
  'user.delete',
  'authenticator.enrol',
  'authenticator.reset',
  'recoveryCodes.create',
  'role.create',
  'role.edit',
  'role.delete',
  'rule.create',
  'rule.edit',
  'rule.delete',
  'menu.create',
  'menu.edit',
  'menu.delete',
] as const;

export const LOG_KINDS = [
  'disclosure',
  'login',
  'failure',
  'lockout',
  'logout',
  'kick',
  'refusal',
  'secondFactor',
  'confirmation',
  'passwordChange',
  'passwordReset',
  ...ACTIONS,
  'dropped',
] as const;

export class LogEntry {
  @PlainField({ type: 'string' }) id!: string;
  @PlainField({ type: 'string' }) createdAt!: string;
  @PlainField({ type: 'string' }) kind!: string;
  /** Whose session or account it was. Empty where that is unknown. */
  @PlainField({ type: 'string' }) username!: string;
  /** Who did it. This differs from `username` where, say, one user kicks another. */
  @PlainField({ type: 'string' }) actor!: string;
  /** The user, resident, role, rule or menu entry that it was done to. */
  @EncryptField() target!: string;
  @PlainField({ type: 'string' }) ip!: string;
  /** An error's code, or the purpose of a disclosure. */
  @PlainField({ type: 'string' }) reason!: string;
  /** The method and the route. */
  @PlainField({ type: 'string' }) request!: string;
  /** The resident's fields that were set. */
  @PlainField() changed?: string[];
  /** What a change of rights gave and took, each as `member=value`. */
  @PlainField() added?: string[];
  @PlainField() removed?: string[];
  /** From before the trail began, so no verification covers it. */
  @PlainField({ type: 'boolean' }) isOld?: true;
}

export class LogQuery extends PageQuery {
  @PlainField({ type: 'string' }) @MayBeAbsent() @IsIn(LOG_KINDS) kind?: string;
  /** A username: what that user did, and what was done to them. */
  @PlainField({ type: 'string' }) @MayBeAbsent() @IsLine(32) user?: string;
  @PlainField({ type: 'date' }) @MayBeAbsent() @IsDate() from?: Date;
  @PlainField({ type: 'date' }) @MayBeAbsent() @IsDate() before?: Date;
}

export const Verification = shape({
  ok: 'boolean',
  count: 'number',
  problems: [{ kind: 'string', chain: 'string', seq: 'number', through: 'number' }],
});

import { IsIn } from 'class-validator';
import { PageQuery } from './paging.js';
import { MayBeAbsent } from './validators.js';

export const LOG_KINDS = ['login', 'failure', 'lockout', 'logout', 'kick', 'refusal'] as const;

export interface LogEntry {
  id: string;
  createdAt: string;
  kind: (typeof LOG_KINDS)[number];
  /** Empty where the caller is unknown. */
  username: string;
  ip: string;
  /** The error code, if there was one. */
  reason: string;
  /** Method and path of a refused request. */
  request: string;
}

export class LogQuery extends PageQuery {
  @MayBeAbsent() @IsIn(LOG_KINDS) kind?: LogEntry['kind'];
}

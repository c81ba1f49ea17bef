// What goes into the access log.
import type { Middleware } from 'koa';
import { type Auth, type ErrorCode, FieldCryptError } from 'koa-field-crypt';
import type { AccessLog } from './access-log.js';

const REFUSALS = new Set<string>([
  'FORBIDDEN',
  'ROLE_RULE_BROKEN',
  'PEER_NOT_ACCEPTED',
  'INTEGRITY_FAILED',
  'SIGNATURE_MISSING',
  'SIGNATURE_MALFORMED',
  'SIGNATURE_INVALID',
  'REQUEST_REPLAYED',
  'REQUEST_STALE',
  'TOKEN_MISSING',
  'TOKEN_INVALID',
  'TOKEN_BINDING_FAILED',
] satisfies ErrorCode[]);

export function logLogins(auth: Auth, log: AccessLog): void {
  for (const kind of ['login', 'failure', 'lockout', 'logout', 'kick'] as const) {
    auth.on(kind, (event) => {
      // A login that names no user may be a password, typed into the wrong box.
      const username = event.userId === undefined ? '' : event.username.toLowerCase();
      log.record({ kind, username, ip: event.ip, reason: 'reason' in event ? event.reason : '' });
    });
  }
}

/** Goes below `errorResponses`. */
export function logRefusals(log: AccessLog): Middleware {
  return async function noteRefusal(ctx, next) {
    try {
      await next();
    } catch (error) {
      if (error instanceof FieldCryptError && REFUSALS.has(error.code)) {
        const username: string = ctx.state.user?.username ?? '';
        const request = `${ctx.method} ${ctx.originalUrl.split('?', 1)[0]}`;
        log.record({ kind: 'refusal', username, ip: ctx.ip, reason: error.code, request });
      }
      throw error;
    }
  };
}

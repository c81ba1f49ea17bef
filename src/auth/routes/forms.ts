// A login by plain HTML forms. It cannot read an error's body, and a URL ends up in logs, so
// between its two steps the ticket waits in an HttpOnly cookie, as `<ticket>.<factor>.<factor>`.
import type { Context } from 'koa';
import { FieldCryptError } from '../../errors.js';
import { reportRefusal } from '../../http/errors/report.js';
import type { AuthUser } from '../auth-user.js';
import type { TicketMembers } from '../second-factor/require.js';
import { TICKET_TTL } from '../second-factor/tickets.js';
import type { Transport } from '../tokens/transport.js';
import type { RouteSettings } from './options.js';
import {
  pathAfterFailure,
  pathAfterLogin,
  pathToSecondFactor,
  type RedirectOptions,
} from './redirects.js';
import type { Input } from './wire.js';

interface Refused {
  error: FieldCryptError;
  /** Of a `SECOND_FACTOR_REQUIRED`. */
  ticket?: TicketMembers;
  isSecondStep: boolean;
}

/** Each `after…` redirects a form post where the options say so, and tells whether it did. */
export interface FormFlow {
  afterLogin(ctx: Context, input: Input): boolean;
  afterChallenge(ctx: Context, input: Input): boolean;
  afterRefusal(ctx: Context, input: Input, refused: Refused): boolean;
  afterLogout(ctx: Context): boolean;
  /** The input of a second step, with the cookie's ticket if the body has none. */
  withTicket(ctx: Context, input: Input): Input;
}

// After these the ticket is still good, so the user stays on the second factor's page.
const RETRYABLE = ['CODE_INVALID', 'CODE_RATE_LIMITED', 'VALIDATION_FAILED'];

export function formFlow({ redirect, fields }: RouteSettings, transport: Transport): FormFlow {
  const cookie = redirect && transport.cookie?.ticket;
  const field = fields.redirectTo;

  function keptTicket(ctx: Context): TicketMembers | undefined {
    const [ticket, ...factors] = cookie?.read(ctx)?.split('.') ?? [];
    return ticket ? { ticket, factors } : undefined;
  }

  function seeOther(
    ctx: Context,
    choose: (options: RedirectOptions) => string | undefined,
  ): boolean {
    const isFormPost = ctx.request.type.toLowerCase() === 'application/x-www-form-urlencoded';
    const path = redirect && isFormPost && choose(redirect);
    if (!path) return false;
    ctx.status = 303;
    ctx.redirect(path);
    return true;
  }

  function askForFactor(
    ctx: Context,
    input: Input,
    { factors }: TicketMembers,
    error?: string,
  ): boolean {
    const query = { factors, error, field, wanted: input[field] };
    return seeOther(ctx, (options) => pathToSecondFactor(options, query));
  }

  return {
    afterLogout: (ctx) => seeOther(ctx, ({ logout = '/' }) => logout),

    afterLogin(ctx, input) {
      if (keptTicket(ctx)) cookie!.write(ctx, '', 0);
      const user = ctx.state.user as AuthUser;
      return seeOther(ctx, (options) => pathAfterLogin(options, user, input[field]));
    },

    afterChallenge(ctx, input) {
      const kept = keptTicket(ctx);
      return kept !== undefined && askForFactor(ctx, input, kept);
    },

    afterRefusal(ctx, input, { error, ticket, isSecondStep }) {
      if (ticket) {
        if (!askForFactor(ctx, input, ticket)) return false;
        cookie!.write(ctx, [ticket.ticket, ...ticket.factors].join('.'), TICKET_TTL / 1000);
        ctx.set('Cache-Control', 'no-store');
        return true;
      }
      const kept = isSecondStep && RETRYABLE.includes(error.code) && keptTicket(ctx);
      const isSent = kept
        ? askForFactor(ctx, input, kept, error.code)
        : seeOther(ctx, (options) => pathAfterFailure(options, error.code));
      if (isSent) reportRefusal(ctx, error);
      return isSent;
    },

    withTicket(ctx, { ticket = keptTicket(ctx)?.ticket, factor, code }) {
      // The browser drops the cookie when the ticket expires.
      if (ticket === undefined && cookie) throw new FieldCryptError('TICKET_INVALID');
      return { ticket, factor, code };
    },
  };
}

// Apps hand a service `ctx.state`, and it makes a context of that again.
import type { Context } from 'koa';
import { exchangeOf } from './exchange.js';

const REQUEST = Symbol('koa-field-crypt request');

type LinkedState = { [REQUEST]?: () => Context };

/** Enumerable, so that a copy of the state has it, and a function, so that a log shows no request. */
export function linkState(ctx: Context): void {
  // Named first, for the reason in early-answer.ts.
  const request = (): Context => ctx;
  (ctx.state as LinkedState)[REQUEST] = request;
}

/** The audited request whose state `given` has, or else `given` itself. */
export function requestOf(given: Context): Context {
  const linked = (given.state as LinkedState)[REQUEST]?.() ?? given;
  const { witness } = exchangeOf(given);
  // A request with a witness of its own may have been given another's state.
  return witness && witness !== exchangeOf(linked).witness ? given : linked;
}

import { AsyncLocalStorage } from 'node:async_hooks';
import type { Context } from 'koa';
import type { AuthUser } from '../auth-user.js';

export const currentRequest = new AsyncLocalStorage<Context>();

/** The caller of the request being served, anywhere below `authenticate()`. Else undefined. */
export function currentUser(): AuthUser | undefined {
  return currentRequest.getStore()?.state.user as AuthUser | undefined;
}
